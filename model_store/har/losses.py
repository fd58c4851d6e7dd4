"""The loss by which variance forecasts are fitted and judged."""

import numpy as np

from stream.support.arrays import Floats


def qlike(actual: Floats, forecast: Floats) -> Floats:
    """y/f − ln(y/f) − 1 for each pair: 0 for a perfect forecast, and least on average at f = E[y].

    >>> qlike(np.array([1.0, 2.0]), np.array([1.0, 1.0])).round(3)
    array([0.   , 0.307])
    """
    ratio = actual / forecast
    return ratio - np.log(ratio) - 1
