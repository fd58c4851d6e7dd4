"""How far a return must go when the volatility it is judged against is itself an estimate.

A normal return over an uncertain volatility is close to Student's t, with 1/ν about twice the variance of
the estimate's relative error. Wallace's (1959) approximation g² = (ν − ½)·ln(1 + t²/ν) turns t into a
standard normal g and back.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from consumers.signals.jump.adaptive.tuning import Tuning
from consumers.statistics.tails import normal_threshold
from stream.support.arrays import Floats
from stream.support.kernel import helper, inlined

LARGEST_ERROR = 1
STEPS = 2048
_LEAST_TAIL = 1e-6  # keeps ν finite


class Threshold(NamedTuple):
    tuning: Tuning
    alpha: float
    critical: Floats  # as `critical_values` gives them


@helper
def _student(error: Any, tuning: Tuning) -> tuple[Any, Any]:
    """1/ν, and the scale of the t distribution over the return's standard deviation."""
    tail = tuning.tail_per_error * error
    tail = _LEAST_TAIL + tail / (1 + tuning.tail_bend * tail)
    return tail, tuning.tail_scale * (1 - 0.75 * tail) / (1 + error / 2)


@helper
def alert_p_value(z: float, error: float, tests: int, alpha: float, tuning: Tuning) -> float:
    """For a |z| past its critical value, the chance of one in any of a jump-free day's `tests` intervals."""
    tail, scale = _student(_bounded(error), tuning)
    normal = math.sqrt((1 / tail - 0.5) * math.log1p((z / scale) ** 2 * tail))
    chance = -math.expm1(tests * math.log1p(-math.erfc(normal / math.sqrt(2))))
    return min(chance, alpha * (1 - 1e-9))  # critical values are interpolated, and may disagree at the edge


@helper
def look_up(critical: Floats, error: float) -> float:
    """The critical |z| for this error, from the table that `critical_values` makes."""
    place = _bounded(error) * (STEPS / LARGEST_ERROR)
    step = int(place)
    return critical[step] + (place - step) * (critical[step + 1] - critical[step])


@inlined
def _bounded(error: float) -> float:
    return max(error, 0.0) if error < LARGEST_ERROR else LARGEST_ERROR


@lru_cache(maxsize=64)
def critical_values(alpha: float, tests: int, tuning: Tuning) -> Floats:
    """The |z| at which the p-value is `alpha`, for errors from 0 to LARGEST_ERROR in STEPS steps."""
    errors = np.arange(STEPS + 2) * (LARGEST_ERROR / STEPS)
    tail, scale = _student(errors, tuning)
    return scale * np.sqrt(np.expm1(normal_threshold(alpha, tests) ** 2 / (1 / tail - 0.5)) / tail)
