"""The Lee and Mykland test: is this return a jump?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_returns, require_at_least
from consumers.statistics.result import Result
from consumers.statistics.tails import check_alpha
from stream.support.arrays import Bools, Floats

WINDOW = 270  # the authors' choice for five-minute returns


@dataclass(frozen=True, repr=False)
class LeeMyklandResult(Result):
    z: Floats  # shaped like the returns; NaN until the window is full, and where it is flat
    p_value: Floats  # chance that the largest of a jump-free day's |z| is this large
    threshold: float
    jump: Bools


def lee_mykland_test(
    returns: ArrayLike, window: int = WINDOW, alpha: float = 0.01, per_day: int = 78
) -> LeeMyklandResult:
    """Test each of the returns shaped [..., n]: consecutive days, joined end to end.

    z_i = r_i/σ_i, with σ_i² = π/2 · Σ |r_j||r_(j−1)| / (K − 2) over j = i − K + 2 to i − 1 and K = `window`.
    `alpha` is the chance of any false alarm among `per_day` tests. Lee and Mykland (2008).

    >>> returns = np.random.default_rng(0).normal(0, 1e-3, 390)
    >>> returns[300] = 0.01
    >>> np.flatnonzero(lee_mykland_test(returns).jump).tolist()
    [300]
    """
    require_at_least(3, window=window)
    require_at_least(1, per_day=per_day)
    r, threshold = as_returns(returns), gumbel_threshold(alpha, per_day)
    z = np.full(r.shape, np.nan)
    if r.shape[-1] >= window:
        products = np.abs(r[..., 1:-1] * r[..., :-2])
        variance = math.pi / 2 * sliding_window_view(products, window - 2, axis=-1).mean(axis=-1)
        np.divide(r[..., window - 1 :], np.sqrt(variance), out=z[..., window - 1 :], where=variance > 0)
    return LeeMyklandResult(z, gumbel_p_value(z, per_day), threshold, np.abs(z) > threshold)


def gumbel_threshold(alpha: float, tests: int) -> float:
    """The |z| that the largest of `tests` standard normals passes with chance `alpha`, in the limit.

    >>> round(gumbel_threshold(0.01, 78), 3)
    4.067
    """
    check_alpha(alpha)
    centre, scale = _gumbel(tests)
    return centre - scale * math.log(-math.log1p(-alpha))


def gumbel_p_value(z: Floats, tests: int) -> Floats:
    """The inverse of `gumbel_threshold`."""
    centre, scale = _gumbel(tests)
    return -np.expm1(-np.exp((centre - np.abs(z)) / scale))


def _gumbel(tests: int) -> tuple[float, float]:
    log_tests = math.log(max(tests, 2))
    root = math.sqrt(2 * log_tests)
    return root - math.log(math.pi * log_tests) / (2 * root), 1 / root
