"""Estimators of the integrated quarticity ∫σ⁴, which sets the sampling error of the variance measures."""

import math

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_returns, multipower_variation, not_ready
from consumers.statistics.measures.variance import neighbour_medians, neighbour_minima, realized_variance
from stream.support.arrays import Floats


def realized_quarticity(returns: ArrayLike) -> Floats:
    """RQ = m/3 · Σ r⁴. Not robust to jumps. Barndorff-Nielsen and Shephard (2002)."""
    r = as_returns(returns)
    return r.shape[-1] / 3 * realized_variance(r * r)


def tripower_quarticity(returns: ArrayLike, skip: int = 0) -> Floats:
    """TPQ = m · m/(m − 2(1 + skip)) · μ_(4/3)^−3 · Σ Π|r|^(4/3), over three returns `skip` apart."""
    return multipower_variation(returns, 3, 4, skip)


def quadpower_quarticity(returns: ArrayLike, skip: int = 0) -> Floats:
    """QPQ = m · m/(m − 3(1 + skip)) · π²/4 · Σ Π|r|, over four returns `skip` apart."""
    return multipower_variation(returns, 4, 4, skip)


def min_rq(returns: ArrayLike) -> Floats:
    """MinRQ = π/(3π − 8) · m²/(m − 1) · Σ min(|r_i|, |r_(i−1)|)⁴. Andersen, Dobrev and Schaumburg (2012)."""
    squares = np.square(as_returns(returns))
    m = squares.shape[-1]
    if m < 2:
        return not_ready(squares)
    return math.pi / (3 * math.pi - 8) * m * m / (m - 1) * realized_variance(neighbour_minima(squares))


def med_rq(returns: ArrayLike) -> Floats:
    """MedRQ = 3π/(9π + 72 − 52√3) · m²/(m − 2) · Σ med(three neighbouring |r|)⁴. Same source as MinRQ."""
    squares = np.square(as_returns(returns))
    m = squares.shape[-1]
    if m < 3:
        return not_ready(squares)
    scale = 3 * math.pi / (9 * math.pi + 72 - 52 * math.sqrt(3)) * m * m / (m - 2)
    return scale * realized_variance(neighbour_medians(squares))
