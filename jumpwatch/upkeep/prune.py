"""Drops old days or tickers from a store that is not in use."""

import datetime as dt
import difflib
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from consumers.engine.configuration import Configuration
from jumpwatch.running.local import open_monitor, open_store
from jumpwatch.settings.remembered import stored_configuration
from model_store.retention import drop_days, drop_tickers, first_kept
from model_store.storage.sources import read_sources
from model_store.storage.store import Store, finish_rebuild, refuse_kafka_store
from model_store.storage.tables import month_files, read_file, stored_dates
from stream.errors import InputError


def prune(
    store: Path,
    before: dt.date | None = None,
    keep_days: int | None = None,
    symbols: Collection[str] = (),
    *,
    dry_run: bool = False,
) -> Counter[str]:
    """Gives the number of rows dropped, by table. A dry run counts a row under each reason to drop it."""
    finish_rebuild(store)
    config = stored_configuration(store)
    before = max(before or dt.date.min, first_kept(store, keep_days) if keep_days else dt.date.min)
    if before > (last := max(stored_dates(store), default=dt.date.max)):
        raise InputError(f"--before {before} would drop every day: the last is {last}. Use a new store.")
    if symbols:
        refuse_kafka_store(store)
        _check_known(store, symbols)
    if dry_run:
        return _drop(store, config, before, symbols, dry_run=True)
    with open_store(store, config) as (opened, config):
        if symbols:
            _forget(opened, config, symbols)
        return _drop(store, config, before, symbols, dry_run=False)


def _drop(
    store: Path, config: Configuration, before: dt.date, symbols: Collection[str], *, dry_run: bool
) -> Counter[str]:
    dropped: Counter[str] = Counter()
    if before > dt.date.min:
        dropped += drop_days(store, before, config.calendar, dry_run=dry_run)
    return dropped + drop_tickers(store, symbols, dry_run=dry_run) if symbols else dropped


def _forget(store: Store, config: Configuration, symbols: Collection[str]) -> None:
    """The engine first, or its next run would write their rows again."""
    with open_monitor(store, config, []) as monitor:
        if not monitor.is_new:
            monitor.forget(symbols)


def _check_known(store: Path, symbols: Collection[str]) -> None:
    known = set(read_sources(store).pruned_symbols)
    for path in (*month_files(store, "daily"), *month_files(store, "forecast")):
        known.update(read_file(path, ["symbol"])["symbol"].unique().to_pylist())
    if unknown := sorted(set(symbols) - known):
        near = difflib.get_close_matches(unknown[0].upper(), known, n=1)
        hint = f" Did you mean {near[0]}?" if near else ""
        raise InputError(f"{store} has no ticker {unknown[0]!r}, so nothing was dropped.{hint}")
