"""Positions valued at a close, and their profit and loss from there."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from model_store.daily.alignment import find, moved
from model_store.risk.agenda import Agenda
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.positions import Positions
from stream.support.arrays import Bools, Floats, Ints, Strings

NO_SECTOR = "no sector"


class Profit(NamedTuple):
    """By moment and book. A book none of whose tickers has a price is NaN."""

    pnl: Floats
    market_pnl: Floats


@dataclass(frozen=True)
class Holdings:
    date: dt.date  # the day on which they are held. They are valued at the close before
    books: Strings
    starts: Ints  # each book's first position, and the end of the last
    # By ticker:
    symbols: Strings  # sorted
    sectors: Strings
    beta: Floats
    # By position:
    ticker: Ints
    value: Floats  # NaN for a quantity that has no price yet
    size: Floats  # the absolute value; without a price, the file's own or else the book's mean
    currency: str | None = None
    events: tuple[
        tuple[str, str], ...
    ] = ()  # the day's scheduled ones: a ticker or "" for the market, and a name

    @classmethod
    def of(
        cls,
        positions: Positions,
        date: dt.date,
        priced: Strings,
        close: Floats,
        beta: Floats,
        sectors: Mapping[str, str],
        splits: Floats | float = 1.0,
    ) -> "Holdings":
        """`positions` are one day's. `close` and `beta` go with `priced`, and `splits` with the positions."""
        symbols = np.array(sorted(set(positions.symbol.tolist())), object)
        ticker, rows = find(positions.symbol, symbols), find(symbols, priced)
        shares = positions.quantity * splits * moved(close, rows, np.nan)[ticker]
        value = positions.value + np.where(positions.quantity == 0, 0, shares)
        first = np.flatnonzero(np.append(True, positions.book[1:] != positions.book[:-1])[: len(positions)])
        starts = np.append(first, len(positions))
        size = np.abs(np.where(np.isnan(value), positions.worth, value))
        book = np.repeat(np.arange(len(first)), np.diff(starts))
        known = np.bincount(book, np.isfinite(size))
        mean = np.where(known > 0, np.bincount(book, np.nan_to_num(size)) / np.maximum(known, 1), 1)
        return cls(
            date, positions.book[first], starts, symbols,
            np.array([sectors.get(symbol, NO_SECTOR) for symbol in symbols.tolist()], object),
            moved(beta, rows, np.nan), ticker, value, np.where(np.isnan(size), mean[book], size),
            positions.currency,
        )  # fmt: skip

    def each_book(self) -> Iterator[tuple[str, slice]]:
        for book, start, stop in zip(self.books.tolist(), self.starts[:-1], self.starts[1:], strict=True):
            yield book, slice(start, stop)

    def left_out(self, held: slice, counted: Bools) -> dict[str, Any]:
        """The columns that say which of a book's positions a figure lacks."""
        size = self.size[held]
        share = float(size[~counted].sum() / size.sum()) if size.any() else 0.0
        return {"left_out": self.symbols[self.ticker[held][~counted]].tolist(), "left_out_share": share}

    def profit(self, returns: Floats, market: Floats) -> Profit:
        """From simple returns since the close, by moment and ticker, and the market's by moment.

        The market's part is value × beta × its return. A ticker without a beta yet counts as the market does.
        """
        values, known = self._by_book, np.isfinite(returns.T)
        blank = np.where((abs(values) @ known.astype(float)).T > 0, 0, np.nan)
        pnl = (values @ np.where(known, returns.T, 0)).T
        exposure = (values @ (known * np.nan_to_num(self.beta, nan=1.0)[:, None])).T
        return Profit(pnl + blank, exposure * market[:, None] + blank)

    def each_profit(
        self, returns: Floats, market: float, only: int | None = None
    ) -> Iterator[dict[str, Any]]:
        """Each book's columns at one moment, with its positions by the size of their profit or loss."""
        pnl, market_pnl = (part[0] for part in self.profit(returns[None], np.array([market])))
        for number, (book, held) in enumerate(self.each_book()):
            if only not in (None, number):
                continue
            pnls = self.value[held] * returns[self.ticker[held]]
            order = np.argsort(-np.abs(pnls), kind="stable")
            yield {
                "book": book,
                "pnl": pnl[number],
                "market_pnl": market_pnl[number],
                "own_pnl": pnl[number] - market_pnl[number],
                "gross": self.gross(held),
                **self.left_out(held, np.isfinite(pnls)),
                "symbols": self.symbols[self.ticker[held][order]].tolist(),
                "amounts": self.value[held][order],
                "pnls": pnls[order],
                "currency": self.currency,
            }

    def gross(self, held: slice) -> float:
        value = self.value[held]
        return float(np.nansum(np.abs(value))) if np.isfinite(value).any() else np.nan

    @cached_property
    def net_by_ticker(self) -> dict[str, float]:
        net = np.bincount(self.ticker, self.value, len(self.symbols))
        return dict(zip(self.symbols.tolist(), net.tolist(), strict=True))

    @cached_property
    def _by_book(self) -> Any:
        """A sparse product adds in one order, however many moments are worked at once."""
        from scipy.sparse import csr_array

        shape = len(self.books), len(self.symbols)
        return csr_array((np.nan_to_num(self.value), self.ticker, self.starts), shape)


def events_on(date: dt.date, schedule: Schedule, calendar: Calendar) -> tuple[tuple[str, str], ...]:
    """The known events that may move prices between the close before that day and its own."""
    due = Agenda(schedule, calendar).around(date, 1)
    felt = (event for event in due if event.offset == 0 or (event.offset == -1 and event.unsure))
    return tuple(dict.fromkeys((event.symbol, event.kind.name) for event in felt))
