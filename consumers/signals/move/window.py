"""The minutes at hand and those just before, for every ticker and scope, and what can be read off them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, Strings
from stream.support.kernel import helper, kernel

LAST_CLOSE = -1  # as the start of a move
SHORTEST_MINUTES = 5  # a quicker move is judged as if it had taken so long, or every twitch would be large
IDLE_WEIGHT = 0.5  # of an empty minute's variance: a silence is partly idle time
TICKER = "ticker"
MEAN_ABS = math.sqrt(2 / math.pi)  # of a standard normal


class Grid(NamedTuple):
    """For the kernels. Row k is the trading minute `offset` + k, and the columns are tickers, then scopes."""

    offset: int
    first: int  # the row of the first new minute
    returns: Array  # NaN without a bar
    path: Array  # the return since the open at the start of each row, and at the end of the last
    elapsed: Floats  # the share of a day's variance before each trading minute of the session, and in all
    interval: Ints  # of each row, as a row of the next two
    excess: Array  # a ticker's variance over the market's pattern, where it is far above; otherwise 1
    expected: Bools  # whether the ticker nearly always trades at that time of day


@dataclass
class Window:
    """A time is the number of trading minutes since the open. A subject is a column."""

    session: Session
    grid: Grid
    now: Array  # TRACK
    symbols: Strings
    scopes: list[str]
    sector: Ints  # each ticker's scope besides the market, or 0
    prices: Array  # of the new minutes
    time: int = 0  # the present. In a replay the arrays go further, and nothing may be read from there

    def __post_init__(self) -> None:
        self.market = len(self.symbols)  # its column; the sectors' follow
        self._values: dict[str, Array] = {}

    def value(self, name: str, c: int) -> float:
        """A part of a subject's track."""
        if name not in self._values:
            self._values[name] = self.now[name]
        return float(self._values[name].item(c))

    @property
    def began(self) -> int:
        return self.grid.offset + self.grid.first

    @property
    def ended(self) -> int:
        return self.grid.offset + len(self.grid.returns)

    def column(self, scope: str, symbol: str | None) -> int:
        if symbol is None:
            return self.market + self.scopes.index(scope)
        return self._index[symbol]

    def has(self, scope: str, symbol: str | None) -> bool:
        """A restart may have taken a sector away."""
        return scope in self.scopes if symbol is None else symbol in self._index

    def columns(self, symbols: Iterable[str]) -> list[int]:
        return [self._index[symbol] for symbol in symbols]

    @cached_property
    def _index(self) -> dict[str, int]:
        return dict(zip(self.symbols.tolist(), range(self.market), strict=True))

    def subject(self, c: int) -> tuple[str, str | None]:
        return (TICKER, self.symbols[c]) if c < self.market else (self.scopes[c - self.market], None)

    def is_open(self, c: int) -> bool:
        return bool(0 <= self.value("opened", c) < self.time)

    def scopes_of(self, c: int) -> list[int]:
        """The market, and then a ticker's sector."""
        sector = int(self.sector[c]) if c < self.market else 0
        return [] if c == self.market else [self.market, self.market + sector] if sector else [self.market]

    def members(self, c: int, time: int) -> Ints:
        """A scope's tickers that have traded by then."""
        opened = self.now["opened"][: self.market]
        inside = self.sector == c - self.market if c > self.market else True
        return np.flatnonzero((opened >= 0) & (opened < time) & inside)

    def level(self, c: int, time: int) -> float:
        return float(self.grid.path.item(time - self.grid.offset, c))

    def ret(self, c: int, start: int, time: int) -> float:
        """An unknown night counts as nothing. A scope too small for an index takes its tickers' mean."""
        if c >= self.market and not self.is_open(c):
            members = self.members(c, self.time)
            return float(self.rets(members, start, time).mean()) if len(members) else math.nan
        if start != LAST_CLOSE:
            return self.level(c, time) - self.level(c, start)
        gap = self.value("gap", c)
        return self.level(c, time) + (0.0 if math.isnan(gap) else gap)

    def rets(self, columns: Ints, start: int, time: int) -> Floats:
        path, offset = self.grid.path, self.grid.offset
        levels = path[time - offset, columns].astype(float)
        if start == LAST_CLOSE:
            return levels + np.nan_to_num(self.now["gap"][columns])
        return levels - path[start - offset, columns]

    def deviation(self, c: int, start: int, time: int) -> float:
        """The usual size of the return, as expected before the day began."""
        if start == LAST_CLOSE:
            return self.value("day_scale", c)
        grid = self.grid
        share = span_share(
            grid.returns, grid.elapsed, grid.interval, grid.excess, grid.offset, c, start, time
        )
        return math.sqrt(self.value("variance", c) * share)

    def deviations(self, columns: Ints, start: int, time: int) -> Floats:
        """Roughly, by the market's pattern."""
        if start == LAST_CLOSE:
            return self.now["day_scale"][columns]
        elapsed = self.grid.elapsed
        return np.sqrt(
            self.now["variance"][columns] * max(elapsed[time] - elapsed[start], least(elapsed, time))
        )

    def volatility_ratio(self, c: int, start: int, time: int) -> float:
        """Volatility in these minutes over the day's forecast. NaN with only a few bars."""
        grid, span = self.grid, slice(start - self.grid.offset, max(time, start) - self.grid.offset)
        return _mean_size(grid.returns[span, c].copy(), grid.elapsed[start:]) / math.sqrt(
            self.value("variance", c)
        )

    def market_part(self, c: int, start: int, time: int) -> float:
        """NaN where there is no market."""
        if not self.is_open(self.market):
            return math.nan
        if start == LAST_CLOSE and math.isnan(self.value("gap", c)):
            return self.value("beta", c) * self.level(self.market, time)
        return self.value("beta", c) * self.ret(self.market, start, time)

    def price(self, c: int, time: int) -> float:
        if c >= self.market:
            return math.nan
        k = time - 1 - self.began
        while k >= 0 and math.isnan(self.prices[k, c]):
            k -= 1
        # Printed and read back, so that a float32's 12.34 is not 12.340000152587891.
        return float(str(self.prices[k, c] if k >= 0 else np.float32(self.value("price", c))))


@helper
def least(elapsed: Floats, time: int) -> float:
    """The share of the day's variance in the SHORTEST_MINUTES up to `time`, or in the day's first."""
    end = min(max(time, SHORTEST_MINUTES), len(elapsed) - 1)
    return elapsed[end] - elapsed[max(end - SHORTEST_MINUTES, 0)]


@kernel
def span_share(
    returns: Array, elapsed: Floats, interval: Ints, excess: Array, offset: int, c: int, start: int, time: int
) -> float:
    """The share of a day's variance against which a move from `start` to `time` is judged."""
    share = 0.0
    for minute in range(time - 1, start - 1, -1):
        k = minute - offset
        weight = IDLE_WEIGHT if math.isnan(returns[k, c]) else 1.0
        share += (elapsed[minute + 1] - elapsed[minute]) * excess[interval[k], c] * weight
    return max(share, least(elapsed, time) * excess[interval[time - 1 - offset], c])


@kernel
def _mean_size(returns: Array, elapsed: Floats) -> float:
    """The volatility of a whole day at this pace, by the mean absolute return."""
    total, count = 0.0, 0
    for k in range(len(returns)):
        if not math.isnan(returns[k]):
            total, count = total + abs(returns[k]) / math.sqrt(elapsed[k + 1] - elapsed[k]), count + 1
    return total / count / MEAN_ABS if count >= SHORTEST_MINUTES else math.nan
