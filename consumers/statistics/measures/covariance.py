"""Realized covariance and correlation: of every pair in a panel, or of two series."""

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_pair, as_panel, not_ready, ratio, sum_of_products
from stream.support.arrays import Floats


def realized_covariance(returns: ArrayLike, other: ArrayLike | None = None) -> Floats:
    """RCov = Σ x_i y_i. Barndorff-Nielsen and Shephard (2004).

    Of a panel [..., tickers, m] it is the matrix [..., tickers, tickers]; with `other`, one value a pair.
    """
    if other is None:
        panel = as_panel(returns, "tickers")
        return panel @ panel.swapaxes(-1, -2) * (1 if panel.shape[-1] else np.nan)
    x, y = as_pair(returns, other)
    return sum_of_products(x, y) if x.shape[-1] else not_ready(x)


def realized_correlation(returns: ArrayLike, other: ArrayLike | None = None) -> Floats:
    """RCov(x, y)/√(RV(x) RV(y)), shaped as `realized_covariance`. NaN for a price that never moved.

    >>> float(realized_correlation([1, -2, 2], [-2, 4, -4]))
    -1.0
    """
    covariance = realized_covariance(returns, other)
    if other is None:
        variances = np.diagonal(covariance, axis1=-2, axis2=-1)
        product = variances[..., :, None] * variances[..., None, :]
    else:
        product = realized_covariance(returns, returns) * realized_covariance(other, other)
    return np.clip(ratio(covariance, np.sqrt(product)), -1, 1)
