"""Variance to any expiry, the moves that earnings bring, and implied volatility, from a store."""

import datetime as dt
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from consumers.engine.configuration import Configuration
from consumers.statistics.time_of_day import day_share
from jumpwatch.library.replay import FilePath, Tables
from jumpwatch.library.study import several
from jumpwatch.settings.remembered import stored_configuration
from model_store.daily.implied import read_implied
from model_store.evaluation.periods import read_day
from model_store.storage.tables import read_table, stored_dates
from model_store.term_structure.earnings import Record
from model_store.term_structure.implied import implied_table
from model_store.term_structure.scores import score_term_structure
from model_store.term_structure.tables import earnings_table, term_structure_table
from model_store.term_structure.walk import Market, Walk
from stream.errors import InputError
from stream.events import TABLES, Kind
from stream.files.side_tables.schedule import read_schedule
from stream.support.conversion import converted

Store: TypeAlias = FilePath | Tables
Symbols: TypeAlias = str | Sequence[str] | None
Day: TypeAlias = dt.date | str | None
Schedules: TypeAlias = FilePath | pd.DataFrame | Sequence[FilePath | pd.DataFrame]


def term_structure(
    store: Store, symbol: Symbols = None, until: Day = None, *, as_of: Day = None, schedule: Schedules = ()
) -> pd.DataFrame:
    """Expected variance from the last close to each trading day up to `until`, at most 66 ahead.

    The total is split into sessions, nights and scheduled events, and has a 90% interval. `store` is a
    store, or what `replay` gave. `symbol` is one ticker or several; without it, all. `as_of` starts from an
    earlier close, and uses nothing after it. `schedule` gives known events to a store that was run without.
    """
    market, dates = open_market(store, schedule, as_of)
    walk = Walk(market)
    for _ in walk.through(dates[0], dates[-1]):
        pass
    last = None if until is None else read_day("until", until)
    return term_structure_table(walk, _symbols(symbol), last).to_pandas(date_as_object=False)


def earnings_moves(
    store: Store, symbol: Symbols = None, *, as_of: Day = None, schedule: Schedules = ()
) -> pd.DataFrame:
    """A row for each release of earnings, past or within 66 trading days: the move expected, and that seen.

    `expected_move` is one standard deviation of the log return from close to close, as expected at the
    close before. `short_history` marks one that rests on fewer than four of the ticker's own releases.
    """
    market, dates = open_market(store, schedule, as_of)
    if not len(market.schedule):
        raise InputError("Earnings moves need their dates: give --schedule FILE, with symbol and date.")
    walk, record = Walk(market), Record()
    for _ in walk.through(dates[0], dates[-1]):
        record.follow(walk)
    return earnings_table(walk, record, _symbols(symbol)).to_pandas(date_as_object=False)


def implied_vs_forecast(
    store: Store,
    implied: FilePath | pd.DataFrame | None = None,
    symbol: Symbols = None,
    *,
    as_of: Day = None,
    schedule: Schedules = (),
) -> pd.DataFrame:
    """Each quote of implied volatility beside the forecast made at its close, for the same span.

    `implied` has `symbol`, `date`, `iv` and perhaps `expiry`, which is otherwise 30 days on. Without it, the
    store's own file is read. Volatilities are for a year of calendar days, as options quote them.
    """
    source = configuration_of(store).forecast.implied if implied is None else implied
    if source is None:
        raise InputError("Give the implied volatilities: a file or a frame with symbol, date and iv.")
    frame = implied_table(*open_market(store, schedule, as_of), read_implied(source))
    if absent := sorted({*_symbols(symbol)} - {*frame["symbol"]}):
        raise InputError(f"No quote of {absent[0]!r} falls on a close that the store has a forecast from.")
    return frame[frame["symbol"].isin(_symbols(symbol))].reset_index(drop=True) if _symbols(symbol) else frame


def term_structure_scores(
    store: Store, symbol: Symbols = None, *, as_of: Day = None, schedule: Schedules = ()
) -> pd.DataFrame:
    """How the term structure of each past close did at 1, 5, 22 and 66 days, beside two simple rivals."""
    scores = score_term_structure(*open_market(store, schedule, as_of), _symbols(symbol))
    if scores.empty:
        raise InputError("The store has too few days of these tickers to score a forecast.")
    return scores


def open_market(store: Store, schedule: Schedules = (), as_of: Day = None) -> tuple[Market, list[dt.date]]:
    """A store as the term structure reads it, and its closed days up to `as_of`."""
    config = configuration_of(store)
    if isinstance(store, Tables):
        tables = store.with_timestamps()
        read, dates = partial(_from_frames, tables), sorted(tables.daily["date"].dt.date.unique())
    else:
        path = converted("store", store, Path)
        read, dates = partial(read_table, path), stored_dates(path)
    if not dates:
        raise InputError("The store has no closed day yet.")
    last = dates[-1] if as_of is None else read_day("as_of", as_of)
    if last < dates[0]:
        raise InputError(f"as_of is {last}, and the store's first close is that of {dates[0]}.")
    given = several(schedule)
    events = read_schedule(given, config.calendar) if given else config.schedule.value
    measure, known = config.forecast.replacements.get("rv", "rv"), bool(config.analysis.schedules)
    market = Market(read, config.calendar, day_share, events, known, measure)
    return market, [date for date in dates if date <= last]


def configuration_of(store: Store) -> Configuration:
    if not isinstance(store, Tables):
        return stored_configuration(converted("store", store, Path))
    if isinstance(store.origin, Configuration):
        return store.origin
    if store.origin is None:
        raise InputError("These tables do not say how they were made. Give a store, or what `replay` gave.")
    return stored_configuration(store.origin)


def _from_frames(tables: Tables, kind: Kind, first: dt.date, last: dt.date) -> pa.Table:
    frame = tables[TABLES[kind].name]
    rows = pa.Table.from_pandas(frame[frame["date"].between(str(first), str(last))], preserve_index=False)
    return rows.set_column(rows.column_names.index("date"), "date", rows["date"].cast(pa.date32()))


def _symbols(symbol: Symbols) -> list[str]:
    return [] if symbol is None else [str(name) for name in several(symbol)]
