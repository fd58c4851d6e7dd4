"""The multi-jump test of Caporin, Kolokolov and Renò (2017): did all these prices jump in one interval?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.cojumps.pairs import MIN_RETURNS
from consumers.statistics.jumps.random_weights import WEIGHT_SPREAD, random_signs
from consumers.statistics.measures.power import as_panel, ratio, require_at_least, sum_of_products
from consumers.statistics.measures.threshold import local_variance
from consumers.statistics.measures.variance import realized_variance
from consumers.statistics.result import Result
from consumers.statistics.tails import normal_threshold
from stream.support.arrays import Floats, Ints

_LARGE_MOVE_CHANCE = 0.003  # of a day without jumps
_LEAK = 0.3  # what such a move may add to a series' term, in standard deviations of that term


@dataclass(frozen=True, repr=False)
class MultiJump(Result):
    statistic: Floats  # χ² with one degree of freedom a series, unless all jump together
    p_value: Floats
    interval: Ints  # where the series came nearest to jumping together; −1 where not tested
    least_move: Floats  # the smallest of their returns there, in local standard deviations


def caporin_kolokolov_reno(returns: ArrayLike, bandwidth: float | None = None, seed: int = 0) -> MultiJump:
    """S = Σ_series (Σ r²(K·(η − 1) − Π_series (1 − K)))²/(Var η · Σ r⁴K²), for returns [..., series, m].

    K = exp(−z²/2h²) fades out large returns, z being in local standard deviations and h the `bandwidth`. The
    product is near zero unless every series is large at once. η = 1 ± 0.05 is random, and fixed by the
    returns and `seed`. Meant for 2 to about 20 series; group a wider panel into portfolios.
    """
    from scipy.special import chdtrc  # slow to import

    r = as_panel(returns, "series")
    series, m = r.shape[-2:]
    if series < 2 or m < MIN_RETURNS:
        untested = np.full(r.shape[:-2], np.nan)
        return MultiJump(untested[()], untested[()], np.full(r.shape[:-2], -1)[()], untested[()])
    h = default_bandwidth(series, m) if bandwidth is None else bandwidth
    require_at_least(0.1, bandwidth=h)
    squares = np.nan_to_num(ratio(r * r, local_variance(r)))
    kernel = np.exp(-squares / (2 * h * h))
    together = (1 - kernel).prod(axis=-2)
    gap = sum_of_products(r * r, kernel * WEIGHT_SPREAD * random_signs(r, seed) - together[..., None, :])
    statistic = ratio(gap**2, WEIGHT_SPREAD**2 * realized_variance(r * r * kernel)).sum(axis=-1)
    nearest = together.argmax(axis=-1, keepdims=True)
    least_move = np.sqrt(np.take_along_axis(squares.min(axis=-2), nearest, axis=-1)[..., 0]) + 0 * statistic
    interval = np.where(np.isnan(statistic), -1, nearest[..., 0])[()]
    return MultiJump(statistic, chdtrc(series, statistic), interval, least_move)


def default_bandwidth(series: int, m: int) -> float:
    """The h at which a rare diffusive move, shared by all the series, barely shows in the statistic.

    So the size holds at any correlation. For 78 returns it gives about 8 for two series and 2.5 for 16.
    """
    large = normal_threshold(_LARGE_MOVE_CHANCE, m)
    allowed = _LEAK * WEIGHT_SPREAD * math.sqrt(3 * m) / large**2
    return float(large / math.sqrt(-2 * math.log(1 - allowed ** (1 / series))))
