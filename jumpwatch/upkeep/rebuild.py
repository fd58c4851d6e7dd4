"""Makes a store again from every file that it has read, and any new input."""

import datetime as dt
import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import NamedTuple

import numpy as np

from consumers.engine.configuration import REMEMBERED, Configuration
from consumers.engine.update import Outlet
from consumers.outlets.terminal.summary import Summary
from consumers.runners.follow import restored
from jumpwatch.running.local import drive, open_monitor, open_store
from jumpwatch.settings.remembered import stored_configuration
from jumpwatch.upkeep.losses import LossCheck, Losses, Observed, observed_in, observed_today
from model_store.storage.kept_bars import KeptBars, kept_files
from model_store.storage.sources import UNKNOWN, Source, Sources, read_sources, write_sources
from model_store.storage.store import locked, read_info, refuse_kafka_store
from model_store.storage.swap import clear_site, swap
from stream.bars import BarBatch, Reading, set_aside
from stream.errors import InputError, JumpwatchError, StoreError
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.files.order.merge import Spool, merged
from stream.files.symbols import SymbolTable
from stream.future import WRONG_TIME

log = logging.getLogger(__name__)


class Rebuilt(NamedTuple):
    summary: Summary
    open_date: dt.date | None
    replaced: Path  # the store as it was


def rebuild(
    store: Path,
    config: Configuration,
    bars: Iterable[Reading] | None = None,
    source: Source = UNKNOWN,
    history: Path | None = None,
    outlets: Sequence[Outlet] = (),
    stop: Event | None = None,
) -> Rebuilt | None:
    """Gives None, and leaves the store as it was, if `stop` is set first.

    `bars` are those of `source`. Where two inputs have a bar for one ticker and minute, the later wins.
    """
    stop = stop or Event()
    with locked(store):
        refuse_kafka_store(store)
        info, old = read_info(store), read_sources(store)
        wanted = info.merged_with(config.info())
        config = config.completed_from(wanted)
        runs = old.runs if bars is None else old.with_run(source).runs[:-1]
        history = history or (Path(old.history) if old.history else None)
        unsaved = _save_journal(store)
        inputs, gone = _earlier_inputs(store, runs, config)
        inputs += [] if bars is None else [bars]
        if not inputs:
            raise InputError(f"{store} remembers no file that is still there. Name the files of its bars.")
        site, summary = clear_site(store), Summary(config.calendar.zone)
        check = LossCheck(config, info.analysis["interval"])
        try:
            with (
                open_store(site, config) as (new, config),
                open_monitor(new, config, [summary, check, *outlets], history) as run,
            ):
                drive(run, _until(stop, check.counting(_as_one(inputs))), summary, stop)
                open_date = run.open_date
            if stop.is_set():
                return None
            runs = [*(earlier for earlier in runs if earlier.files), *([] if bars is None else [source])]
            write_sources(site, replace(read_sources(site), runs=runs))
            read_otherwise = bars is not None and _corrects(source, old)
            losses = check.losses(store, unsaved, site, run.engine.tickers)
            _refuse(losses, store, gone, expected=read_otherwise or info.moves_days(wanted, REMEMBERED))
            return Rebuilt(summary, open_date, swap(store))
        finally:
            clear_site(store)


def _save_journal(store: Path) -> Observed:
    """Adds to the kept bars what a stop or a kill left in the engine. Gives the days that the engine had."""
    try:
        engine, journal = restored(store, stored_configuration(store))
        stage, days = engine.tickers, Observed()
        stage.intake.taken = taken = list[BarBatch]()
        for entry in journal.entries():
            days |= observed_in(stage.feed(entry.bars) if isinstance(entry, Reading) else stage.tick(entry))
        days |= observed_in(stage.finish()) | observed_today(stage)
    except JumpwatchError as error:  # damage is one of the reasons to rebuild
        log.warning("%s The rebuild goes on without the engine's state.", error)
        return {}
    if journal.size or (
        (store / "bars").exists() and not all(run.on_file for run in read_sources(store).runs[-1:])
    ):
        kept = KeptBars(store, days=sys.maxsize)
        for bars in taken:
            kept.add(bars)
        kept.flush()
    return days


def _earlier_inputs(
    store: Path, runs: Sequence[Source], config: Configuration
) -> tuple[list[Iterable[Reading]], list[str]]:
    """Each run's files as it read them, and the names of those that are gone."""
    kept, strays = kept_files(store)
    columns = config.analysis.bar_columns
    inputs: list[Iterable[Reading]] = [OrderedBars(kept, InputOptions(), columns)] if kept else []
    for reading in OrderedBars(strays, InputOptions()) if strays else ():
        inputs.append(
            [Reading(BarBatch.empty(), set_aside(reading.bars, WRONG_TIME + "far from all other bars"))]
        )
    for run in runs:
        if there := [path for path in run.files if Path(path).exists()]:
            inputs.append(OrderedBars(there, InputOptions(**run.flags), columns))
    return inputs, [path for run in runs for path in run.files if not Path(path).exists()]


def _as_one(inputs: Sequence[Iterable[Reading]]) -> Iterator[Reading]:
    """Inputs that are each in time order, merged by way of a temporary file."""
    if len(inputs) == 1:
        yield from inputs[0]
        return
    symbols, pieces = SymbolTable(), []
    with closing(Spool()) as spool:
        for readings in inputs:
            for reading in readings:
                if reading.rejected or reading.duplicates:
                    yield replace(reading, bars=BarBatch.empty())
                if len(bars := reading.bars):
                    code = np.array([symbols[name] for name in bars.symbols], np.int32)[bars.code]
                    pieces += spool.keep(replace(bars, code=code, symbols=symbols.names))
        yield from merged(pieces, symbols, spool)


def _until(stop: Event, readings: Iterator[Reading]) -> Iterator[Reading]:
    for reading in readings:
        if stop.is_set():
            return
        yield reading


def _corrects(source: Source, old: Sources) -> bool:
    """Whether bars that the store has are now read with other flags."""
    if source.on_file:
        return any(source.reread(run) and source.flags != run.flags for run in old.runs)
    return bool(old.runs and old.runs[-1].flags and old.runs[-1].other_times(source))


def _refuse(lost: Losses, store: Path, gone: Sequence[str], *, expected: bool) -> None:
    if not lost:
        return
    why = f" {gone[0]}, which it had read, is gone." if gone else ""
    if not expected:
        raise StoreError(
            f"Rebuilding {store} would lose {lost}, so nothing was changed.{why} Name the files of those "
            "bars too, or drop them first with `jumpwatch prune`, or use a new store."
        )
    log.warning("With these settings, the rebuilt store no longer has %s.%s", lost, why)
