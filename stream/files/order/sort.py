"""Puts bars in time order and drops superseded ones, in time proportional to their number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from stream.bars import BarBatch, assembled, column_of, columns_of, concatenate
from stream.support.arrays import Array, Bools, Ints

# Below this many steps a plain Python loop takes less time than loading Numba.
_COMPILE_FROM = 20_000


@dataclass(frozen=True)
class Runs:
    """Stretches `bars[start[i]:stop[i]]`, each in time order. A file sorted by symbol has one a ticker."""

    bars: BarBatch
    start: Ints
    stop: Ints

    @classmethod
    def of(cls, bars: BarBatch) -> "Runs":
        """The stretches that the bars already have, or one made by sorting if those are short."""
        runs = cls._as_given(bars)
        return runs if len(runs.start) * 200 <= len(bars) + 200 else cls._as_given(joined([runs]))

    @classmethod
    def _as_given(cls, bars: BarBatch) -> "Runs":
        edges = np.r_[0, np.flatnonzero(bars.minute[1:] < bars.minute[:-1]) + 1, len(bars)]
        return cls(bars, edges[:-1], edges[1:])

    def __len__(self) -> int:
        return int((self.stop - self.start).sum())

    @property
    def first_minute(self) -> int:
        return int(self.bars.minute[self.start].min())

    def split(self, minute: int) -> tuple["Runs", "Runs"]:
        """The bars before `minute`, and the rest."""
        cut = np.empty_like(self.start)
        _kernel(_cut, 500 * len(cut))(self.bars.minute, self.start, self.stop, minute, cut)
        return self._between(self.start, cut), self._between(cut, self.stop)

    def _between(self, start: Ints, stop: Ints) -> "Runs":
        return Runs(self.bars, start[start < stop], stop[start < stop])


def in_time_order(batches: Sequence[BarBatch]) -> BarBatch:
    """The bars of batches that are not empty, by minute. Within a minute they keep their order."""
    return joined([Runs._as_given(batch) for batch in batches])


def joined(parts: Sequence[Runs]) -> BarBatch:
    """Merges runs by a counting sort, which keeps their order within a minute."""
    firsts = np.concatenate([part.bars.minute[part.start] for part in parts])
    lasts = np.concatenate([part.bars.minute[part.stop - 1] for part in parts])
    if (firsts[1:] >= lasts[:-1]).all():
        return concatenate([_gathered(part) for part in parts])
    total, first = sum(map(len, parts)), int(firsts.min())
    span = int(lasts.max()) - first + 1
    if total < _COMPILE_FROM or span > 4 * total:
        bars = concatenate([_gathered(part) for part in parts])
        return bars[np.argsort(bars.minute, kind="stable")]
    counts = np.zeros(span, np.int64)
    for part in parts:
        _compiled(_count)(part.bars.minute, part.start, part.stop, first, counts)
    batches, starts = [part.bars for part in parts], np.cumsum(counts) - counts
    columns = {"minute": np.repeat(np.arange(first, first + span), counts)}
    for name in set(columns_of(batches)) - {"minute"}:
        out, cursor = np.empty(total, column_of(batches[0], name).dtype), starts.copy()
        for part in parts:
            _compiled(_scatter)(
                part.bars.minute, part.start, part.stop, first, cursor, column_of(part.bars, name), out
            )
        columns[name] = out
    return assembled(batches, columns)


def last_of_each(bars: BarBatch) -> BarBatch:
    """Of bars in time order, the last for each ticker and minute."""
    keep = np.ones(len(bars), bool)
    seen = np.full(len(bars.symbols), -1, np.int64)
    return bars[keep] if _kernel(_mark_superseded, len(bars))(bars.code, bars.minute, seen, keep) else bars


def _gathered(runs: Runs) -> BarBatch:
    if (runs.start[1:] == runs.stop[:-1]).all():
        return runs.bars[int(runs.start[0]) : int(runs.stop[-1])]
    lengths = runs.stop - runs.start
    return runs.bars[np.arange(len(runs)) + np.repeat(runs.stop - np.cumsum(lengths), lengths)]


def _kernel(function: Callable[..., Any], steps: int) -> Callable[..., Any]:
    return function if steps < _COMPILE_FROM else _compiled(function)


@cache
def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    from stream.support.kernel import kernel

    return kernel(function)


def _cut(minute: Ints, start: Ints, stop: Ints, end: int, cut: Ints) -> None:
    for run in range(len(start)):
        low, high = start[run], stop[run]
        while low < high:
            middle = (low + high) // 2
            if minute[middle] < end:
                low = middle + 1
            else:
                high = middle
        cut[run] = low


# Unsigned indexes spare Numba its check for negative ones.
def _count(minute: Ints, start: Ints, stop: Ints, first: int, counts: Ints) -> None:
    for run in range(len(start)):
        for row in range(np.uint64(start[run]), np.uint64(stop[run])):
            counts[np.uint64(minute[row] - first)] += 1


def _scatter(
    minute: Ints, start: Ints, stop: Ints, first: int, cursor: Ints, values: Array, out: Array
) -> None:
    for run in range(len(start)):
        for row in range(np.uint64(start[run]), np.uint64(stop[run])):
            bucket = np.uint64(minute[row] - first)
            out[np.uint64(cursor[bucket])] = values[row]
            cursor[bucket] += 1


def _mark_superseded(code: Ints, minute: Ints, seen: Ints, keep: Bools) -> int:
    dropped = 0
    for row in range(len(code) - 1, -1, -1):
        if seen[code[row]] == minute[row]:
            keep[row] = False
            dropped += 1
        seen[code[row]] = minute[row]
    return dropped
