"""Estimators that leave jumps out by a threshold, and the local variance that sets it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_returns, not_ready, require_at_least, scaled_products
from consumers.statistics.measures.variance import med_rv, realized_variance
from stream.support.arrays import Bools, Floats

_PASSES = 4  # of the local variance; a fixed number, so that a row never depends on the others


def is_ordinary(returns: Floats, deviations: float = 4) -> Bools:
    """Whether |r| ≤ `deviations` · √MedRV · m^−0.47: the truncation of Mancini (2009), scaled by the day.

    Where most prices are flat MedRV is zero and gives no scale; nothing is truncated then.
    """
    require_at_least(1, deviations=deviations)
    limit = deviations * np.sqrt(med_rv(returns)) * max(returns.shape[-1], 1) ** -0.47
    return ~(np.abs(returns) > np.where(limit > 0, limit, np.inf)[..., None])


def truncated_rv(returns: ArrayLike, deviations: float = 4, pattern: Floats | float = 1) -> Floats:
    """TRV = Σ r² over the returns within `deviations` · √MedRV · m^−0.47. Mancini (2009).

    Returns are judged after division by `pattern`, their relative standard deviations; without one a steep
    open is taken for jumps.
    """
    r = as_returns(returns)
    return realized_variance(r * is_ordinary(r / pattern, deviations)) if r.shape[-1] >= 3 else not_ready(r)


def local_variance(returns: ArrayLike, window: int = 25, deviations: float = 3) -> Floats:
    """Each return's variance, from up to `window` returns on either side but not from it or its neighbours.

    A Gaussian-weighted mean of r², repeated without the returns beyond `deviations` local standard
    deviations. Corsi, Pirino and Renò (2010), corrected for what that cuts from a normal. It looks ahead.
    """
    from scipy.ndimage import correlate1d

    squares = np.square(as_returns(returns))
    require_at_least(2, window=window, deviations=deviations)
    lags = np.arange(-window, window + 1)
    weights = np.exp(-((lags / window) ** 2) / 2) * (np.abs(lags) > 1)
    kept_variance = 1 - 2 * deviations * _density(deviations) / math.erf(deviations / math.sqrt(2))

    def mean(kept: Bools) -> Floats:
        total, count = (
            correlate1d(x, weights, mode="constant") for x in (squares * kept, kept.astype(float))
        )
        return total / np.where(count > 0, count, np.nan)

    variance = mean(np.ones(squares.shape, bool))
    for _ in range(_PASSES):
        trimmed = mean(squares <= deviations**2 * variance) / kept_variance
        # Among flat prices trimming would leave only zeros, and make every tick a jump.
        variance = np.where(trimmed > 0, trimmed, variance)
    return variance


def threshold_bipower(
    returns: ArrayLike, deviations: float = 3, window: int = 25, pattern: Floats | float = 1
) -> Floats:
    """Bipower variation in which a return beyond `deviations` local standard deviations is cut down.

    It is replaced by the mean size of a normal return beyond that threshold, which keeps the estimator
    unbiased without jumps: the corrected form of Corsi, Pirino and Renò (2010). `pattern` is as in
    `truncated_rv`.
    """
    sizes = np.abs(as_returns(returns))
    if sizes.shape[-1] < 4:
        return not_ready(sizes)
    sigma = np.sqrt(local_variance(sizes / pattern, window, deviations)) * pattern
    beyond = 2 * _density(deviations) / math.erfc(deviations / math.sqrt(2))
    return scaled_products(np.where(sizes > deviations * sigma, beyond * sigma, sizes), 2, 2)


def _density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
