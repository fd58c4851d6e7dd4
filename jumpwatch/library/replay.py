"""Replay from Python."""

import logging
from collections.abc import Iterator, Mapping, ValuesView
from contextlib import ExitStack
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import pandas as pd

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.outlets.terminal.summary import Summary
from consumers.signals.registry import TABLES
from jumpwatch.library.arguments import split_settings
from jumpwatch.library.notices import FeedWarnings
from jumpwatch.running.console import warn_about
from jumpwatch.running.local import drive, open_monitor, open_store
from jumpwatch.settings.remembered import completed
from jumpwatch.upkeep import rebuild as rebuilding
from model_store.settings import ForecastSettings
from model_store.storage.sources import Source
from model_store.storage.store import StoreInfo, has_results, read_info
from stream.events.columns import DATE
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.support.conversion import converted

log = logging.getLogger(__name__)

FilePath: TypeAlias = str | PathLike[str]


class _Described:
    """Holds a store's settings in a slot, so that `vars(tables)` is only the tables."""

    __slots__ = ("_info", "_origin")

    @property
    def info(self) -> StoreInfo | None:
        return getattr(self, "_info", None)

    @property
    def origin(self) -> Configuration | Path | None:
        """The run or the store that they came from, which also knows the side files. It is not pickled."""
        return getattr(self, "_origin", None)

    def made_with(self, info: StoreInfo | None, origin: Configuration | Path | None = None) -> Self:
        object.__setattr__(self, "_info", info)
        object.__setattr__(self, "_origin", origin)
        return self

    def __getstate__(self) -> tuple[dict[str, Any], StoreInfo | None]:
        return vars(self), self.info

    def __setstate__(self, state: tuple[dict[str, Any], StoreInfo | None] | dict[str, Any]) -> None:
        tables, info = state if isinstance(state, tuple) else (state, None)  # as the first release pickled it
        vars(self.made_with(info)).update(tables)


@dataclass(frozen=True, init=False)
class Tables(_Described):
    """A store's tables. `tables.daily` and `tables["daily"]` are the same.

    Every table is an attribute under its name, also those that are not listed here; `vars(tables)` has all.
    """

    daily: pd.DataFrame
    jumps: pd.DataFrame
    cojumps: pd.DataFrame
    forecasts: pd.DataFrame
    rejected: pd.DataFrame
    early_jumps: pd.DataFrame
    early_cojumps: pd.DataFrame
    overnight_jumps: pd.DataFrame
    withdrawals: pd.DataFrame

    def __init__(self, *listed: pd.DataFrame, **named: pd.DataFrame) -> None:
        """A table that is left out is empty."""
        names = [table.name for table in fields(self)]
        given = dict(zip(names, listed, strict=False)) | named
        vars(self).update({name: given[name] if name in given else pd.DataFrame() for name in names} | given)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> pd.DataFrame: ...

    def __getitem__(self, name: str) -> pd.DataFrame:
        return vars(self)[name]

    def with_timestamps(self) -> Self:
        """The same tables with their days as timestamps, so that `daily.date == "2025-01-29"` finds rows.

        As they come, days are `datetime.date` objects, which equal no text.
        """
        days = {t.name: [c.name for c in t.declared.values() if c.type == DATE] for t in TABLES.values()}
        frames = {
            name: frame.astype({column: "datetime64[ms]" for column in days.get(name, ()) if column in frame})
            for name, frame in vars(self).items()
        }
        return type(self)(**frames).made_with(self.info, self.origin)

    def __repr__(self) -> str:
        return f"Tables({', '.join(f'{name}: {len(table):,} rows' for name, table in vars(self).items())})"


def read_store(store: FilePath) -> Tables:
    """The tables of a store, which may be in use."""
    path = converted("store", store, Path)
    info = read_info(path)
    # A store that only an earlier release has written lacks the newer tables.
    frames = {
        table.name: pd.read_parquet(path / table.name)
        if (path / table.name).exists()
        else table.schema.empty_table().to_pandas()
        for table in TABLES.values()
    }
    return Tables(**frames, rejected=pd.read_parquet(path / "rejected")).made_with(info, path)


def replay(
    bars: Any,
    *,
    store: FilePath | None = None,
    sectors: Any = None,
    history: FilePath | None = None,
    rebuild: bool = False,
    **settings: Any,
) -> Tables:
    """Run bars through the monitor, as `jumpwatch replay` does, and give its tables.

    `bars` is a frame (pandas, polars or Arrow), a Series of closes, a dict of them by ticker, a file or a
    folder, or a list of these. With `store` the results are kept, and a later call continues them.
    `sectors` is a file, a frame or a dict. `settings` are the command's flags with underscores, such as
    `calendar="FX"` or `bar_label="end"`; a flag that may be repeated takes a list.
    """
    config, reading = configure(store, sectors, settings, bars)
    daily_file = None if history is None else converted("history", history, Path)
    inputs = sources_of(bars)
    readings = OrderedBars(
        inputs, reading, config.analysis.bar_columns, config.analysis.make_calendar, config.sectors
    )
    source, outlets = Source.of(inputs, reading), [FeedWarnings()]
    with ExitStack() as stack:
        stack.enter_context(warn_about(readings))
        path = converted("store", stack.enter_context(TemporaryDirectory()) if store is None else store, Path)
        if converted("rebuild", rebuild, bool) and has_results(path):
            rebuilding.rebuild(path, config, readings if inputs else None, source, daily_file, outlets)
        else:
            opened, config = stack.enter_context(open_store(path, config))
            summary = Summary(config.calendar.zone)
            monitor = stack.enter_context(open_monitor(opened, config, [summary, *outlets], daily_file))
            drive(monitor, readings, summary, Event(), source=source)
        tables = read_store(path)
        return tables.made_with(tables.info, config)


def daily_measures(prices: Any, **settings: Any) -> pd.DataFrame:
    """The monitor's `daily` table: a row of measures and tests for each ticker and day.

    `prices` is one-minute bars in any form that `replay` takes, or a frame with times as its index and a
    column of prices for each ticker. `settings` are those of `replay`; `extra=["realized_kernel",
    "jiang_oomen"]` adds measures and tests. `date` holds timestamps, so it compares with "2025-01-29".

    `bns_p` is the monitor's test, which allows for the time of day and skips one return in each product.
    `bns_test` on raw returns does neither, and so differs. `preset="textbook"` gives `bns_test(skip=1)`.
    """
    tables = replay(prices, **settings).with_timestamps()
    if tables.daily.empty:
        log.warning("The prices end before their first day closes, so there is no row. See calendar and tz.")
    return tables.daily


def configure(
    store: FilePath | None, sectors: Any, settings: Mapping[str, Any], bars: Any = ()
) -> tuple[Configuration, InputOptions]:
    """From a caller's keywords. What they leave out is as the store has it."""
    given = split_settings(settings, (Analysis, ForecastSettings, InputOptions))
    values = completed(given, None if store is None else converted("store", store, Path), bars)
    analysis, forecast, reading = (group(**values[group]) for group in given)
    return Configuration.of(analysis, forecast, sectors), reading


def sources_of(bars: Any) -> list[Any]:
    """One source or several, as a list."""
    return list(bars) if isinstance(bars, list | tuple | set | Iterator | ValuesView) else [bars]
