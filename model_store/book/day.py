"""How the books stand during a day, for the dashboard and the metrics."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from model_store.book.holdings import Holdings, Profit
from model_store.book.tables import BOOK_PNL, as_rows
from model_store.daily.alignment import find, moved
from model_store.storage.latest import Slot
from stream.events import Rows
from stream.support.arrays import Array, Floats, Ints, Strings


@dataclass(frozen=True)
class BookDay:
    date: dt.date
    books: Strings
    minute_ends: Ints
    pnl: Array  # by minute and book, float32
    market_pnl: Array
    symbols: Strings
    returns: Floats  # of each ticker since its last close, at the last of those minutes
    market: float

    def after(self, earlier: "BookDay | None") -> "BookDay":
        """With the same day's earlier minutes in front, as the books stood then."""
        if earlier is None or earlier.date != self.date:
            return self
        former, before = find(self.books, earlier.books), earlier.minute_ends < self.minute_ends[0]
        pnl, market_pnl = (
            np.vstack([moved(old[before].T, former, np.nan).T, new])
            for old, new in ((earlier.pnl, self.pnl), (earlier.market_pnl, self.market_pnl))
        )
        ends = np.append(earlier.minute_ends[before], self.minute_ends)
        return replace(self, minute_ends=ends, pnl=pnl, market_pnl=market_pnl)

    @classmethod
    def of(cls, held: Holdings, ends: Ints, profit: Profit, returns: Floats, market: float) -> "BookDay":
        pnl, market_pnl = profit.pnl.astype(np.float32), profit.market_pnl.astype(np.float32)
        return cls(held.date, held.books, ends, pnl, market_pnl, held.symbols, returns, market)

    def rows(self, holdings: Holdings) -> list[Rows]:
        """Rows of `book_pnl`, if the day closed now."""
        returns = moved(self.returns, find(holdings.symbols, self.symbols), np.nan)
        return as_rows(BOOK_PNL, self.date, holdings.each_profit(returns, self.market))


HOLDINGS = Slot("holdings", Holdings)  # those in force: the open day's, or else the next one's
BOOK_DAY = Slot("book-day", BookDay)
