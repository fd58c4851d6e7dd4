"""The power-variation jump test of Aït-Sahalia and Jacod (2009)."""

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.jumps.simulated_null import JumpTest, simulated_p_value
from consumers.statistics.measures.noise import sparse_returns
from consumers.statistics.measures.power import abs_moment, as_returns, not_ready, ratio, require_at_least
from consumers.statistics.measures.threshold import is_ordinary
from consumers.statistics.measures.variance import realized_variance
from stream.support.arrays import Floats


def ait_sahalia_jacod(returns: ArrayLike, step: int = 2) -> JumpTest:
    """S = Σ r⁴ on a grid k = `step` times coarser, over Σ r⁴. It tends to k without jumps and 1 with them.

    z = (k − S)/√V, V = 16k(2k² − k − 1)/3 · (Σ r⁸/μ₈)/(Σ r⁴/μ₄)², these sums over truncated returns.
    The p-value is one-sided and simulated for m. The test needs several hundred returns to have power.
    """
    require_at_least(2, step=step)
    r = as_returns(returns)
    z = _statistic(r, step) if r.shape[-1] >= 5 * step else not_ready(r)
    return JumpTest(z, simulated_p_value(z, r.shape[-1], _statistic, step))


def _statistic(r: Floats, k: int) -> Floats:
    power_ratio = ratio(realized_variance(sparse_returns(r, k) ** 2), realized_variance(r * r))
    squares = r * r * is_ordinary(r)
    fourth, eighth = realized_variance(squares) / abs_moment(4), realized_variance(squares**2) / abs_moment(8)
    variance = 16 * k * (2 * k * k - k - 1) / 3 * ratio(eighth, fourth**2)
    return ratio(k - power_ratio, np.sqrt(variance))
