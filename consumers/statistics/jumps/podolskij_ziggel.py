"""The truncated-power jump test of Podolskij and Ziggel (2010)."""

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.jumps.random_weights import WEIGHT_SPREAD, random_signs
from consumers.statistics.jumps.simulated_null import JumpTest, simulated_p_value
from consumers.statistics.measures.power import (
    as_returns,
    not_ready,
    ratio,
    require_at_least,
    sum_of_products,
)
from consumers.statistics.measures.threshold import is_ordinary
from consumers.statistics.measures.variance import realized_variance
from stream.support.arrays import Floats


def podolskij_ziggel(returns: ArrayLike, power: float = 2, deviations: float = 4, seed: int = 0) -> JumpTest:
    """z = Σ |r|^p (1 − η·I)/√(Var η · Σ |r|^2p · I), where I marks returns within the truncation.

    The weights η = 1 ± 0.05 are random, and fixed by the returns and `seed`. Without a truncated return z is
    standard normal; with one it is huge. The p-value is one-sided and simulated for m.
    """
    require_at_least(2, power=power)
    r = as_returns(returns)
    z = _statistic(r, power, deviations, seed) if r.shape[-1] >= 10 else not_ready(r)
    return JumpTest(z, simulated_p_value(z, r.shape[-1], _statistic, power, deviations, 0))


def _statistic(r: Floats, power: float, deviations: float, seed: int) -> Floats:
    powers, ordinary = np.abs(r) ** power, is_ordinary(r, deviations)
    excess = sum_of_products(powers, np.where(ordinary, WEIGHT_SPREAD * random_signs(r, seed), 1))
    return ratio(excess, WEIGHT_SPREAD * np.sqrt(realized_variance(powers * ordinary)))
