"""One trading day and its grid of intervals. Times are whole minutes since 1970 UTC."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stream.support.arrays import Ints


@dataclass(frozen=True, slots=True)
class Session:
    date: dt.date
    open: int
    close: int
    break_start: int  # both equal `close` on a day without a lunch break
    break_end: int
    interval: int  # minutes
    full_minutes: int  # trading minutes of an ordinary day on this calendar
    round_the_clock: bool = False  # FX and 24/7 have no opening auction

    @property
    def n_minutes(self) -> int:
        """Trading minutes, lunch left out."""
        return self.close - self.open - (self.break_end - self.break_start)

    @property
    def edges(self) -> Ints:
        """Interval k holds the trading minutes edges[k] to edges[k + 1], counted from the open."""
        return _edges(self.break_start - self.open, self.n_minutes, self.interval)

    @property
    def n_intervals(self) -> int:
        return len(self.edges) - 1

    @property
    def ends(self) -> Ints:
        """When each interval ends."""
        edges = self.edges[1:]
        lunch = self.break_end - self.break_start
        return self.open + edges + np.where(edges > self.break_start - self.open, lunch, 0)


@lru_cache(maxsize=64)
def _edges(morning: int, total: int, interval: int) -> Ints:
    # The grid starts again after lunch, so that no interval straddles the break.
    edges = np.r_[np.arange(0, morning, interval), np.arange(morning, total, interval), total]
    edges.flags.writeable = False
    return edges
