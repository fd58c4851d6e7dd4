"""One day's intervals or minutes, assembled from the blocks in which they arrive."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from stream.calendars.session import Session
from stream.intraday import Comovement, Intervals, Minutes
from stream.support.arrays import Array, Floats, Ints, Strings, grown

Block = Intervals | Minutes | Comovement

_INTERVAL_FIELDS = dict.fromkeys(("price", "ret", "z", "band"), np.float64)
# Minutes are only drawn, so three digits of a return are enough. 10,000 tickers then take 31 MB a day.
_MINUTE_FIELDS = {"price": np.float32, "ret": np.float16, "band": np.float16}


def is_by_minute(block: Block) -> bool:
    return block.by_minute if isinstance(block, Comovement) else isinstance(block, Minutes)


class SymbolIndex:
    """Gives each ticker a row, in order of first appearance."""

    def __init__(self) -> None:
        self.row: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.row)

    def rows(self, symbols: Strings) -> Ints:
        names = symbols.tolist()
        try:
            return np.fromiter(map(self.row.__getitem__, names), np.intp, len(names))
        except KeyError:
            return np.array([self.row.setdefault(name, len(self.row)) for name in names], np.intp)

    def find(self, symbols: Iterable[str]) -> Ints:
        """The rows, with -1 for a ticker that has none."""
        return np.array([self.row.get(symbol, -1) for symbol in symbols], np.intp)

    def symbols(self) -> Strings:
        return np.fromiter(self.row, object, len(self.row))


class Grid:
    """Tickers by intervals, or by minutes. Adding a block only notes it: the work falls to whoever looks."""

    def __init__(self, session: Session, blocks: Iterable[Block] = (), *, by_minute: bool = False) -> None:
        self.session = session
        self.index = SymbolIndex()
        self.comovement: dict[str, Floats] = {}  # by scope: the statistic, and below it the threshold
        self.closed = 0  # columns up to the last that has a cell
        self.derived: dict[str, Any] = {}  # readers' results, dropped when a block is placed
        self._length = session.n_minutes if by_minute else session.n_intervals
        fields = _MINUTE_FIELDS if by_minute else _INTERVAL_FIELDS
        self._cells = {name: np.empty((0, self._length), dtype) for name, dtype in fields.items()}
        self._pending = deque(block for block in blocks if is_by_minute(block) == by_minute)
        self._lock = threading.Lock()

    def add(self, block: Block) -> None:
        self._pending.append(block)

    @contextmanager
    def reading(self) -> Iterator["Grid"]:
        with self._lock:
            while self._pending:
                block = self._pending.popleft()
                self.derived.clear()
                if isinstance(block, Comovement):
                    self._place_comovement(block)
                else:
                    self._place_cells(block)
            yield self

    @property
    def cells(self) -> dict[str, Array]:
        return {name: cells[: len(self.index)] for name, cells in self._cells.items()}

    def of(self, symbol: str) -> dict[str, Floats] | None:
        """One ticker's fields, at the open and at the end of each column."""
        row = self.index.row.get(symbol)
        if row is None or np.isnan(self._cells["price"][row]).all():
            return None
        series = {name: np.r_[np.nan, cells[row].astype(float)] for name, cells in self._cells.items()}
        price, first = series["price"], np.isfinite(series["price"]).argmax()
        price[first - 1] = price[first] * np.exp(-np.nan_to_num(series["ret"][first]))
        return series

    def path(self) -> Floats | None:
        """The tickers' mean return since the open, at the open and at the end of each column."""
        price, ret = self.cells["price"], self.cells["ret"]
        last, change = np.full(len(price), np.nan), np.full(self._length, np.nan)
        for column in range(self.closed):
            if len(rows := np.flatnonzero(np.isfinite(price[:, column]))):
                now = np.log(price[rows, column], dtype=float)
                opens = np.isnan(last[rows])
                last[rows[opens]] = now[opens] - np.nan_to_num(ret[rows[opens], column])
                change[column], last[rows] = (now - last[rows]).sum(), now
        if not (traded := np.isfinite(last).sum()):
            return None
        return np.r_[0, np.where(np.isnan(change), np.nan, np.nancumsum(change) / traded)]

    def corrected_returns(self, rows: slice = slice(None)) -> Floats:
        """The returns with what was learned after each had closed: a revised price, or a bad print.

        Each return starts from the price as it was known by then, so the next one tells the correction.
        """
        price, ret = np.log(self.cells["price"][rows]), self.cells["ret"][rows].copy()
        row, column = np.nonzero(np.isfinite(ret))
        starts = price[row, column] - ret[row, column]
        followed = np.flatnonzero(row[:-1] == row[1:])
        ret[row[followed], column[followed]] = starts[followed + 1] - starts[followed]
        return ret

    def _place_cells(self, block: Intervals | Minutes) -> None:
        rows = self.index.rows(block.symbols)
        if len(self.index) > len(self._cells["price"]):
            # The first minute's tickers come in many blocks, and each growth copies the whole grid.
            size = len(self.index) + len(self.index) // 8
            self._cells = {name: grown(cells, size, np.nan) for name, cells in self._cells.items()}
        if isinstance(block, Intervals):
            row, column = at = np.nonzero(block.fresh)
        else:
            column, row = at = np.nonzero(block.price > 0)
        for name, cells in self._cells.items():
            cells[rows[row], block.first + column] = getattr(block, name)[at]
        if len(column):
            self.closed = max(self.closed, block.first + int(column.max()) + 1)

    def _place_comovement(self, block: Comovement) -> None:
        if block.scope not in self.comovement:
            self.comovement[block.scope] = np.full((2, self._length), np.nan)
        columns = slice(block.first, block.first + len(block.statistic))
        self.comovement[block.scope][:, columns] = block.statistic, block.threshold
