"""One day's intervals, assembled from the blocks in which they arrive."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from stream.calendars.session import Session
from stream.intraday import Comovement, Intervals
from stream.support.arrays import Floats, Ints, Strings, grown

_FIELDS = ("price", "ret", "z", "band")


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
    """Tickers by intervals. Adding a block only notes it: the work falls to whoever looks."""

    def __init__(self, session: Session, blocks: Iterable[Intervals | Comovement] = ()) -> None:
        self.session = session
        self.index = SymbolIndex()
        self.cells: dict[str, Floats] = {name: np.empty((0, session.n_intervals)) for name in _FIELDS}
        self.comovement: dict[str, Floats] = {}  # by scope: the statistic, and below it the threshold
        self.closed = 0
        self.derived: dict[str, Any] = {}  # readers' results, dropped when a block is placed
        self._pending = deque(blocks)
        self._lock = threading.Lock()

    def add(self, block: Intervals | Comovement) -> None:
        self._pending.append(block)

    @contextmanager
    def reading(self) -> Iterator["Grid"]:
        with self._lock:
            while self._pending:
                block = self._pending.popleft()
                self.derived.clear()
                if isinstance(block, Intervals):
                    self._place_intervals(block)
                else:
                    place_comovement(self.comovement, block, self.session.n_intervals)
            yield self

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

    def _place_intervals(self, block: Intervals) -> None:
        rows = self.index.rows(block.symbols)
        row, column = np.nonzero(block.fresh)
        for name in _FIELDS:
            if len(self.cells[name]) < len(self.index):
                self.cells[name] = grown(self.cells[name], len(self.index), np.nan)
            self.cells[name][rows[row], block.first + column] = getattr(block, name)[row, column]
        self.closed = max(self.closed, block.first + int(column.max(initial=-1 - block.first)) + 1)


def place_comovement(by_scope: dict[str, Floats], block: Comovement, length: int) -> None:
    if block.scope not in by_scope:
        by_scope[block.scope] = np.full((2, length), np.nan)
    by_scope[block.scope][:, block.first : block.first + len(block.statistic)] = (
        block.statistic,
        block.threshold,
    )
