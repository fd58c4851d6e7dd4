"""Two series measured against their own local volatility: the start of the pairwise co-jump tests."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_pair, ratio
from consumers.statistics.measures.threshold import local_variance
from stream.support.arrays import Floats

MIN_RETURNS = 20
WINDOW = 25


@dataclass(frozen=True, slots=True)
class Pair:
    """Arrays [2, ..., m]: the first series, then the second."""

    returns: Floats
    variance: Floats  # local; NaN among flat prices, and on a day of too few returns
    size: Floats  # |return| in local standard deviations

    @classmethod
    def of(cls, x: ArrayLike, y: ArrayLike) -> "Pair":
        returns = np.stack(as_pair(x, y))
        variance = local_variance(returns, WINDOW)
        variance = np.where((variance > 0) & (returns.shape[-1] >= MIN_RETURNS), variance, np.nan)
        return cls(returns, variance, ratio(np.abs(returns), np.sqrt(variance)))
