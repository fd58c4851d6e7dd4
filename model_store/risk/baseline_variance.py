"""What an ordinary session and night are like for each ticker, whichever models are chosen."""

from typing import NamedTuple

import numpy as np

from model_store.daily.alignment import moved
from model_store.priors import PRIORS
from stream.support.arrays import Floats, Ints
from stream.support.codec import State

# Log RV is averaged over about a day, a week and a month, with the weights of the starting log-HAR.
_RATES = np.array([1, 1 / 3, 1 / 12])
_SLOPES = np.array([0.3, 0.37, 0.33])
_MOST_SESSION, _MOST_RETURN = 10.0, 60.0  # times the baseline, so that one collapse does not rule a year
_OWN_MEMORY, _POOL_MEMORY = 250.0, 120.0  # days
# How many days the pool is worth to a ticker, and the prior to the pool.
_NIGHT_DAYS, _REST_DAYS, _PRIOR_DAYS = 30.0, 60.0, 20.0
_LEAST_REST = 0.1
_LONG_MEMORY = 180.0  # days, of the long-run level


class Levels(NamedTuple):
    """Each ticker's RV on an ordinary day: its mean, and the geometric mean, which wild days hardly move."""

    recent: Floats
    long_run: Floats
    typical_recent: Floats
    typical_long_run: Floats
    days: Floats  # that they rest on


class BaselineVariance:
    """The variance from close to close is a session's RV times `night` + `rest`.

    `night` is the overnight return's part. `rest` is near 1, but for what RV misses, such as trends within
    the day. Both are ratios of sums in which each day is divided by a rough forecast of its RV, so that
    wild days count no more than calm ones. A break is long if it spans a weekend or a holiday.
    """

    def __init__(self) -> None:
        self._levels = np.empty((0, len(_RATES)))
        self._days = np.empty(0)
        self._long = np.empty((0, 2))  # the long-run means of RV, and of its logarithm
        # Each pair holds a sum of what came, and a sum of what it is measured against.
        self._own_night, self._own_rest = np.empty((0, 2)), np.empty((0, 2))
        self._night, self._rest = np.zeros((2, 2)), np.zeros(2)  # the night's by length of break
        self._weekdays = np.zeros((7, 2))
        self._rough = np.empty(0)

    def session(self, weekday: int) -> Floats:
        """Each ticker's RV to expect on an ordinary day. NaN before its first."""
        return self._rough * _shrunk(self._weekdays[weekday], self._usual(), _PRIOR_DAYS / 2)

    def weekday_factors(self) -> Floats:
        """From Monday: each weekday's RV over that of an average day."""
        return _shrunk(self._weekdays.T, self._usual(), _PRIOR_DAYS / 2) / self._usual()

    def levels(self) -> Levels:
        mean, log = np.where(self._days > 0, self._long.T, np.nan)
        return Levels(self._rough * self._usual(), mean, self._rough, np.exp(log), self._days)

    def night(self, long: bool, round_the_clock: bool) -> Floats:
        return self._pooled_night(long, round_the_clock) * _shrunk(self._own_night.T, 1.0, _NIGHT_DAYS / 2)

    def rest(self) -> Floats:
        pooled = _shrunk(self._rest, 1.0, _PRIOR_DAYS)
        return np.maximum(_shrunk(self._own_rest.T, pooled, _REST_DAYS), _LEAST_REST)

    def observe_returns(
        self,
        rv: Floats,
        gap: Floats,
        rest: Floats,
        weights: Floats,
        long: bool,
        round_the_clock: bool,
        fewest: int = 0,
    ) -> None:
        """An ordinary day's RV, squared overnight return, and the rest of its squared return; or NaN.

        `weights` [2, tickers] say how far the last two are to be trusted. Under `fewest` tickers teach only
        their own rows, and not the pool.
        """
        session = np.minimum(rv / self._rough, _MOST_SESSION)
        pooled = self._pooled_night(long, round_the_clock)
        for value, weight, own, pool, unit in (
            (gap, weights[0], self._own_night, self._night[int(long)], pooled),
            (rest, weights[1], self._own_rest, self._rest, 1.0),
        ):
            value = np.minimum(np.maximum(value / self._rough, -_MOST_RETURN), _MOST_RETURN)
            if not len(rows := np.flatnonzero(np.isfinite(value + session))):
                continue
            pairs = np.column_stack([value[rows], session[rows]]) * weight[rows, None]
            own[rows] = own[rows] * (1 - 1 / _OWN_MEMORY) + pairs * (1, unit)
            if len(rows) >= fewest:
                _add_day(pool, pairs)

    def observe_session(self, rv: Floats, weekday: int, fewest: int = 0) -> None:
        """Call it last: it moves the baseline on to tomorrow."""
        ratio = np.minimum(rv / self._rough, _MOST_SESSION)
        if len(known := ratio[np.isfinite(ratio)]) >= max(fewest, 1):
            _add_day(self._weekdays[weekday], np.column_stack([known, np.ones(len(known))]))
        rows = np.flatnonzero(np.isfinite(rv))
        self._days[rows] += 1
        levels, days = self._levels[rows], self._days[rows, None]
        step = np.log(rv[rows, None]) - levels
        # Held near the month's level, so that a stuck or a broken price is soon forgotten.
        step += np.where(days > 1, np.clip(step[:, -1:], -3, 4) - step[:, -1:], 0)
        self._levels[rows] = levels + np.maximum(_RATES, 1 / days) * step
        log = (levels + step)[:, -1]
        seen = np.column_stack([np.exp(log), log])
        self._long[rows] += (seen - self._long[rows]) * np.maximum(1 / _LONG_MEMORY, 1 / days)
        self._update()

    def _usual(self) -> Floats:
        return _shrunk(self._weekdays.sum(axis=0), 1.2, _PRIOR_DAYS)

    def _pooled_night(self, long: bool, round_the_clock: bool) -> Floats:
        prior = PRIORS["nights"]["round_the_clock" if round_the_clock else "exchange"][long]
        return _shrunk(self._night[int(long)], prior, _PRIOR_DAYS)

    def _update(self) -> None:
        self._rough = np.where(self._days > 0, np.exp((self._levels * _SLOPES).sum(axis=1)), np.nan)

    def regroup(self, former: Ints) -> None:
        for name in _BY_TICKER:
            setattr(self, f"_{name}", moved(getattr(self, f"_{name}"), former, 0.0))
        self._update()

    def state(self) -> State:
        return {name: getattr(self, f"_{name}") for name in (*_BY_TICKER, "night", "rest", "weekdays")}

    def restore(self, state: State) -> None:
        for name, values in state.items():
            setattr(self, f"_{name}", values.copy())
        if "long" not in state:  # earlier formats reach back a month
            self._long = np.column_stack([np.exp(self._levels[:, -1]), self._levels[:, -1]])
        self._update()


_BY_TICKER = ("levels", "long", "days", "own_night", "own_rest")


def day_weight(tickers: int) -> float:
    """Tickers move together, so a day of many is worth only a few days of one."""
    return min(tickers**0.5, 5.0)


def _add_day(pool: Floats, pairs: Floats) -> None:
    pool *= 1 - 1 / _POOL_MEMORY
    pool += pairs.sum(axis=0) * (day_weight(len(pairs)) / len(pairs))


def _shrunk(sums: Floats, prior: Floats | float, weight: float) -> Floats:
    return (sums[0] + weight * prior) / (sums[1] + weight)
