"""Covariance and the risk of positions, from Python."""

import datetime as dt
import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from consumers.signals.words import some
from jumpwatch.library.replay import FilePath, Tables
from jumpwatch.settings.remembered import stored_configuration
from model_store.book.day import HOLDINGS
from model_store.book.holdings import Holdings, events_on
from model_store.book.record import COLUMNS, breach_record
from model_store.book.risk import book_risks
from model_store.book.stored import last_closes
from model_store.book.tables import BOOK_PNL, BOOK_RISK, as_rows
from model_store.covariance.matrix import Covariance
from model_store.covariance.stored import stored_covariance
from model_store.storage.store import read_info
from model_store.storage.tables import read_table
from stream.errors import InputError
from stream.events import to_table
from stream.files.side_tables.positions import read_positions
from stream.support.conversion import converted

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BookRisk:
    """The risk of the day `date`. A book's contributions add up to its `vol`, by position and by sector."""

    date: dt.date
    books: pd.DataFrame  # by book, with the columns of the table `book_risk`
    positions: pd.DataFrame  # book, symbol, value, contribution
    sectors: pd.DataFrame  # book, sector, contribution


def covariance(store: FilePath, symbols: Iterable[str] | None = None) -> pd.DataFrame:
    """The forecast covariance of log returns from a store's last close to the next, whose date is in `attrs`.

    It is of all tickers, or of `symbols` in their order. One without a forecast is NaN, and gets a warning.
    """
    forecast = _forecast(_path(store))
    chosen = [symbols] if isinstance(symbols, str) else forecast.symbols if symbols is None else symbols
    names = np.array(list(dict.fromkeys(map(str, chosen))), object)
    rows = forecast.rows_of(names)
    if (rows < 0).any():
        log.warning("There is no forecast for %s.", some(names[rows < 0]))
    known = names[rows >= 0]
    frame = pd.DataFrame(forecast.matrix(rows[rows >= 0]), known, known).reindex(index=names, columns=names)
    frame.attrs["date"] = forecast.date
    return frame


def book_risk(store: FilePath, positions: Any = None) -> BookRisk:
    """The risk of any positions from a store's last close to the next. The store is only read.

    `positions` is a file or a frame as for `--positions`, or a dict or Series of values by ticker. Without
    it, they are the store's own.
    """
    path = _path(store)
    forecast, holdings = _forecast(path), HOLDINGS.read(path) if positions is None else None
    if positions is not None:
        config, closes = stored_configuration(path), last_closes(path)
        holdings = Holdings.of(
            read_positions(positions).on(forecast.date), forecast.date, closes["symbol"], closes["close"],
            closes["beta"], config.sectors,
        )  # fmt: skip
        holdings = replace(holdings, events=events_on(forecast.date, config.schedule.value, config.calendar))
    if holdings is None or holdings.date != forecast.date or not len(holdings.books):
        raise InputError(f"Nothing is held on {forecast.date}. Give positions, such as {{'AAPL': 1e6}}.")
    rows = to_table(BOOK_RISK.kind, as_rows(BOOK_RISK, forecast.date, book_risks(holdings, forecast)))
    books = rows.to_pandas()
    for row in books[books.left_out.map(len) > 0].head(5).itertuples():
        log.warning(
            "The risk of %s leaves out %s, %.0f%% of the book: there is no price or no forecast.",
            *(row.book, some(row.left_out), 100 * row.left_out_share),
        )
    by_position = _unlisted(books, symbols="symbol", amounts="value", contributions="contribution")
    by_sector = _unlisted(books, sectors="sector", sector_contributions="contribution")
    lists = ["symbols", "amounts", "contributions", "sectors", "sector_contributions"]
    return BookRisk(
        forecast.date, books.drop(columns=["id", *lists]).set_index("book"), by_position, by_sector
    )


def book_breaches(store: FilePath | Tables) -> pd.DataFrame:
    """How often each book's loss passed its value at risk, with Kupiec's and Christoffersen's tests."""
    columns = ["book", "date", "breach"]
    if isinstance(store, Tables):
        schema = pa.schema([BOOK_PNL.schema.field(name) for name in columns])
        rows = pa.Table.from_pandas(store.book_pnl[columns], schema, preserve_index=False)
    else:
        rows = read_table(_path(store), BOOK_PNL.kind, columns=columns)
    return pd.DataFrame(breach_record(rows), columns=list(COLUMNS)).set_index("book")


def _path(store: FilePath) -> Path:
    read_info(path := converted("store", store, Path))  # refuses what is no store
    return path


def _forecast(store: Path) -> Covariance:
    if (forecast := stored_covariance(store)) is None:
        raise InputError(f"{store} has no forecast from close to close yet. One comes with the next close.")
    return forecast


def _unlisted(books: pd.DataFrame, **names: str) -> pd.DataFrame:
    label, *numbers = names
    rows = books[["book", *names]].explode(list(names)).dropna(subset=label).reset_index(drop=True)
    return rows.astype(dict.fromkeys(numbers, float)).rename(columns=names)
