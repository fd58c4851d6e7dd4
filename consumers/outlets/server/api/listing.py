"""The rows behind the API's lists. History is read a month at a time, and only as far as a page needs."""

import datetime as dt
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.api.query import Query, symbols_in
from consumers.outlets.server.state import DeskState
from model_store.daily.measures import is_store
from model_store.storage.store import read_info
from stream.errors import InputError
from stream.events import SEVERITIES, Kind, about

_TIMES = ("last_bar", "last_jump")
_TEXTS = ("sector", "status", "forecast_source", "forecast_model", "next_source", "next_model")


def event_pages(state: DeskState, kind: Kind, query: Query) -> Iterator[pa.Table]:
    """The matching events after the cursor, in order of date and id."""
    snapshot, descending = state.read_model.snapshot(), query.get("order") != "asc"
    if "horizon" in query:
        _check_horizon(state, query["horizon"])
    first = query.get("date") or query.get("from") or dt.date.min
    last = query.get("date") or query.get("to") or dt.date.max
    if cursor := query.get("cursor"):
        first, last = (first, min(last, cursor[0])) if descending else (max(first, cursor[0]), last)
    months = state.days.months(snapshot, kind)
    for month in reversed(months) if descending else months:
        start, end = max(first, month), min(last, (np.datetime64(month, "M") + 1).item() - dt.timedelta(1))
        if start > end:
            continue
        table = _filtered(state.days.table(snapshot, kind, start, end), query, state.sectors)
        if cursor:
            beyond = pc.field("id") < cursor[1] if descending else pc.field("id") > cursor[1]
            table = table.filter((pc.field("date") != cursor[0]) | beyond)
        way = "descending" if descending else "ascending"
        yield table.sort_by([("date", way), ("id", way)])


def _check_horizon(state: DeskState, horizon: int) -> None:
    """An empty list would look like an answer."""
    if state.store is None or not is_store(state.store):
        return
    if horizon not in (known := read_info(state.store).forecast.get("horizons", [1])):
        raise InputError(
            f"This store has no horizon {horizon}, only {', '.join(map(str, known))}. "
            "/api/v1/term_structure gives the variance up to any of the next 66 trading days."
        )


def ticker_pages(state: DeskState, query: Query) -> Iterator[pa.Table]:
    snapshot = state.read_model.snapshot()
    table = _filtered(ticker_table(state, snapshot, query.get("date")), query, state.sectors)
    yield table.filter(pc.field("symbol") > query["cursor"][1]) if "cursor" in query else table


def ticker_table(state: DeskState, snapshot: Snapshot, date: dt.date | None) -> pa.Table:
    """A day's figures, by symbol. The default is the latest day."""
    day = state.days.day(snapshot, date)
    figures, size = day.figures, len(day.figures.symbols)
    columns = {
        "symbol": pa.array(figures.symbols, pa.string()),
        "date": pa.repeat(pa.scalar(day.session.date), size),
        "next_date": pa.repeat(pa.scalar(figures.next_date, pa.date32()), size),
    }
    for name, values in (figures.columns | {"price": state.days.prices(snapshot, day)}).items():
        if name in _TEXTS:
            columns[name] = pa.array(values, pa.string())
            continue
        column = pa.array(values, mask=~np.isfinite(values))
        if name in (*_TIMES, "n_observed"):
            column = column.cast(pa.int64())
        columns[name] = column.cast(pa.timestamp("s", "UTC")) if name in _TIMES else column
    return pa.table(columns).sort_by("symbol")


def _filtered(table: pa.Table, query: Query, sectors: Mapping[str, str]) -> pa.Table:
    for name, value in query.items():
        if name == "symbol":
            table = about(table, symbols_in(query))
        elif name == "sector":
            table = about(table, [symbol for symbol, sector in sectors.items() if sector in value])
        elif name == "severity":
            table = table.filter(pc.field(name).isin(SEVERITIES[SEVERITIES.index(value) :]))
        elif name == "scheduled":
            table = table.filter(pc.field(name).is_valid() == (value == "true"))
        elif name in table.column_names and name != "date":
            flag = pa.types.is_boolean(table[name].type)
            values = [value == "true"] if flag else value if isinstance(value, list) else [value]
            table = table.filter(pc.is_in(table[name], pa.array(values, table[name].type)))
    return table
