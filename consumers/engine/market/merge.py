"""Joins what the partitions reported into one market, sorted by symbol."""

from collections.abc import Sequence

import numpy as np

from consumers.engine.ticker.report import SettledDay
from stream.events import Rows
from stream.intraday import Intervals, Minutes
from stream.support.arrays import Array, Ints, Strings

_CELLS = ("price", "ret", "z", "band", "jump", "joint")


class Roster:
    """Remembers the order of the symbols it has seen: sorting a wide market costs more than testing it."""

    def __init__(self) -> None:
        self._names: Strings = np.empty(0, object)
        self._rank: dict[str, int] = {}

    def union(self, parts: Sequence[Strings]) -> tuple[Strings, list[Ints]]:
        """The parts' symbols, sorted, and where each part's stand among them."""
        try:
            ranks = [np.fromiter(map(self._rank.__getitem__, p.tolist()), np.intp, len(p)) for p in parts]
        except KeyError:
            names = sorted(set(self._rank).union(*(part.tolist() for part in parts)))
            self._names = np.fromiter(names, object, len(names))
            self._rank = {name: rank for rank, name in enumerate(names)}
            return self.union(parts)
        present = np.zeros(len(self._names), bool)
        for part in ranks:
            present[part] = True
        place = np.cumsum(present) - 1
        return self._names[present], [place[part] for part in ranks]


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
    return SettledDay(parts[0].session, daily, usable, ret, adjusted, pattern)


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
