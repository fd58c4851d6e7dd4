"""The term structure and the earnings moves as tables, for Python, the command line and the server."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from model_store.daily.alignment import find
from model_store.term_structure.curve import LONGEST, interval
from model_store.term_structure.earnings import Record, upcoming
from model_store.term_structure.walk import Walk
from stream.errors import InputError
from stream.events.columns import DATE, FLAG, REAL, SYMBOL, TEXT, WHOLE, Column, log_return, variance
from stream.support.arrays import Ints

_SHORT_HISTORY = Column(
    "short_history", FLAG, "Whether it holds earnings, of a ticker that has shown under four."
)
TERM_STRUCTURE = (
    Column("date", DATE, "A trading day. The variances are summed from the last close to its close."),
    variance("session_variance", "Of the sessions, without events."),
    variance("night_variance", "Of the nights, without events."),
    variance("event_variance", "What scheduled events add to both."),
    variance("total_variance", "The sum of those three."),
    Column("annualized_vol", REAL, "The total as a volatility, by trading days.", "decimal a year"),
    variance("lower", "The lower end of the total's 90% interval."),
    variance("upper", "Its upper end."),
    SYMBOL,
    Column("as_of", DATE, "The last close."),
    Column("scheduled", TEXT, "The events that may fall on that day."),
    _SHORT_HISTORY,
)
EARNINGS = (
    SYMBOL,
    Column("date", DATE, "The session that reacted, or the first that can."),
    log_return("expected_move", "One standard deviation of that day's return, as expected before it."),
    log_return("move", "The return that came, from close to close."),
    Column("releases_before", WHOLE, "The ticker's earlier releases in the store."),
    _SHORT_HISTORY,
)


def schema_of(columns: Sequence[Column]) -> pa.Schema:
    return pa.schema((column.name, column.type) for column in columns)


def term_structure_table(walk: Walk, symbols: Sequence[str], until: dt.date | None) -> pa.Table:
    """Without `symbols`, of every ticker that has a forecast. Without `until`, as far as it reaches."""
    sessions = walk.sessions(LONGEST + 1)
    if until is not None and not sessions[0].date <= until < sessions[-1].date:
        raise InputError(
            f"The last close is that of {walk.date}, so the term structure runs from {sessions[0].date} to "
            f"{sessions[-2].date}, {LONGEST} trading days. {until} is outside it."
        )
    sessions = [session for session in sessions[:-1] if until is None or session.date <= until]
    curve, days = walk.curve(sessions), len(sessions)
    total = curve.total
    rows = _rows(walk, symbols) if symbols else np.flatnonzero(np.isfinite(total[:, 0]))
    if len(silent := rows[np.isnan(total[rows, 0])]):
        raise InputError(
            f"{walk.symbols[silent[0]]} has no one-day forecast from the close of {walk.date}. Its bars may "
            "have stopped, or the store may lack --horizon 1."
        )
    lower, upper = interval(total, curve.gap, curve.age)
    columns = {
        "session_variance": curve.session.cumsum(axis=1),
        "night_variance": curve.night.cumsum(axis=1),
        "event_variance": curve.event.cumsum(axis=1),
        "total_variance": total,
        "annualized_vol": np.sqrt(total * walk.market.calendar.days_per_year / np.arange(1, days + 1)),
        "lower": lower,
        "upper": upper,
        "short_history": np.logical_or.accumulate(curve.short_history, axis=1),
    }
    labels = {
        "date": [session.date for session in sessions] * len(rows),
        "symbol": walk.symbols[rows].repeat(days),
        "as_of": [walk.date] * (days * len(rows)),
        "scheduled": _scheduled(walk, rows, days),
    }
    return pa.table(labels | {k: v[rows].ravel() for k, v in columns.items()}, schema_of(TERM_STRUCTURE))


def earnings_table(walk: Walk, record: Record, symbols: Sequence[str]) -> pa.Table:
    """Each ticker's past releases, and then those to come."""
    wanted = set(walk.symbols[_rows(walk, symbols)] if symbols else walk.symbols)
    names = [column.name for column in EARNINGS]
    rows = [{name: getattr(r, name) for name in names} for r in (*record.past, *upcoming(walk, LONGEST))]
    # Dated today, without an hour: it may yet come after the close.
    unsettled = {"date": walk.sessions(1)[0].date, "move": None}
    rows += [
        {name: getattr(r, name) for name in names} | unsettled for r in record.waiting if r.move is not None
    ]
    table = pa.Table.from_pylist([row for row in rows if row["symbol"] in wanted], schema_of(EARNINGS))
    return table.sort_by([("symbol", "ascending"), ("date", "ascending")])


def _rows(walk: Walk, symbols: Sequence[str]) -> Ints:
    asked = np.array([*dict.fromkeys(symbols)], object)
    rows = find(asked, walk.symbols)
    if (rows < 0).any():
        some = ", ".join(walk.symbols[:8]) + " ..." * (len(walk.symbols) > 8)
        raise InputError(f"The store has no ticker {asked[rows < 0][0]!r} up to {walk.date}. It has {some}.")
    return rows


def _scheduled(walk: Walk, rows: Ints, days: int) -> list[str | None]:
    names: dict[tuple[int | None, int], set[str]] = {}
    for group in walk.events(days):
        whose = [None] * len(group.offsets) if group.rows is None else group.rows.tolist()
        for row, offset, unsure in zip(whose, group.offsets.tolist(), group.unsure.tolist(), strict=True):
            for day in (offset, offset + unsure):
                names.setdefault((row, day), set()).add(group.kind.name)
    return [
        ", ".join(sorted({*names.get((None, day), ()), *names.get((row, day), ())})) or None
        for row in rows.tolist()
        for day in range(1, days + 1)
    ]
