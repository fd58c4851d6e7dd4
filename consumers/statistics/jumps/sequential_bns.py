"""The sequential BNS test (ABD): which of the day's returns were the jumps?"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.jumps.bns import bns_test
from consumers.statistics.measures.power import as_returns
from consumers.statistics.measures.variance import realized_variance
from consumers.statistics.result import Result
from consumers.statistics.tails import check_alpha
from stream.support.arrays import Bools, Floats


@dataclass(frozen=True, repr=False)
class SequentialJumps(Result):
    jump: Bools  # shaped like the returns
    count: Floats  # NaN where BNS could not be run


def sequential_bns(returns: ArrayLike, alpha: float = 0.01, skip: int = 0) -> SequentialJumps:
    """While the ratio BNS test rejects, call the largest return a jump and test the rest.

    A jump gives way to the root mean square of the other returns, so that it cannot hide a second one.
    Andersen, Bollerslev, Frederiksen and Nielsen (2010). Divide the returns by `wsd_pattern` first to get
    the form of Gilder, Shackleton and Taylor (2014), which does not blame the open for every jump.

    >>> returns = np.random.default_rng(0).normal(0, 1e-3, 78)
    >>> returns[[20, 50]] = 0.012, -0.015
    >>> np.flatnonzero(sequential_bns(returns).jump).tolist()
    [20, 50]
    """
    check_alpha(alpha)
    r = as_returns(returns)
    m = r.shape[-1]
    sizes = np.abs(r).reshape(math.prod(r.shape[:-1]), m)
    test = partial(bns_test, skip=skip, corrected=False)
    jump, first = np.zeros(sizes.shape, bool), test(sizes).p_value
    rows = np.flatnonzero(first < alpha)
    for found in range(1, m // 2):
        if not len(rows):
            break
        jump[rows, np.where(jump[rows], -1, sizes[rows]).argmax(axis=1)] = True
        typical = np.sqrt(realized_variance(sizes[rows] * ~jump[rows]) / (m - found))
        rows = rows[test(np.where(jump[rows], typical[:, None], sizes[rows])).p_value < alpha]
    count = np.where(np.isnan(first), np.nan, jump.sum(axis=1))
    return SequentialJumps(jump.reshape(r.shape), count.reshape(r.shape[:-1])[()])
