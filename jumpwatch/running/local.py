"""Opens a local store and drives a monitor on it."""

import logging
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os.path import abspath
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from consumers.engine.configuration import REMEMBERED, Configuration
from consumers.engine.update import Outlet
from model_store.storage.sources import UNKNOWN, Source, Sources, read_sources, write_sources
from model_store.storage.store import Store
from stream.bars import Reading
from stream.clock import LiveClock
from stream.errors import InputError
from stream.future import without_future

if TYPE_CHECKING:
    from consumers.outlets.terminal.summary import Summary
    from consumers.runners.local import LocalRunner
    from model_store.storage.kept_bars import KeptBars

log = logging.getLogger(__name__)


@contextmanager
def open_store(path: Path, config: Configuration) -> Iterator[tuple[Store, Configuration]]:
    """The store, and the configuration completed with the sectors and special days that it remembers."""
    store = Store(path, config.info(), REMEMBERED)
    try:
        sources = Sources() if store.is_new else read_sources(path)
        write_sources(path, replace(sources, side_files=config.side_files()))
        yield store, config.completed_from(store.info)
    finally:
        store.close()


@contextmanager
def open_monitor(
    store: Store,
    config: Configuration,
    outlets: Sequence[Outlet],
    history: Path | None = None,
    *,
    journaled: bool = False,
    live: bool = False,
    background: bool = False,
    kept: "KeptBars | None" = None,
) -> Iterator["LocalRunner"]:
    from consumers.runners.local import LocalRunner
    from jumpwatch.running.books import start_books

    monitor = LocalRunner(
        store, config, outlets, journaled=journaled, live=live, background=background, kept=kept
    )
    try:
        if history is not None:
            _warm_start(monitor, store.path, history)
        start_books(monitor, config, store.path)
        monitor.recover()
        yield monitor
    finally:
        monitor.close()


def _warm_start(monitor: "LocalRunner", store: Path, history: Path) -> None:
    sources = read_sources(store)
    if monitor.is_new:
        monitor.publish(monitor.engine.forecasts.warm_start(history))
        write_sources(store, replace(sources, history=abspath(history)))
        monitor.commit()
    elif sources.history != abspath(history):
        log.warning(
            "--history was not used: it warm-starts only a new store, and %s has results. To use it, "
            "rebuild the store:\n  %s",
            store,
            shlex.join(
                ["jumpwatch", "replay", "--store", str(store), "--history", str(history), "--rebuild"]
            ),
        )


def drive(
    monitor: "LocalRunner",
    inputs: Iterable[Reading | float | None],
    summary: "Summary",
    stop: Event,
    clock: LiveClock | None = None,
    source: Source = UNKNOWN,
) -> None:
    """Feed bars and ticks; None means quiet. If `stop` is set, their end is not the input's."""
    input_check = monitor.input_check(source, live=clock is not None)
    try:
        for item in inputs:
            if isinstance(item, Reading):
                item = without_future(item, monitor.engine.tickers.minute, live=clock is not None)
                input_check.look(item.bars)
            entry = clock.now() if item is None and clock is not None else item
            if entry is not None:
                monitor.take(entry)
            if clock is not None:
                clock.observe(monitor.engine.tickers.heard_minute, monitor.engine.tickers.intake.held_minutes)
            monitor.rest(quiet=item is None)
    except InputError:
        # What came before the unreadable part stays, and the next run goes on from it.
        if summary.bars["used"]:
            monitor.commit()
        raise
    if stop.is_set():
        monitor.commit()
        return
    input_check.end()
    # A misread first try leaves a new store open to other flags. A few bars may all still be at the gate.
    if (
        monitor.is_new
        and summary.nearly_all_set_aside
        and (summary.bars or not monitor.engine.tickers.is_holding)
    ):
        monitor.abandon()
    else:
        monitor.finish()
    if summary.nearly_all_set_aside:
        reason = "".join(
            f" The commonest reason for rejection: {r}." for r, _ in summary.reasons.most_common(1)
        )
        raise InputError(
            f"Nearly every bar was set aside: {summary.bar_counts()}.{reason} "
            "Check --calendar, --tz and --bar-label; `jumpwatch bars FILE` shows the bars as understood."
        )
