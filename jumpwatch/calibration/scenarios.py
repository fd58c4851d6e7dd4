"""Markets with no co-jumps, drawn a minute at a time.

They share no code with the market simulator, and no shape with the detectors' built-in one. Nothing is
fitted on the five that are named here.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from consumers.engine.ticker.prices import day_returns, dispersion
from consumers.signals.jump.preset import DayTests
from stream.bars import BarBatch
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.support.arrays import Array, Floats, Ints
from stream.support.kernel import allocating

MINUTES, INTERVAL = 390, 5
INTERVALS = MINUTES // INTERVAL
SECTORS = 5
MISSING = 0.02  # of minutes
TICK = 0.01


@dataclass(frozen=True)
class Scenario:
    name: str
    shape: Callable[[Floats], Floats]  # volatility at each minute from the open, on any scale
    across_days: float = 0.3  # standard deviation of log volatility from day to day
    persistence: float = 0.9  # its autocorrelation
    within_day: float = 0.2  # standard deviation of log volatility around the day's level
    half_life_minutes: float = 90.0  # of that part
    shared: float = 0.5  # part of each movement in volatility that all tickers have in common
    correlation: float = 0.3  # of two tickers, on average
    sector_correlation: float = 0.1  # added within a sector
    factor_swings: float = 0.0  # of the market factor's own log volatility, both across and within days
    prices: tuple[float, float] = (20.0, 300.0)
    ranges: bool = False  # whether its bars have highs and lows


# fmt: off
SCENARIOS = (
    Scenario("steep open", lambda t: 1 + 4.5 * np.exp(-t / 12) + 0.5 * (t / MINUTES) ** 8),
    Scenario(
        "gentle U", lambda t: 0.89 + 0.75 * np.exp(-t / 39) + 0.25 * np.exp((t - MINUTES) / 39),
        across_days=0.4, persistence=0.97, within_day=0.12, half_life_minutes=200, correlation=0.2,
        ranges=True,
    ),
    Scenario(
        "slow open, 14:00 bump", lambda t: 1 + 6 / np.sqrt(t + 4) + 0.6 * np.exp(-(((t - 275) / 12) ** 2)),
        persistence=0.6, shared=0.9, correlation=0.45,
    ),
    Scenario(
        "restless volatility", lambda t: 1 + 2 * np.exp(-t / 30) + 1.2 * np.exp((t - MINUTES) / 10),
        across_days=0.5, persistence=0.8, within_day=0.3, half_life_minutes=60, shared=0.3,
        factor_swings=0.1,
    ),
    Scenario(
        "cheap stocks", lambda t: 1 + 2.5 * np.exp(-t / 20), prices=(4.0, 20.0), shared=0.1, ranges=True
    ),
)
# fmt: on


SURGES = {"doubles at 14:00": (270, 2.0), "triples overnight": (0, 3.0)}


class Surge(NamedTuple):
    """All volatility is higher by `factor` from `minute` of one day on."""

    day: int
    minute: int
    factor: float


@dataclass(frozen=True, slots=True)
class Day:
    session: Session
    open: Floats  # by ticker
    close: Floats  # [tickers, minutes], like the next two; NaN where there is no bar
    high: Floats | None
    low: Floats | None

    def tests(self, interval: int = INTERVAL) -> tuple[Session, DayTests]:
        """The day as the engine would hand it to a detector."""
        session, rows = replace(self.session, interval=interval), np.arange(len(self.open))
        price, ret, span = day_returns(self.close, self.open, rows, session.edges, MINUTES, 0)
        spread = np.nan if self.high is None or self.low is None else self.high - self.low
        ranges = (spread / self.close).astype(np.float32)
        return session, DayTests.of(
            ret, span, price, _dispersions(self.close, ranges, self.open, session.edges)
        )

    def bars(self) -> BarBatch:
        minute, code = np.nonzero(~np.isnan(self.close.T))
        high, low = (None if part is None else part[code, minute] for part in (self.high, self.low))
        opens = np.where(minute == 0, self.open[code], np.nan)
        symbols = [f"{row:06}" for row in range(len(self.open))]
        stamps = self.session.open + minute
        return BarBatch(symbols, code.astype(np.int32), stamps, self.close[code, minute], opens, high, low)


def simulate(
    scenario: Scenario,
    tickers: int,
    seed: tuple[int, ...],
    lone_jumps: float = 0.0,
    surge: Surge | None = None,
) -> Iterator[Day]:
    """Days without end. Each ticker jumps on its own `lone_jumps` times a day, by 6 to 15 deviations."""
    rng = np.random.default_rng([*seed, tickers, *scenario.name.encode()])
    # A ticker's departure from the usual shape is more or less steep.
    variance = scenario.shape(np.arange(0.5, MINUTES, dtype=np.float64)) ** (
        2 * rng.uniform(0.8, 1.2, (tickers, 1))
    )
    variance *= (rng.lognormal(math.log(0.015), 0.3, (tickers, 1))) ** 2 / variance.sum(axis=1, keepdims=True)
    deviation = np.sqrt(variance).astype(np.float32)
    cheapest, dearest = scenario.prices
    first_price = cheapest * (dearest / cheapest) ** rng.random((tickers, 1))
    market = np.sqrt(scenario.correlation) * rng.uniform(0.75, 1.25, (tickers, 1))
    own = np.sqrt(1 - market**2 - scenario.sector_correlation)
    sector = np.arange(tickers) % SECTORS

    def volatility_shocks(columns: int) -> Floats:
        draws = rng.standard_normal((tickers + 1, columns))
        return math.sqrt(scenario.shared) * draws[:1] + math.sqrt(1 - scenario.shared) * draws[1:]

    # Row j holds the weight of the j-th shock in each interval of a stationary AR(1).
    kept, lag = 0.5 ** (INTERVAL / scenario.half_life_minutes), np.arange(INTERVALS)
    weights = np.triu(kept ** np.abs(lag - lag[:, None]))
    weights[1:] *= math.sqrt(1 - kept * kept)

    level = volatility_shocks(1)
    price = first_price
    for day, session in enumerate(_sessions()):
        level = scenario.persistence * level + math.sqrt(1 - scenario.persistence**2) * volatility_shocks(1)
        moving = scenario.across_days * level + scenario.within_day * volatility_shocks(INTERVALS) @ weights
        sigma = np.exp(moving).astype(np.float32).repeat(INTERVAL, axis=1) * deviation
        if surge and day >= surge.day:
            sigma[:, surge.minute * (day == surge.day) :] *= surge.factor
        swing = np.exp(
            scenario.factor_swings * (rng.standard_normal() + rng.standard_normal(INTERVALS) @ weights)
        )
        common = rng.standard_normal((SECTORS + 1, MINUTES))
        shocks = market * (swing.repeat(INTERVAL) * common[-1]) + own * rng.standard_normal(
            sigma.shape, np.float32
        )
        shocks += (math.sqrt(scenario.sector_correlation) * common)[sector]
        hit = np.unravel_index(rng.integers(sigma.size, size=rng.poisson(lone_jumps * tickers)), sigma.shape)
        shocks[hit] += (
            rng.uniform(6, 15, len(hit[0])) * rng.choice([-1, 1], len(hit[0])) * math.sqrt(INTERVAL)
        )
        ret = sigma * shocks
        # Each night draws the price back toward its first, so that it stays as cheap or as dear as it was.
        opening = (
            price
            * (first_price / price) ** 0.02
            * np.exp(6 * sigma[:, 180:181] * rng.standard_normal(price.shape))
        )
        path = opening * np.exp(ret.cumsum(axis=1))
        price, close, high, low = path[:, -1:], _quoted(path), None, None
        close.put(rng.integers(sigma.size, size=rng.poisson(MISSING * sigma.size)), np.nan)
        if scenario.ranges:  # the extremes of a Brownian bridge
            reach = np.sqrt(
                ret * ret + 2 * sigma * sigma * rng.standard_exponential((2, *ret.shape), np.float32)
            )
            high, low = _quoted(path * (1 + (reach[0] - ret) / 2)), _quoted(path * (1 - (reach[1] + ret) / 2))
        yield Day(session, _quoted(opening)[:, 0], close, high, low)


def _quoted(price: Floats) -> Floats:
    return np.maximum(np.rint(price / TICK), 1) * TICK


def _sessions() -> Iterator[Session]:
    return (s for s in Calendar().sessions(dt.date(2001, 1, 1)) if s.n_minutes == MINUTES)


@allocating
def _dispersions(close: Floats, ranges: Array, opens: Floats, edges: Ints) -> Floats:
    out = np.empty((len(close), len(edges) - 1))
    for row in range(len(close)):
        for k in range(len(edges) - 1):
            out[row, k] = dispersion(close[row], ranges[row], opens[row], edges[k], edges[k + 1])
    return out
