"""How a forecast is judged. A score is the mean of one of these errors, over the forecasts that have it.

The running monitor, the backtest, the dashboard and the report all score with these.
"""

import math
from collections.abc import Mapping

import numpy as np

from model_store.har.losses import qlike
from stream.support.arrays import Floats

Errors = dict[str, Floats]  # by score, a value for each forecast; NaN where it cannot be judged


def variance_errors(actual: Floats, forecast: Floats, lower: Floats, upper: Floats) -> Errors:
    """`bias` is actual / forecast − 1, positive when the forecast was too low.

    >>> mean_errors(variance_errors(*np.array([[1, 3], [1, 2], [0.5, 1], [2, 2.5]])))
    {'qlike': 0.047..., 'bias': 0.25, 'coverage': 0.5}
    """
    inside = (lower <= actual) & (actual <= upper)
    return {
        "qlike": qlike(actual, forecast),
        "bias": actual / forecast - 1,
        "coverage": np.where(np.isnan(actual + lower + upper), np.nan, inside),
    }


def return_errors(ret: Floats, variance: Floats, value_at_risk: Floats) -> Errors:
    """From close to close, with the squared return as the outcome.

    That can be 0, so QLIKE is ln f + r²/f, which ranks forecasts as the usual form does.
    """
    ratio = ret**2 / variance
    return {
        "close_to_close_qlike": np.log(variance) + ratio,
        "close_to_close_bias": ratio - 1,
        "breach_rate": np.where(np.isnan(ret + value_at_risk), np.nan, -ret > value_at_risk),
    }


def mean_errors(errors: Mapping[str, Floats]) -> dict[str, float]:
    known = {name: values[~np.isnan(values)] for name, values in errors.items()}
    return {name: float(values.mean()) if len(values) else math.nan for name, values in known.items()}
