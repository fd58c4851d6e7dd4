"""Regressions whose standard errors allow for heteroskedasticity, serial correlation and common shocks."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from stream.support.arrays import Array, Floats


class Regression(NamedTuple):
    coefficients: Floats
    covariance: Floats
    residuals: Floats


def usual_lags(n_days: int, horizon: int = 1) -> int:
    """⌊4 (n / 100)^(2/9)⌋, or Patton and Sheppard's 2(h − 1) where that is more."""
    return max(math.floor(4 * (n_days / 100) ** (2 / 9)), 2 * (horizon - 1))


def regress(y: Floats, x: Floats, dates: Array, lags: int, weights: Floats | float = 1.0) -> Regression:
    """Least squares of y on x [observations, terms], by statsmodels. A column of zeros gets zeros.

    Scores are first summed over each date. With one ticker that is Newey and West's estimator; with many
    it is that of Patton and Sheppard's appendix A, also known as Driscoll and Kraay's.
    """
    from statsmodels.regression.linear_model import WLS
    from statsmodels.stats.sandwich_covariance import cov_nw_groupsum
    from statsmodels.tools.sm_exceptions import SingularMatrixWarning

    terms = x.shape[1]
    if not (np.isfinite(x).all() and np.isfinite(y * weights).all()):
        return Regression(np.full(terms, np.nan), np.full((terms, terms), np.nan), np.full(len(y), np.nan))
    sizes = np.abs(x).max(axis=0)  # terms differ in size by many powers of ten
    used = np.flatnonzero(sizes)
    with warnings.catch_warnings(action="ignore", category=SingularMatrixWarning):
        fitted = WLS(y, x[:, used] / sizes[used], weights).fit()
    unscale = np.eye(terms)[:, used] / sizes[used]
    day = np.unique(dates, return_inverse=True)[1]
    # Bartlett's weights, without the lags that are longer than the sample.
    covariance = cov_nw_groupsum(
        fitted, min(lags, day.max()), day, lambda n: 1 - np.arange(n + 1) / (lags + 1)
    )
    return Regression(unscale @ fitted.params, unscale @ covariance @ unscale.T, fitted.resid)


def two_sided_p(t: float) -> float:
    return math.erfc(abs(t) / math.sqrt(2))
