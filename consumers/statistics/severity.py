"""How much an alert matters: it must be both rare and large to rank high."""

import math

import numpy as np

from stream.events import SEVERITIES
from stream.support.arrays import Floats, Strings

_NAMES = np.array(SEVERITIES, object)
_RARITY_STEPS = (1e-3, 1e-5, 1e-8)  # p-values
_SIZE_STEPS = np.array([0.005, 0.01, 0.02])  # absolute log return
_USUAL_DAY, _WHOLE_DAY_WEIGHT, _SHARED_WEIGHT = 0.015, 0.6, 1.5


def severity(p_value: Floats, ret: Floats, rarity_steps: tuple[float, ...] = _RARITY_STEPS) -> Strings:
    """The mean of a rarity score and a size score, each 0 to 3, rounded down.

    Rarity scores a point each for p under 1e-3, 1e-5 and 1e-8; size for a move of 0.5%, 1% and 2%.

    >>> severity(np.array([5e-3, 1e-12, 1e-12]), np.array([0.004, 0.001, -0.03])).tolist()
    ['low', 'medium', 'critical']
    """
    rarity = (np.asarray(p_value)[..., None] < rarity_steps).sum(axis=-1)
    size = (np.abs(ret)[..., None] >= _SIZE_STEPS).sum(axis=-1)
    return _NAMES[(rarity + size) // 2]


def move_size(ret: float, day_scale: float, *, whole_day: bool, shared: bool) -> float:
    """How large a desk would call a move. 1 is 1.5% within an hour, in a stock that moves 1.5% a day.

    The unit is the geometric mean of that 1.5% and the subject's own usual day, so 1% is much in a currency
    and little in a wild stock, and yet 20% is much in anything.

    >>> move_size(-0.03, 0.015, whole_day=False, shared=False)
    2.0
    """
    unit = math.sqrt(_USUAL_DAY * day_scale) if day_scale > 0 else _USUAL_DAY
    return abs(ret) / unit * (_WHOLE_DAY_WEIGHT if whole_day else 1) * (_SHARED_WEIGHT if shared else 1)


def size_rank(size: float) -> int:
    """A major move's place in SEVERITIES: medium, high from a size of 2, and critical from 4."""
    return 1 + (size >= 2) + (size >= 4)
