"""The threshold estimator of co-jumps of Mancini and Gobbi (2012)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.cojumps.pairs import WINDOW, Pair
from consumers.statistics.measures.power import sum_of_products
from consumers.statistics.result import Result
from stream.support.arrays import Bools, Floats


@dataclass(frozen=True, repr=False)
class ThresholdCojumps(Result):
    cojump: Bools  # [..., m]: both returns are beyond the threshold
    cojump_variation: Floats  # Σ x·y over those intervals
    integrated_covariance: Floats  # Σ x·y over the intervals in which neither is beyond it
    statistic: Floats  # the day's largest min(|x|/σ_x, |y|/σ_y)
    p_value: Floats


def mancini_gobbi(x: ArrayLike, y: ArrayLike, deviations: float = 4) -> ThresholdCojumps:
    """Split the realized covariance of two series by a threshold of `deviations` local standard deviations.

    The paper gives no test. The p-value is the bound m · P(|t| > statistic), with Student's t for the noise
    in the local variance. It holds at any correlation and when one series jumps alone, so it is cautious.
    """
    from scipy.special import stdtr  # slow to import

    pair = Pair.of(x, y)
    both = pair.size.min(axis=0)
    cojump, neither = both > deviations, ~(pair.size > deviations).any(axis=0)
    statistic = np.fmax.reduce(both, axis=-1, initial=np.nan)
    untested = statistic * 0
    first, second = pair.returns
    return ThresholdCojumps(
        cojump,
        sum_of_products(first * cojump, second) + untested,
        sum_of_products(first * neither, second) + untested,
        statistic,
        np.minimum(both.shape[-1] * 2 * stdtr(WINDOW, -statistic), 1),
    )
