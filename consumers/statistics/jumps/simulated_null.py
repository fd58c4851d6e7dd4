"""p-values from a statistic's simulated distribution. With 78 returns the normal limit is often far off."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from consumers.statistics.result import Result
from stream.support.arrays import Floats

_DAYS = 20_000
_MAX_RETURNS = 8_000_000  # over all simulated days
_RETURNS_AT_ONCE = 100_000
_TAIL_DAYS = 20  # beyond the 20th largest value, ranks are too coarse
_DAILY_DEVIATION = 0.01
_GRID_RATIO = 5 ** (1 / 8)  # the simulated lengths include 78 and 390


@dataclass(frozen=True, repr=False)
class JumpTest(Result):
    """A statistic for each row, and the chance of one as extreme without jumps. NaN where not tested."""

    z: Floats
    p_value: Floats


def simulated_p_value(
    observed: Floats, m: int, statistic: Callable[..., Floats], *options: Hashable
) -> Floats:
    """The share of Brownian days of about m returns whose statistic(returns, *options) passes `observed`.

    The days are seeded and cached. Past the last few of them the tail goes on as the power law they follow.
    """
    if np.isnan(observed).all():
        return observed
    # The distribution changes slowly with m, so days with gaps can share a few simulations.
    nearest = m if m < 30 else round(78 * _GRID_RATIO ** round(math.log(m / 78, _GRID_RATIO)))
    null = _null(nearest, statistic, options)
    by_rank = (len(null) - np.searchsorted(null, observed) + 1) / (len(null) + 1)
    edge = null[-_TAIL_DAYS]
    exponent = 1 / np.mean(np.log(null[-_TAIL_DAYS + 1 :] / edge))  # Hill's estimator
    beyond = (_TAIL_DAYS + 1) / (len(null) + 1) * (edge / np.maximum(observed, edge)) ** exponent
    return np.where(observed <= edge, by_rank, beyond)[()]


@lru_cache(maxsize=64)
def _null(m: int, statistic: Callable[..., Floats], options: tuple[Hashable, ...]) -> Floats:
    rng = np.random.default_rng(m)
    days, at_once = min(max(_MAX_RETURNS // m, 1_000), _DAYS), max(_RETURNS_AT_ONCE // m, 1)
    draws = (rng.normal(0, _DAILY_DEVIATION / math.sqrt(m), (at_once, m)) for _ in range(days // at_once + 1))
    return np.sort(np.concatenate([statistic(returns, *options) for returns in draws]))
