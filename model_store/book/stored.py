"""A store's books on any day. For the day in progress, those are the positions in force now."""

import datetime as dt
from pathlib import Path

import numpy as np
import pyarrow as pa

from model_store.book.day import BOOK_DAY, HOLDINGS
from model_store.book.risk import book_risks
from model_store.book.tables import BOOK_PNL, BOOK_RISK, as_rows
from model_store.covariance.stored import COVARIANCE, columns_of
from model_store.storage.tables import latest_dates, read_table
from model_store.tables import DAILY
from stream.events import to_table
from stream.support.arrays import Array

_CLOSES = 20  # in which a ticker's last price is looked for


def risk_on(store: Path, date: dt.date) -> pa.Table:
    """Rows of `book_risk`."""
    holdings = HOLDINGS.read(store)
    if holdings and holdings.date == date and (matrix := COVARIANCE.read(store)) and matrix.date == date:
        return to_table(BOOK_RISK.kind, as_rows(BOOK_RISK, date, book_risks(holdings, matrix)))
    return read_table(store, BOOK_RISK.kind, date, date)


def pnl_on(store: Path, date: dt.date) -> pa.Table:
    """Rows of `book_pnl`; for an open day, so far."""
    holdings = HOLDINGS.read(store)
    if holdings and holdings.date == date and (day := BOOK_DAY.read(store)) and day.date == date:
        return to_table(BOOK_PNL.kind, day.rows(holdings))
    return read_table(store, BOOK_PNL.kind, date, date)


def last_closes(store: Path) -> dict[str, Array]:
    """`symbol`, sorted, with the `date`, `close` and `beta` of each one's last day."""
    first = next(iter(latest_dates(store, DAILY.kind, _CLOSES)), dt.date.max)
    rows = columns_of(read_table(store, DAILY.kind, first, columns=["symbol", "date", "close", "beta"]))
    last = np.unique(rows["symbol"][::-1], return_index=True)[1]
    unknown = {name: np.full(len(last), np.nan) for name in ("close", "beta")}  # in an earlier release's rows
    return unknown | {name: values[::-1][last] for name, values in rows.items()}
