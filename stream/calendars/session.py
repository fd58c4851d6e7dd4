"""One trading day and its grid of intervals. Times are whole minutes since 1970 UTC."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stream.support.arrays import Bools, Ints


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
    # Start and end of any further breaks. They keep their place in the grid, but no bar counts in them.
    pauses: tuple[tuple[int, int], ...] = ()
    closing_auction: bool = False  # the bar stamped at the close is one more minute of the last interval

    @property
    def n_minutes(self) -> int:
        """Trading minutes, lunch left out."""
        return self.close - self.open - (self.break_end - self.break_start) + self.closing_auction

    @property
    def edges(self) -> Ints:
        """Interval k holds the trading minutes edges[k] to edges[k + 1], counted from the open."""
        return _edges(self.break_start - self.open, self.n_minutes, self.interval, self.closing_auction)

    @property
    def n_intervals(self) -> int:
        return len(self.edges) - 1

    @property
    def ends(self) -> Ints:
        """When each interval ends."""
        return _minute_ends(self)[self.edges[1:] - 1]

    @property
    def minute_ends(self) -> Ints:
        """When each trading minute ends. The closing auction takes no time."""
        return _minute_ends(self).copy()

    @property
    def trading(self) -> Bools:
        """For each trading minute, whether it lies outside the pauses."""
        stamps, trading = self.stamp(np.arange(self.n_minutes)), np.ones(self.n_minutes, bool)
        for start, end in self.pauses:
            trading &= (stamps < start) | (stamps >= end)
        return trading

    def stamp(self, minute: int | Ints) -> Ints:
        """When a trading minute starts."""
        lunch = self.break_end - self.break_start
        return self.open + minute + np.where(self.open + minute >= self.break_start, lunch, 0)


@lru_cache(maxsize=16)
def _minute_ends(session: Session) -> Ints:
    return np.minimum(session.stamp(np.arange(session.n_minutes)) + 1, session.close)


@lru_cache(maxsize=64)
def _edges(morning: int, total: int, interval: int, auction: bool) -> Ints:
    # The grid starts again after lunch, so that no interval straddles the break.
    edges = np.r_[np.arange(0, morning, interval), np.arange(morning, total - auction, interval), total]
    edges.flags.writeable = False
    return edges
