"""Joins what the partitions reported into one market, sorted by symbol."""

from collections.abc import Iterable, Sequence
from itertools import repeat

import numpy as np

from consumers.engine.reports import SettledDay
from stream.events import Rows
from stream.intraday import Intervals, Minutes
from stream.support.arrays import Array, Bools, Ints, Strings

_CELLS = ("price", "ret", "z", "band", "jump", "joint")


class Roster:
    """Gives each ticker a row, and keeps their order: sorting a wide market costs more than testing it."""

    def __init__(self, symbols: Iterable[str] = ()) -> None:
        self._name_rows(list(symbols))

    def rows_of(self, symbols: Strings) -> Ints:
        """−1 for one that has none."""
        return np.fromiter(map(self._rows.get, symbols.tolist(), repeat(-1)), np.intp, len(symbols))

    def add(self, symbols: Strings) -> Ints:
        """The rows of these tickers, new or not."""
        if (new := (rows := self.rows_of(symbols)) < 0).any():
            self._name_rows([*self._rows, *dict.fromkeys(symbols[new].tolist())])
            return self.rows_of(symbols)
        return rows

    def sorted(self, present: Bools) -> tuple[Ints, Ints]:
        """The rows that are `present` in the order of their symbols, and each row's place there, or −1."""
        rows, place = self._by_symbol[present[self._by_symbol]], np.full(len(present), -1)
        place[rows] = np.arange(len(rows))
        return rows, place

    def union(self, parts: Sequence[Strings]) -> tuple[Strings, list[Ints]]:
        """The parts' symbols, sorted, and where each part's stand among them."""
        each = [self.add(part) for part in parts]
        present = np.zeros(len(self.symbols), bool)
        for part in each:
            present[part] = True
        rows, place = self.sorted(present)
        return self.symbols[rows], [place[part] for part in each]

    def _name_rows(self, names: list[str]) -> None:
        self._rows = {name: row for row, name in enumerate(names)}
        self.symbols: Strings = np.fromiter(names, object, len(names))
        self._by_symbol = np.array([self._rows[name] for name in sorted(names)], np.intp)


def merge_intervals(blocks: Sequence[Intervals], first: int, stop: int, roster: Roster) -> Intervals:
    """The cells that count in live co-jump tests, of the intervals `first` to `stop` of one session."""
    only = blocks[0]
    if len(blocks) == 1 and (only.first, only.first + only.ret.shape[1]) == (first, stop):
        return only
    names, places = roster.union([block.symbols for block in blocks])
    shape = len(names), stop - first
    merged = {
        name: np.zeros(shape, bool) if name in ("jump", "joint") else np.full(shape, np.nan)
        for name in _CELLS
    }
    for block, rows in zip(blocks, places, strict=True):
        offset = block.first - first
        row, column = np.nonzero(block.joint)
        inside = (column + offset >= 0) & (column + offset < shape[1])
        row, column = row[inside], column[inside]
        for name in _CELLS:
            merged[name][rows[row], column + offset] = getattr(block, name)[row, column]
    return Intervals(only.session, first, names, merged["joint"], **merged)


def merge_days(parts: Sequence[SettledDay]) -> SettledDay:
    if len(parts) == 1:
        return parts[0]
    columns = {
        name: np.concatenate([p.daily.columns[name] for p in parts]) for name in parts[0].daily.columns
    }
    # A producer that does not key by symbol spreads a ticker over partitions: keep its fullest part.
    fullest = np.argsort(-columns["n_observed"], kind="stable")
    order = fullest[np.unique(columns["symbol"][fullest], return_index=True)[1]]
    usable, ret, adjusted = (
        np.concatenate([getattr(part, name) for part in parts])[order]
        for name in ("usable", "ret", "adjusted")
    )
    daily = Rows("daily", {name: values[order] for name, values in columns.items()})
    patterns = [part.pattern for part in parts if part.pattern is not None]
    pattern = np.concatenate(patterns)[order] if len(patterns) == len(parts) else None
    close = np.concatenate([part.closes for part in parts])[order]
    return SettledDay(parts[0].session, daily, usable, ret, adjusted, pattern, close)


def merge_minutes(
    blocks: Sequence[Minutes], first: int, stop: int, roster: Roster
) -> tuple[Strings, Array, Array]:
    """The symbols, and the returns and scores as [minutes, tickers], of the minutes `first` to `stop`."""
    blocks = [block for block in blocks if block.first < stop and block.first + len(block.ret) > first]
    if len(blocks) == 1 and (only := blocks[0]).first <= first and only.first + len(only.ret) >= stop:
        inside = slice(first - only.first, stop - only.first)
        return only.symbols, only.ret[inside], only.score[inside]
    names, places = roster.union([block.symbols for block in blocks])
    ret, score = np.full((2, stop - first, len(names)), np.nan, np.float32)
    for block, columns in zip(blocks, places, strict=True):
        start, end = max(block.first, first), min(block.first + len(block.ret), stop)
        for merged, part in ((ret, block.ret), (score, block.score)):
            cells, news = (
                (slice(start - first, end - first), columns),
                part[start - block.first : end - block.first],
            )
            merged[cells] = np.where(np.isnan(news), merged[cells], news)
    return names, ret, score
