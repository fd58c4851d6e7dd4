"""Realized variance, its signed halves, and the estimators that use neighbours to leave jumps out.

Each takes log returns shaped [..., m] and gives NaN where m is too small.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import (
    as_returns,
    multipower_variation,
    not_ready,
    ratio,
    sum_of_products,
)
from stream.support.arrays import Floats


class Semivariances(NamedTuple):
    rs_pos: Floats
    rs_neg: Floats


def realized_variance(returns: ArrayLike) -> Floats:
    """RV = Σ r². Andersen, Bollerslev, Diebold and Labys (2001).

    >>> float(realized_variance([3, -4]))
    25.0
    """
    r = as_returns(returns)
    return sum_of_products(r, r) if r.shape[-1] else not_ready(r)


def bipower_variation(returns: ArrayLike, skip: int = 0) -> Floats:
    """BPV = π/2 · m/(m − 1 − skip) · Σ |r_i||r_(i−1−skip)|. Barndorff-Nielsen and Shephard (2004).

    Skipping returns breaks the correlation that bid-ask bounce puts between neighbours.
    """
    return multipower_variation(returns, 2, 2, skip)


def average_bipower(returns: ArrayLike, max_skip: int = 4) -> Floats:
    """The mean of the skip-0 to skip-`max_skip` bipower variations. Patton and Sheppard (2009), 3.1."""
    r = as_returns(returns)
    return sum((bipower_variation(r, q) for q in range(max_skip)), bipower_variation(r, max_skip)) / (
        max_skip + 1
    )


def tripower_variation(returns: ArrayLike, skip: int = 0) -> Floats:
    """TPV = μ_(2/3)^−3 · m/(m − 2) · Σ (|r_i||r_(i−1)||r_(i−2)|)^(2/3). Barndorff-Nielsen and Shephard."""
    return multipower_variation(returns, 3, 2, skip)


def min_rv(returns: ArrayLike) -> Floats:
    """MinRV = π/(π − 2) · m/(m − 1) · Σ min(|r_i|, |r_(i−1)|)². Andersen, Dobrev and Schaumburg (2012)."""
    sizes = np.abs(as_returns(returns))
    m = sizes.shape[-1]
    if m < 2:
        return not_ready(sizes)
    return math.pi / (math.pi - 2) * m / (m - 1) * realized_variance(neighbour_minima(sizes))


def med_rv(returns: ArrayLike) -> Floats:
    """MedRV = π/(6 − 4√3 + π) · m/(m − 2) · Σ med(|r_(i−1)|, |r_i|, |r_(i+1)|)². Same source as MinRV."""
    sizes = np.abs(as_returns(returns))
    m = sizes.shape[-1]
    if m < 3:
        return not_ready(sizes)
    scale = math.pi / (6 - 4 * math.sqrt(3) + math.pi) * m / (m - 2)
    return scale * realized_variance(neighbour_medians(sizes))


def semivariances(returns: ArrayLike) -> Semivariances:
    """RS⁺ = Σ r²·1(r > 0) and RS⁻ = Σ r²·1(r < 0). Barndorff-Nielsen, Kinnebrock and Shephard (2010)."""
    r = as_returns(returns)
    return Semivariances(realized_variance(np.maximum(r, 0)), realized_variance(np.minimum(r, 0)))


def signed_jump_variation(returns: ArrayLike) -> Floats:
    """RS⁺ − RS⁻: squared upward jumps less squared downward ones. Patton and Sheppard (2009)."""
    rs_pos, rs_neg = semivariances(returns)
    return rs_pos - rs_neg


def in_deviations(returns: Floats) -> Floats:
    """Each return over √(BPV/m), its row's standard deviation without jumps."""
    return ratio(returns, np.sqrt(bipower_variation(returns) / max(returns.shape[-1], 1))[..., None])


def neighbour_minima(sizes: Floats) -> Floats:
    """The smaller of each two neighbours."""
    return np.minimum(sizes[..., :-1], sizes[..., 1:])


def neighbour_medians(sizes: Floats) -> Floats:
    """The median of each three neighbours."""
    a, b, c = sizes[..., :-2], sizes[..., 1:-1], sizes[..., 2:]
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
