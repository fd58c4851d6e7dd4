"""The variance still to come today."""

import numpy as np
from numpy.typing import ArrayLike

from model_store.priors import PRIORS
from stream.support.arrays import Floats

# The share of the day after which today's pace counts as much as the morning's forecast.
_EVEN_SHARE = PRIORS["even_share"]


def rest_of_day(
    forecast: ArrayLike, rv_so_far: ArrayLike, elapsed_share: ArrayLike, even_share: float = _EVEN_SHARE
) -> Floats:
    """Expected variance from now to the close; NaN without a forecast.

    With s the share of a usual day's variance that is behind us, it is (1 − s) times a weighted mean of
    the day's forecast and today's pace, rv_so_far / s. The pace has the weight s / (s + even_share).

    >>> rest_of_day([1.0, 1.0, 1.0], [0.0, 0.5, 1.0], [0.0, 0.5, 1.0]).round(1)
    array([1. , 0.5, 0. ])
    """
    day, so_far = np.asarray(forecast, float), np.asarray(rv_so_far, float)
    share = np.clip(np.asarray(elapsed_share, float), 0, 1)
    so_far = np.where(np.isnan(so_far), share * day, so_far)
    return (1 - share) * (even_share * day + so_far) / (even_share + share)
