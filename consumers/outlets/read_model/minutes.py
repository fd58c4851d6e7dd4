"""One day's minutes, assembled from the blocks in which they arrive."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from consumers.outlets.read_model.clock import trading_minutes
from consumers.outlets.read_model.grid import SymbolIndex, place_comovement
from stream.calendars.session import Session
from stream.intraday import Comovement, Minutes
from stream.support.arrays import Array, Floats, grown

# These are only drawn, so three digits of a return are enough. 10,000 tickers then take 31 MB a day.
_FIELDS = {"price": np.float32, "ret": np.float16, "band": np.float16}


class MinuteGrid:
    """Tickers by trading minutes. Adding a block only notes it: the work falls to whoever looks."""

    def __init__(self, session: Session, blocks: Iterable[Minutes | Comovement] = ()) -> None:
        self.session = session
        self.index = SymbolIndex()
        self.comovement: dict[str, Floats] = {}  # by scope: the statistic, and below it the threshold
        self._cells: dict[str, Array] = {k: np.empty((0, session.n_minutes), t) for k, t in _FIELDS.items()}
        self._first = self._last = np.empty(0)  # each ticker's log price
        self._change = np.full(session.n_minutes, np.nan)  # of the sum of all tickers' log prices
        self._pending = deque(blocks)
        self._lock = threading.Lock()

    def add(self, block: Minutes | Comovement) -> None:
        self._pending.append(block)

    @contextmanager
    def reading(self) -> Iterator["MinuteGrid"]:
        with self._lock:
            while self._pending:
                block = self._pending.popleft()
                if isinstance(block, Minutes):
                    self._place(block)
                else:
                    place_comovement(self.comovement, block, self.session.n_minutes)
            yield self

    def path(self) -> Floats | None:
        """The tickers' mean return since the open, at the open and at each minute's end."""
        if not (traded := np.isfinite(self._first).sum()):
            return None
        return np.r_[0, np.where(np.isnan(self._change), np.nan, np.nancumsum(self._change) / traded)]

    def of(self, symbol: str) -> dict[str, Floats] | None:
        """One ticker's `price`, `ret` and `band`, at the open and at each minute's end."""
        row = self.index.row.get(symbol)
        if row is None or np.isnan(self._first[row]):
            return None
        series = {name: np.r_[np.nan, cells[row].astype(float)] for name, cells in self._cells.items()}
        series["price"][np.isfinite(series["price"]).argmax() - 1] = np.exp(self._first[row])
        return series

    def returns(self, symbols: list[str], minute_end: int, length: int) -> Floats:
        """Each ticker's return over the `length` minutes up to that time; NaN without a bar in them."""
        stop, rows = int(trading_minutes(self.session, minute_end)), self.index.find(symbols)
        cells = np.full((len(rows), min(length, stop)), np.nan)
        cells[rows >= 0] = self._cells["ret"][rows[rows >= 0], max(stop - length, 0) : stop]
        return np.where(np.isnan(cells).all(axis=1), np.nan, np.nansum(cells, axis=1))

    def _place(self, block: Minutes) -> None:
        rows = self.index.rows(block.symbols)
        if len(self.index) > len(self._first):
            # The first minute's tickers come in many blocks, and each growth copies the whole grid.
            size = len(self.index) + len(self.index) // 8
            self._first, self._last = (grown(prices, size, np.nan) for prices in (self._first, self._last))
            self._cells = {name: grown(cells, size, np.nan) for name, cells in self._cells.items()}
        for k, minute in enumerate(range(block.first, block.first + len(block.price))):
            # After a restart a block can come again.
            news = np.flatnonzero((block.price[k] > 0) & np.isnan(self._cells["price"][rows, minute]))
            if not len(news):
                continue
            row, price = rows[news], np.log(block.price[k, news], dtype=float)
            for name, cells in self._cells.items():
                cells[row, minute] = getattr(block, name)[k, news]
            opens = np.isnan(self._first[row])
            first = price[opens] - np.nan_to_num(block.ret[k, news[opens]])
            self._first[row[opens]] = self._last[row[opens]] = first
            self._change[minute] = np.nan_to_num(self._change[minute]) + (price - self._last[row]).sum()
            self._last[row] = price
