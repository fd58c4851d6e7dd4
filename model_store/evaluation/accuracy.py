"""Tests of forecasts against what happened."""

import math
from dataclasses import dataclass

import numpy as np

from model_store.evaluation.newey_west import regress, two_sided_p, usual_lags
from stream.support.arrays import Array, Bools, Floats


@dataclass(frozen=True)
class Coverage:
    rate: float  # of breaches
    kupiec_p: float  # that the rate is the stated one
    christoffersen_p: float  # that it is, and that breaches do not cluster


@dataclass(frozen=True)
class MincerZarnowitz:
    alpha: float
    beta: float
    r_squared: float
    p_value: float  # of alpha = 0 and beta = 1 together


def theil_u(actual: Floats, forecast: Floats, previous: Floats) -> float:
    """√(Σ((f − y) / y₋₁)² / Σ((y − y₋₁) / y₋₁)²): below 1 it beats "no change" (Lipták 3.29)."""
    ours, naive = (np.nansum(((guess - actual) / previous) ** 2) for guess in (forecast, previous))
    return math.sqrt(ours / naive) if naive > 0 else math.nan


def mincer_zarnowitz(actual: Floats, forecast: Floats, dates: Array, horizon: int = 1) -> MincerZarnowitz:
    """Regress actual = α + β forecast (Lipták 3.27), with a Wald test on Newey-West errors."""
    n_days, size = len(np.unique(dates)), np.abs(actual).mean()
    if n_days < 5 or not np.ptp(forecast) > 1e-9 * size or not np.ptp(actual) > 0:
        return MincerZarnowitz(*[math.nan] * 4)
    x = np.column_stack([np.ones(len(actual)), forecast / size])
    values, matrix, residuals = regress(actual / size, x, dates, usual_lags(n_days, horizon))
    wald = (values - [0, 1]) @ np.linalg.pinv(matrix) @ (values - [0, 1])
    r_squared = 1 - residuals.var() / (actual / size).var()
    return MincerZarnowitz(float(values[0] * size), float(values[1]), float(r_squared), math.exp(-wald / 2))


def diebold_mariano(loss: Floats, other_loss: Floats, dates: Array, horizon: int = 1) -> tuple[float, float]:
    """The t-statistic of the mean of loss − other_loss, negative if the first is better, and its p-value."""
    n_days, difference = len(np.unique(dates)), loss - other_loss
    if n_days < 5 or not np.ptp(difference) > 0:
        return math.nan, math.nan
    mean, variance, _ = regress(difference, np.ones((len(loss), 1)), dates, usual_lags(n_days, horizon))
    t = float(mean[0] / np.sqrt(variance[0, 0]))
    return t, two_sided_p(t)


def coverage_tests(breaches: Bools, chance: float, series: Array | None = None) -> Coverage:
    """Kupiec's likelihood ratio (χ² with 1 degree), and Christoffersen's of conditional coverage (with 2).

    Breaches are in order of time, within each of the `series` if there are several.
    """
    n, hits = len(breaches), int(breaches.sum())
    kupiec = 2 * (_best_log_likelihood(breaches) - hits * math.log(chance) - (n - hits) * math.log1p(-chance))
    joined = slice(None) if series is None else series[1:] == series[:-1]
    before, after = breaches[:-1][joined], breaches[1:][joined]
    apart = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    independence = 2 * (apart - _best_log_likelihood(after))
    return Coverage(
        hits / n, two_sided_p(math.sqrt(max(kupiec, 0))), math.exp(-max(kupiec + independence, 0) / 2)
    )


def _best_log_likelihood(outcomes: Bools) -> float:
    hits = int(outcomes.sum())
    return sum(count * math.log(count / len(outcomes)) for count in (hits, len(outcomes) - hits) if count)
