"""Joins what the partitions reported into one market, sorted by symbol."""

from collections.abc import Sequence

import numpy as np

from consumers.engine.ticker.report import SettledDay
from stream.events import Rows
from stream.intraday import Intervals, Minutes
from stream.support.arrays import Array, Strings

_CELLS = ("price", "ret", "z", "band", "jump", "joint")


def merge_intervals(blocks: Sequence[Intervals], first: int, stop: int) -> Intervals:
    """The cells that count in live co-jump tests, of the intervals `first` to `stop` of one session."""
    only = blocks[0]
    if len(blocks) == 1 and (only.first, only.first + only.ret.shape[1]) == (first, stop):
        return only
    names = sorted(set().union(*(block.symbols.tolist() for block in blocks)))
    row_of = {name: row for row, name in enumerate(names)}
    shape = len(names), stop - first
    merged = {
        name: np.zeros(shape, bool) if name in ("jump", "joint") else np.full(shape, np.nan)
        for name in _CELLS
    }
    for block in blocks:
        offset = block.first - first
        row, column = np.nonzero(block.joint)
        inside = (column + offset >= 0) & (column + offset < shape[1])
        row, column = row[inside], column[inside]
        rows = np.array([row_of[name] for name in block.symbols.tolist()])
        for name in _CELLS:
            merged[name][rows[row], column + offset] = getattr(block, name)[row, column]
    return Intervals(only.session, first, np.fromiter(names, object, len(names)), merged["joint"], **merged)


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


def merge_minutes(blocks: Sequence[Minutes], first: int, stop: int) -> tuple[Strings, Array, Array]:
    """The symbols, and the returns and scores as [minutes, tickers], of the minutes `first` to `stop`."""
    blocks = [block for block in blocks if block.first < stop and block.first + len(block.ret) > first]
    if len(blocks) == 1 and (only := blocks[0]).first <= first and only.first + len(only.ret) >= stop:
        inside = slice(first - only.first, stop - only.first)
        return only.symbols, only.ret[inside], only.score[inside]
    names = sorted(set().union(*(block.symbols.tolist() for block in blocks)))
    column_of = {name: column for column, name in enumerate(names)}
    ret, score = np.full((2, stop - first, len(names)), np.nan, np.float32)
    for block in blocks:
        columns = np.fromiter(map(column_of.__getitem__, block.symbols.tolist()), np.intp, len(block.symbols))
        start, end = max(block.first, first), min(block.first + len(block.ret), stop)
        for merged, part in ((ret, block.ret), (score, block.score)):
            cells, news = (
                (slice(start - first, end - first), columns),
                part[start - block.first : end - block.first],
            )
            merged[cells] = np.where(np.isnan(news), merged[cells], news)
    return np.fromiter(names, object, len(names)), ret, score
