"""Sampling in business time: by the count of trades, where the engine's grid goes by the clock."""

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_returns, require_at_least
from stream.errors import InputError
from stream.support.arrays import Floats


def business_time_returns(prices: ArrayLike, n_returns: int = 78) -> Floats:
    """Log returns between the prices number ⌊i·m/n⌋, i = 0 to n, of a day's trade prices [..., m + 1].

    Each return spans the same number of trades. Patton and Sheppard (2009), 14. For their subsampled
    measures, take five times as many returns and give them to `subsampled_rv`.

    >>> np.exp(business_time_returns([1, 7, 2, 7, 8], 2)).round(9).tolist()
    [2.0, 4.0]
    """
    path = as_returns(prices)
    require_at_least(1, n_returns=n_returns)
    if (path <= 0).any():
        raise InputError("business_time_returns takes prices, which are positive, not returns.")
    if path.shape[-1] < 2:
        return np.full((*path.shape[:-1], n_returns), np.nan)
    sampled = np.arange(n_returns + 1) * (path.shape[-1] - 1) // n_returns
    return np.diff(np.log(path[..., sampled]))
