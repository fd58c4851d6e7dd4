"""Markets with no co-jumps, drawn an interval at a time so that thousands of days take seconds.

They share no code with the market simulator, and no shape with the adaptive preset's built-in one.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from stream.calendars.session import Session
from stream.support.arrays import Floats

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


# fmt: off
SCENARIOS = (
    Scenario("steep open", lambda t: 1 + 4.5 * np.exp(-t / 12) + 0.5 * (t / MINUTES) ** 8),
    Scenario(
        "gentle U", lambda t: 0.89 + 0.75 * np.exp(-t / 39) + 0.25 * np.exp((t - MINUTES) / 39),
        across_days=0.4, persistence=0.97, within_day=0.12, half_life_minutes=200, correlation=0.2,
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
    Scenario("cheap stocks", lambda t: 1 + 2.5 * np.exp(-t / 20), prices=(4.0, 20.0), shared=0.1),
)
# fmt: on


@dataclass(frozen=True, slots=True)
class Day:
    session: Session
    ret: Floats  # [tickers, intervals], like the next two
    span: Floats
    price: Floats


def simulate(
    scenario: Scenario, tickers: int, seed: tuple[int, ...], lone_jumps: float = 0.0
) -> Iterator[Day]:
    """Days without end. Each ticker jumps on its own `lone_jumps` times a day, by 6 to 15 deviations."""
    rng = np.random.default_rng([*seed, tickers, *scenario.name.encode()])
    # A ticker's departure from the usual shape is more or less steep.
    variance = scenario.shape(np.arange(0.5, MINUTES, dtype=np.float64)) ** (
        2 * rng.uniform(0.8, 1.2, (tickers, 1))
    )
    variance *= (rng.lognormal(math.log(0.015), 0.3, (tickers, 1))) ** 2 / variance.sum(axis=1, keepdims=True)
    variance = variance.reshape(tickers, INTERVALS, INTERVAL)
    whole, last_minute = np.sqrt(variance.sum(axis=2)), np.sqrt(variance[:, :, -1])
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
    for day in count():
        level = scenario.persistence * level + math.sqrt(1 - scenario.persistence**2) * volatility_shocks(1)
        moving = np.exp(
            scenario.across_days * level + scenario.within_day * volatility_shocks(INTERVALS) @ weights
        )
        common = rng.standard_normal((SECTORS + 1, INTERVALS))
        swing = np.exp(
            scenario.factor_swings * (rng.standard_normal() + rng.standard_normal(INTERVALS) @ weights)
        )
        shocks = market * swing * common[-1] + math.sqrt(scenario.sector_correlation) * common[sector]
        shocks += own * rng.standard_normal(moving.shape)
        path = (moving * whole * shocks).cumsum(axis=1)

        # Without its last minute an interval ends on the price before, a point on a Brownian bridge.
        short = rng.random(moving.shape) < MISSING
        part = last_minute[short] / whole[short]
        bridge = part * shocks[short] + np.sqrt(1 - part * part) * rng.standard_normal(len(part))
        path[short] -= moving[short] * last_minute[short] * bridge
        span = INTERVAL - np.diff(short.astype(float), prepend=0)

        if lone_jumps:
            hit = rng.random(moving.shape) < lone_jumps / INTERVALS
            jumps = np.zeros(moving.shape)
            jumps[hit] = rng.uniform(6, 15, hit.sum()) * rng.choice([-1, 1], hit.sum())
            path += (jumps * moving * whole).cumsum(axis=1)

        opening = first_price + TICK * rng.random((tickers, 1))
        price = np.maximum(np.rint(opening * np.exp(np.c_[np.zeros(tickers), path]) / TICK), 1) * TICK
        yield Day(_session(day), np.diff(np.log(price)), span, price[:, 1:].copy())


def _session(day: int) -> Session:
    start = day * 1440
    close = start + MINUTES
    return Session(dt.date(1970, 1, 1) + dt.timedelta(day), start, close, close, close, INTERVAL, MINUTES)
