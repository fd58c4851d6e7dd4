"""Scores each forecast when its day closes."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from model_store.daily.alignment import moved
from model_store.har.design import Task
from model_store.har.fits import TAILS
from model_store.scoring import variance_errors
from stream.support.arrays import Floats, Ints
from stream.support.codec import State

SCORED_DAYS = 66
_STRETCH_RATE = 0.02  # in logs, for a day on which every forecast is breached
_MOST_STRETCH = 1.5
_KEPT = ("qlike", "bias", "coverage")  # the sums of each day, in the order of a checkpoint


@dataclass(frozen=True)
class Score:
    """Accuracy over all tickers and the last 66 days scored."""

    model: str
    horizon: int
    qlike: float
    bias: float  # mean of actual / forecast − 1: positive when forecasts are too low
    coverage: float  # share of actuals inside the 90% interval
    n: int
    # From close to close, at a horizon of one day.
    breach_rate: float = math.nan  # share of returns that lost more than the 99% value at risk
    close_to_close_bias: float = math.nan  # mean of return² / variance − 1
    n_returns: int = 0


class Scorer:
    """Holds one model's forecasts at one horizon until their days have closed."""

    def __init__(self, task: Task) -> None:
        self._model, self._horizon, self._average = task.model.name, task.horizon, task.average
        # By the day forecast, [tickers, 5]: forecast, lower, upper, and the sum and count of actuals.
        self._waiting: dict[int, Floats] = {}
        self._days: deque[list[float]] = deque(maxlen=SCORED_DAYS)
        self._stretch = [0.0, 0.0]  # of the lower and the upper bound, in logs

    def calibrate(self, forecasts: Floats) -> None:
        """Move the bounds in place, so that in the long run each is breached on 5% of days.

        A window's own errors understate those to come. Each breach pushes its bound out a little and
        each other day draws it in: adaptive conformal inference, tracking the quantile.
        """
        forecasts *= (1.0, math.exp(-self._stretch[0]), math.exp(self._stretch[1]))
        np.minimum(forecasts[:, 1], forecasts[:, 0], out=forecasts[:, 1])
        np.maximum(forecasts[:, 2], forecasts[:, 0], out=forecasts[:, 2])

    def expect(self, date: int, forecasts: Floats) -> None:
        """`forecasts` is [tickers, 3]: the forecast and its bounds, NaN where there is none."""
        self._waiting[date] = np.concatenate([forecasts, np.zeros((len(forecasts), 2))], axis=1)

    def observe(self, date: int, actual: Floats) -> None:
        """`actual` is NaN for a ticker without a sound day."""
        if self._average:
            known = ~np.isnan(actual)
            for waiting in self._waiting.values():
                waiting[known, 3] += actual[known]
                waiting[known, 4] += 1
        due = self._waiting.get(date)
        self._waiting = {day: waiting for day, waiting in self._waiting.items() if day > date}
        if due is None:
            return
        if self._average:
            actual = np.where(np.isnan(actual), np.nan, due[:, 3] / due[:, 4])
        scored = ~np.isnan(actual + due[:, 0])
        if n := np.count_nonzero(scored):
            actual, (forecast, lower, upper) = actual[scored], due[scored, :3].T
            breaches = np.count_nonzero(actual < lower), np.count_nonzero(actual > upper)
            # Many tickers are more evidence than one; overlapping horizons are less, and come so late
            # that a quicker rate would overshoot.
            rate = _STRETCH_RATE * min(math.sqrt(n), 5) / self._horizon
            for side, count in enumerate(breaches):
                moved_to = self._stretch[side] + rate * float(count / n - TAILS[0])
                self._stretch[side] = min(max(moved_to, -_MOST_STRETCH), _MOST_STRETCH)
            errors = variance_errors(actual, forecast, lower, upper)
            self._days.append([*(float(np.nansum(errors[name])) for name in _KEPT), float(n)])

    def score(self) -> Score | None:
        if not self._days:
            return None
        loss, bias, inside, n = map(sum, zip(*self._days, strict=True))
        return Score(self._model, self._horizon, loss / n, bias / n, inside / n, int(n))

    def clear(self) -> None:
        self._waiting = {}

    def regroup(self, former: Ints) -> None:
        self._waiting = {day: moved(waiting, former, np.nan) for day, waiting in self._waiting.items()}

    def state(self) -> State:
        waiting = [[day, values.copy()] for day, values in self._waiting.items()]
        return {"waiting": waiting, "days": list(self._days), "stretch": list(self._stretch)}

    def restore(self, state: State) -> None:
        self._waiting = {day: values.copy() for day, values in state["waiting"]}
        self._days = deque(state["days"], maxlen=SCORED_DAYS)
        self._stretch = list(state["stretch"])
