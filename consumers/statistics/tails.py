"""Tail probabilities that the alerts need, without the start-up cost of SciPy."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from stream.errors import InputError
from stream.support.arrays import Floats


def normal_tail(z: ArrayLike) -> Floats:
    """P(Z > z) for a standard normal Z."""
    scaled = np.asarray(z, np.float64) / math.sqrt(2)
    tails = np.fromiter(map(math.erfc, scaled.ravel().tolist()), np.float64, scaled.size)
    return tails.reshape(scaled.shape) / 2


def per_test(alpha: float, tests: int) -> float:
    """The size of each of `tests` independent tests, if the chance of any false alarm is `alpha`."""
    return -math.expm1(math.log1p(-alpha) / tests)


def per_day(p_value: Floats | float, tests: int) -> Floats:
    """The inverse of `per_test`."""
    return -np.expm1(tests * np.log1p(-np.minimum(p_value, 1 - 1e-16)))


def normal_threshold(alpha: float, tests: int) -> float:
    """The largest |Z| of `tests` standard normals passes this with chance `alpha`."""
    return -NormalDist().inv_cdf(per_test(alpha, tests) / 2)


def check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha}.")
