"""Replay from Python."""

import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from threading import Event
from typing import Any, TypeAlias

import pandas as pd

from consumers.engine.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.outlets.terminal.summary import Summary
from jumpwatch.local import drive, open_monitor, open_store
from model_store.settings import ForecastSettings
from model_store.storage.store import read_info
from stream.events import SCHEMAS, TABLE_NAMES
from stream.files.history import OrderedBars
from stream.files.options import InputOptions

Source: TypeAlias = pd.DataFrame | str | PathLike[str]


@dataclass(frozen=True)
class Tables:
    """A store's tables. `tables.daily` and `tables["daily"]` are the same."""

    daily: pd.DataFrame
    jumps: pd.DataFrame
    cojumps: pd.DataFrame
    forecasts: pd.DataFrame
    rejected: pd.DataFrame
    early_jumps: pd.DataFrame = field(default_factory=pd.DataFrame)
    early_cojumps: pd.DataFrame = field(default_factory=pd.DataFrame)
    overnight_jumps: pd.DataFrame = field(default_factory=pd.DataFrame)
    withdrawals: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return vars(self)[name]

    def __repr__(self) -> str:
        return f"Tables({', '.join(f'{name}: {len(table):,} rows' for name, table in vars(self).items())})"


def read_store(store: str | PathLike[str]) -> Tables:
    """The tables of a store, which may be in use."""
    read_info(Path(store))
    # A store that only an earlier release has written lacks the newer tables.
    empty = {name: SCHEMAS[kind].empty_table() for kind, name in TABLE_NAMES.items()}
    folders = [Path(store) / table.name for table in fields(Tables)]
    return Tables(
        *(
            empty[f.name].to_pandas() if f.name in empty and not f.exists() else pd.read_parquet(f)
            for f in folders
        )
    )


def replay(
    bars: Source | Sequence[Source],
    *,
    store: str | PathLike[str] | None = None,
    sectors: Mapping[str, str] | str | PathLike[str] | None = None,
    history: str | PathLike[str] | None = None,
    **settings: Any,
) -> Tables:
    """Run bars through the monitor, as `jumpwatch replay` does, and give its tables.

    `bars` is a DataFrame, a file or a folder, or a list of them. With `store` the results are kept, and a
    later call continues them. `settings` are the command's flags with underscores, such as
    `calendar="FX"` or `bar_label="end"`; a flag that may be repeated takes a list.
    """
    analysis, forecast, reading = _group(settings, Analysis, ForecastSettings, InputOptions)
    config = Configuration.of(
        analysis, forecast, Path(sectors) if isinstance(sectors, str | PathLike) else sectors
    )
    given = [bars] if isinstance(bars, pd.DataFrame | str | PathLike) else bars
    sources = [source if isinstance(source, pd.DataFrame | str) else Path(source) for source in given]
    readings = OrderedBars(sources, reading, config.analysis.bar_columns, analysis.make_calendar)
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()) if store is None else store)
        opened, config = stack.enter_context(open_store(path, config))
        summary = Summary(config.calendar.zone)
        monitor = stack.enter_context(
            open_monitor(opened, config, [summary], Path(history) if history else None)
        )
        drive(monitor, readings, summary, Event())
        for warning in readings.warnings:
            warnings.warn(warning, stacklevel=2)
        return read_store(path)


def _group(settings: dict[str, Any], *groups: type) -> list[Any]:
    left, built = dict(settings), []
    for group in groups:
        values = {}
        for f in fields(group):
            for name in {f.name, (f.metadata["flag"] or f.name).replace("-", "_")} & left.keys():
                value = left.pop(name)
                if isinstance(f.default, tuple):
                    value = tuple(value) if isinstance(value, list | tuple) else (value,)
                values[f.name] = value
        built.append(group(**values))
    if left:
        raise TypeError(f"replay() has no setting {', '.join(map(repr, left))}")
    return built
