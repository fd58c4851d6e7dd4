"""How much an alert matters: it must be both rare and large to rank high."""

import numpy as np

from stream.events import SEVERITIES
from stream.support.arrays import Floats, Strings

_NAMES = np.array(SEVERITIES, object)
_RARITY_STEPS = (1e-3, 1e-5, 1e-8)  # p-values
_SIZE_STEPS = np.array([0.005, 0.01, 0.02])  # absolute log return


def severity(p_value: Floats, ret: Floats, rarity_steps: tuple[float, ...] = _RARITY_STEPS) -> Strings:
    """The mean of a rarity score and a size score, each 0 to 3, rounded down.

    Rarity scores a point each for p under 1e-3, 1e-5 and 1e-8; size for a move of 0.5%, 1% and 2%.

    >>> severity(np.array([5e-3, 1e-12, 1e-12]), np.array([0.004, 0.001, -0.03])).tolist()
    ['low', 'medium', 'critical']
    """
    rarity = (np.asarray(p_value)[..., None] < rarity_steps).sum(axis=-1)
    size = (np.abs(ret)[..., None] >= _SIZE_STEPS).sum(axis=-1)
    return _NAMES[(rarity + size) // 2]
