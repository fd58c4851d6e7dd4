"""One book on one day: its profit and loss, its risk and their sources, and its record."""

import datetime as dt
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View, axis, short
from model_store.book.day import BOOK_DAY, HOLDINGS
from model_store.book.holdings import NO_SECTOR
from model_store.book.record import breach_record
from model_store.book.stored import pnl_on, risk_on
from model_store.book.tables import BOOK_PNL
from model_store.covariance.stored import COVARIANCE
from model_store.storage.tables import read_table
from stream.calendars.session import Session
from stream.events import Event

_MAPPED = 30  # tickers in the correlation map
_CHARTED = 250  # days


def book_view(state: DeskState, snapshot: Snapshot, date: dt.date | None, book: str) -> View:
    """Once the day has closed, the risk is that of the next."""
    store, session = state.store, state.days.day(snapshot, date).session
    assert store is not None
    following = next(state.clock.calendar.sessions(session.date + dt.timedelta(1))).date
    profits, ahead = pnl_on(store, session.date), risk_on(store, following)
    risks = ahead if len(ahead) else risk_on(store, session.date)
    books = sorted({*profits["book"].to_pylist(), *risks["book"].to_pylist()})
    if not books:
        return {"books": [], "has_positions": HOLDINGS.read(store) is not None}
    book = book if book in books else books[0]
    pnl, risk = _row(profits, book), _row(risks, book)
    today = _row(risk_on(store, session.date), book) if len(ahead) else risk
    past = read_table(
        store,
        BOOK_PNL.kind,
        None,
        session.date,
        columns=["book", "date", "pnl", "value_at_risk_99", "breach"],
    )
    past = past.filter(pc.field("book") == book)
    return {
        "books": books,
        "book": book,
        "closed": bool(len(ahead)),
        "pnl": pnl,
        "risk": risk,
        "limit": (pnl or {}).get("value_at_risk_99") or (today or {}).get("value_at_risk_99"),
        "sectors": [state.sectors.get(symbol, NO_SECTOR) for symbol in risk["symbols"]] if risk else [],
        "path": _path(store, session, book),
        "past": past.drop_columns("book")[-_CHARTED:].to_pydict(),
        "record": next(iter(breach_record(past)), None),
        "correlations": _correlations(store, risk, state) if risk else None,
    }


def _row(rows: pa.Table, book: str) -> Event | None:
    return next(iter(rows.filter(pc.field("book") == book).to_pylist()), None)


def _path(store: Path, session: Session, book: str) -> View | None:
    day = BOOK_DAY.read(store)
    if day is None or day.date != session.date or book not in day.books:
        return None
    view, column = axis(session), day.books.tolist().index(book)
    places = np.searchsorted(view["times"], 60 * day.minute_ends).clip(max=len(view["times"]) - 1)
    lines = np.full((2, len(view["times"])), np.nan)
    lines[:, places] = day.pnl[:, column], day.market_pnl[:, column]
    return view | {"pnl": short(lines[0]), "market_pnl": short(lines[1])}


def _correlations(store: Path, risk: Event, state: DeskState) -> View | None:
    """Of the largest positions, by sector. Only the newest forecast is kept."""
    forecast = COVARIANCE.read(store)
    if forecast is None or forecast.date != risk["date"]:
        return None
    sizes = {
        s: abs(value)
        for s, value in zip(risk["symbols"], risk["amounts"], strict=True)
        if s not in risk["left_out"]
    }
    largest = sorted(sizes, key=lambda symbol: -sizes[symbol])[:_MAPPED]
    symbols = sorted(largest, key=lambda symbol: (state.sectors.get(symbol, ""), symbol))
    rows = forecast.rows_of(np.array(symbols, object))
    matrix = forecast.matrix(rows) / np.outer(forecast.sd[rows], forecast.sd[rows])
    return {"symbols": symbols, "values": matrix.round(2).tolist()}
