"""Standard errors that allow for heteroskedasticity, serial correlation and common shocks."""

import math

import numpy as np

from model_store.har.least_squares import solve_scaled
from stream.support.arrays import Array, Floats


def usual_lags(n_days: int, horizon: int = 1) -> int:
    """⌊4 (n / 100)^(2/9)⌋, or Patton and Sheppard's 2(h − 1) where that is more."""
    return max(math.floor(4 * (n_days / 100) ** (2 / 9)), 2 * (horizon - 1))


def covariance(x: Floats, residuals: Floats, weights: Floats, dates: Array, lags: int) -> Floats:
    """Of the coefficients of a regression on x [observations, terms]: Σ⁻¹ Ω Σ⁻¹, with Bartlett weights in Ω.

    Scores are first summed over each date. With one ticker that is Newey and West's estimator; with many
    it is that of Patton and Sheppard's appendix A, also known as Driscoll and Kraay's.
    """
    weighted = x * weights[:, None]
    day = np.unique(dates, return_inverse=True)[1]
    scores = np.array([np.bincount(day, column * residuals) for column in weighted.T], float).T
    long_run: Floats = scores.T @ scores
    for lag in range(1, min(lags, len(scores) - 1) + 1):
        lagged = scores[lag:].T @ scores[:-lag]
        long_run += (1 - lag / (lags + 1)) * (lagged + lagged.T)
    inverse = solve_scaled((weighted.T @ x)[None], np.eye(x.shape[1])[None])[0]
    return inverse @ long_run @ inverse


def regress(y: Floats, x: Floats, dates: Array, lags: int) -> tuple[Floats, Floats, Floats]:
    """Least squares of y on x [observations, terms]: coefficients, their covariance, and residuals."""
    coefficients = solve_scaled((x.T @ x)[None], (x.T @ y)[None, :, None])[0, :, 0]
    residuals = y - x @ coefficients
    return coefficients, covariance(x, residuals, np.ones(len(y)), dates, lags), residuals


def two_sided_p(t: float) -> float:
    return math.erfc(abs(t) / math.sqrt(2))
