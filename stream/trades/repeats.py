"""Tells trades that were sent again from trades that only look alike.

A trade may have no id, and one order can fill in several equal parts at one instant. Such parts arrive
together. Equal trades that arrive apart are one: seconds of the stream lie between, or the sender went back.
"""

from typing import NamedTuple

import numpy as np

from stream.bars import MINUTE_NANOS, BarBatch, column_of, concatenate
from stream.support.arrays import Bools, Ints, grown
from stream.support.codec import State

APART_NANOS = 2 * 10**9


class Trades(NamedTuple):
    rows: BarBatch
    arrived: Ints  # by the count of `Arrivals`

    def where(self, chosen: Bools) -> "Trades":
        return Trades(self.rows[chosen], self.arrived[chosen])

    def repeats(self) -> Bools:
        """Of equal trades, as many count as came together at most."""
        times, again = _times(self.rows), np.zeros(len(self.rows), bool)
        step = np.diff(times)
        if not ((step < 0) | ((step == 0) & (np.diff(self.arrived) > APART_NANOS))).any():
            return again
        size, ids = (np.nan_to_num(column_of(self.rows, name)) for name in ("volume", "trade_id"))
        keys = ids, size, self.rows.close, times, self.rows.code
        order = np.lexsort(keys)
        other = np.r_[True, np.any([np.diff(key[order]) != 0 for key in keys], axis=0)]
        apart = other | np.r_[True, np.diff(self.arrived[order]) > APART_NANOS]
        place = np.arange(len(order))
        rank = place - np.maximum.accumulate(np.where(apart, place, 0))
        again[:] = True
        again[order[np.unique(np.cumsum(other) * len(order) + rank, return_index=True)[1]]] = False
        return again


def joined(parts: list[Trades]) -> Trades:
    if not parts:
        return Trades(BarBatch.empty(), np.empty(0, np.int64))
    return Trades(concatenate([p.rows for p in parts]), np.concatenate([p.arrived for p in parts]))


class Arrivals:
    """Counts the stream's time, and a stretch more whenever a ticker's trades go back in time."""

    def __init__(self, state: State | None = None) -> None:
        self._last: Ints = state["last"] if state else np.empty(0, np.int64)  # each ticker's, by code
        self._rewinds: int = state["rewinds"] if state else 0

    def stamp(self, rows: BarBatch, now: Ints) -> Trades:
        """`now` is the stream's time at each row."""
        if len(self._last) < len(rows.symbols):
            self._last = grown(self._last, len(rows.symbols), 0)
        times = _times(rows)
        back = times < self._last[rows.code]
        if (np.diff(times) < 0).any() or back.any():
            order = np.argsort(rows.code, kind="stable")
            follows = np.flatnonzero(np.diff(rows.code[order]) == 0)
            back[order[follows + 1]] = np.diff(times[order])[follows] < 0
        self._last[rows.code] = times
        rewinds = self._rewinds + np.cumsum(back)
        self._rewinds = int(rewinds[-1])
        return Trades(rows, np.where(now > 0, now, times) + 2 * APART_NANOS * rewinds)

    def keep(self, codes: Ints) -> None:
        self._last = np.r_[self._last, 0][np.minimum(codes, len(self._last))]

    def state(self) -> State:
        return {"last": self._last, "rewinds": self._rewinds}


def _times(rows: BarBatch) -> Ints:
    return rows.minute * MINUTE_NANOS + column_of(rows, "part")
