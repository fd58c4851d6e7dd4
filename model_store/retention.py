"""Drops old days, or tickers, from a store's files. Doing it again changes nothing."""

import datetime as dt
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from model_store.forecasting.versions import list_versions, read_pins
from model_store.storage.sealed import remove
from model_store.storage.sources import read_sources, write_sources
from model_store.storage.tables import (
    files_in,
    filter_file,
    month_files,
    read_file,
    stored_dates,
    table_folders,
)
from stream.calendars.calendar import Calendar


def first_kept(store: Path, days: int) -> dt.date:
    """The first of the store's last `days` closed days."""
    dates = stored_dates(store)
    return dates[-days] if len(dates) > days else dt.date.min


def keep_days(store: Path, days: int, calendar: Calendar) -> None:
    if days and (before := first_kept(store, days)) > dt.date.min:
        drop_days(store, before, calendar)


def drop_days(store: Path, before: dt.date, calendar: Calendar, *, dry_run: bool = False) -> Counter[str]:
    """Everything dated earlier. Gives the number of rows by table."""
    if not dry_run:
        sources = read_sources(store)
        write_sources(store, replace(sources, pruned_before=max(before, sources.pruned_before)))
    dropped: Counter[str] = Counter()
    for folder in table_folders(store):
        if folder.name == "daily" and not dry_run:
            _drop_files(store, before, calendar)
        for path in files_in(folder):
            if path.stem <= before.isoformat()[:7]:
                dropped[folder.name] += filter_file(
                    path, lambda rows: pc.greater_equal(rows["date"], before), dry_run=dry_run
                )
    return +dropped


def drop_future(store: Path, limit: dt.date, first_closed: dt.date) -> None:
    """Everything dated after `limit`. Forecasts look ahead, so they go after `first_closed`."""
    for folder in table_folders(store):
        last = limit if folder.name != "forecasts" else first_closed
        for path in files_in(folder):
            if path.stem >= last.isoformat()[:7]:
                filter_file(path, lambda rows, last=last: pc.less_equal(rows["date"], last))  # type: ignore[misc]
    charts = [path for path in (store / "intraday").rglob("[0-9]*") if path.name[:10] > str(limit)]
    models = [
        path for path in (store / "models").glob("[0-9]*-*-*.parquet") if path.name[:8] > f"{limit:%Y%m%d}"
    ]
    for path in charts + models:
        remove(path)


def drop_tickers(store: Path, symbols: Collection[str], *, dry_run: bool = False) -> Counter[str]:
    """Their own rows and kept bars. Co-jumps are the market's, and stay."""
    unwanted = pa.array(sorted(symbols), pa.string())

    def others(rows: pa.Table) -> pa.Array:
        if "symbol" not in rows.column_names:
            return pa.repeat(True, len(rows))
        return pc.invert(pc.is_in(rows["symbol"].cast(pa.string()), unwanted))

    if not dry_run:
        sources, last = read_sources(store), max(stored_dates(store), default=dt.date.min)
        pruned = sources.pruned_symbols | dict.fromkeys(symbols, last)
        write_sources(store, replace(sources, pruned_symbols=pruned))
    dropped: Counter[str] = Counter()
    for path in _bar_files(store):
        dropped["bars"] += filter_file(path, others, dry_run=dry_run)
    for folder in table_folders(store):
        for path in files_in(folder):
            dropped[folder.name] += filter_file(path, others, dry_run=dry_run)
    return +dropped


def _drop_files(store: Path, before: dt.date, calendar: Calendar) -> None:
    # Kept bars are filed by UTC day, and a trading day can begin on the one before.
    opening = dt.datetime.fromtimestamp(60 * next(calendar.sessions(before)).open, dt.UTC).date()
    old = [path for path in _bar_files(store) if path.name < str(opening)]
    old += [path for path in (store / "intraday").rglob("[0-9]*") if path.name < str(before)]
    for path in old + _unused_models(store, before):
        remove(path)


def _unused_models(store: Path, before: dt.date) -> list[Path]:
    """Files of old versions, unless one is pinned, is its model's latest, or made a forecast that stays."""
    spans = {path: path.name.split("-")[:2] for path in (store / "models").glob("[0-9]*-*-*.parquet")}
    old = {path: span for path, span in spans.items() if span[1] < before.isoformat().replace("-", "")}
    if not old:
        return []
    versions = list_versions(store)
    used = {v.id for v in read_pins(store)} | {*{(v.model, v.horizon): v.id for v in versions}.values()}
    for path in month_files(store, "forecast"):
        rows = read_file(path, ["date", "model_version"])
        used.update(rows["model_version"].filter(pc.greater_equal(rows["date"], before)).unique().to_pylist())
    dates = {f"{version.date:%Y%m%d}" for version in versions if version.id in used}
    return [path for path, (first, last) in old.items() if not any(first <= date <= last for date in dates)]


def _bar_files(store: Path) -> list[Path]:
    return sorted((store / "bars").glob("[0-9]*.parquet"))
