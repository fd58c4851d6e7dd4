"""Value at risk and expected shortfall from one model's variances, scored as days close."""

from collections import deque

import numpy as np

from model_store.daily.alignment import moved
from model_store.priors import PRIORS
from model_store.risk.baseline_variance import day_weight
from model_store.scoring import return_errors
from stream.support.arrays import Floats, Ints
from stream.support.codec import State

TAIL = 0.01
COLUMNS = ("close_to_close_variance", "close_to_close_vol", "value_at_risk_99", "expected_shortfall_99")

_STEP, _BINS = 0.05, 400  # losses of up to 20 standard deviations; a larger one counts as that
_MIDDLES = _STEP * (np.arange(_BINS) + 0.5)
_PRIOR_DAYS, _MEMORY = 250.0, 1000.0


def _student(degrees: float) -> Floats:
    """The chance of each bin of losses under Student's t with variance 1. Gains join the first."""
    density = (1 + _MIDDLES**2 / (degrees - 2)) ** (-(degrees + 1) / 2)
    chances = density / density.sum() / 2
    chances[0] += 0.5
    return chances


_PRIOR = _PRIOR_DAYS * _student(PRIORS["tail_degrees"])


class Tails:
    """A fading histogram of all tickers' losses, each in its own forecast's standard deviations.

    This is filtered historical simulation. Student's t stands in until there are days enough.
    """

    def __init__(self, weights: Floats | None = None) -> None:
        self.weights = _PRIOR.copy() if weights is None else weights.copy()

    def add(self, standardized: Floats) -> None:
        """One day's returns."""
        if n := len(standardized):
            bins = np.minimum(np.maximum(-standardized / _STEP, 0), _BINS - 1).astype(np.intp)
            self.weights *= 1 - 1 / _MEMORY
            self.weights += np.bincount(bins, minlength=_BINS) * (day_weight(n) / n)

    def measures(self) -> tuple[float, float]:
        """The loss that is passed with the chance TAIL, and the mean loss beyond it."""
        beyond = self.weights[::-1].cumsum()
        tail = TAIL * beyond[-1]
        index = _BINS - 1 - int(beyond.searchsorted(tail))
        inside = tail - (beyond[_BINS - 1 - index] - self.weights[index])
        top = _STEP * (index + 1)
        value = top - _STEP * inside / self.weights[index]
        losses = (self.weights[index + 1 :] * _MIDDLES[index + 1 :]).sum() + inside * (value + top) / 2
        return float(value), float(losses / tail)


class Risk:
    def __init__(self, scored_days: int) -> None:
        self.tails = Tails()
        self._date = 0  # the day forecast
        self._waiting = np.empty((0, 2))  # by ticker: the standard deviation, and value at risk
        self._days: deque[list[float]] = deque(maxlen=scored_days)

    def forecast(self, date: int, variance: Floats, days_per_year: float) -> dict[str, Floats]:
        sd, (value, shortfall) = np.sqrt(variance), self.tails.measures()
        self._date, self._waiting = date, np.column_stack([sd, value * sd])
        columns = variance, sd * days_per_year**0.5, value * sd, shortfall * sd
        return dict(zip(COLUMNS, columns, strict=True))

    def observe(self, date: int, returns: Floats) -> None:
        if date != self._date:
            return
        known = np.isfinite(returns / self._waiting[:, 0])
        if n := np.count_nonzero(known):
            sd, value = self._waiting[known].T
            self.tails.add(returns[known] / sd)
            errors = return_errors(returns[known], sd**2, value)
            squares = errors["close_to_close_bias"].sum() + n  # as checkpoints hold it
            self._days.append([float(errors["breach_rate"].sum()), float(squares), float(n)])

    def score(self) -> tuple[float, float, int]:
        """The share of breaches, the mean of return² / variance − 1, and the number of returns."""
        if not self._days:
            return np.nan, np.nan, 0
        breaches, squares, n = map(sum, zip(*self._days, strict=True))
        return breaches / n, squares / n - 1, int(n)

    def regroup(self, former: Ints) -> None:
        self._waiting = moved(self._waiting, former, np.nan)

    def state(self) -> State:
        days = list(self._days)
        return {"tails": self.tails.weights, "date": self._date, "waiting": self._waiting, "days": days}

    def restore(self, state: State) -> None:
        self.tails, self._date = Tails(state["tails"]), state["date"]
        self._waiting, self._days = state["waiting"].copy(), deque(state["days"], self._days.maxlen)
