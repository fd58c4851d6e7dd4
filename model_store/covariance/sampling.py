"""Turns a day's returns into the observations from which correlations are learned."""

from typing import NamedTuple

import numpy as np

from stream.support.arrays import Floats

WINDOW = 3  # intervals in each overlapping return
NIGHT_WEIGHT = 0.75  # a night is one noisy observation, so it counts for less than its variance


class Observations(NamedTuple):
    values: (
        Floats  # by ticker: a row of length 1, or of zeros. A product of two is their realized correlation
    )
    timely: Floats  # the share of a ticker's covariance with a liquid one that its row can show


def observations(ret: Floats, overnight: Floats) -> Observations:
    """`ret` is by ticker and interval, NaN where there was no bar. An unknown night is NaN too.

    Prices that trade at different times seem less correlated than they are (Epps 1979). Overlapping sums of
    WINDOW intervals, which amount to a Bartlett kernel, recover short delays. `timely` tells the rest.
    """
    traded, intervals = np.isfinite(ret), ret.shape[1]
    sums = np.cumsum(np.pad(np.where(traded, ret, 0.0), ((0, 0), (WINDOW, WINDOW - 1))), axis=1)
    night = np.nan_to_num(overnight) * NIGHT_WEIGHT**0.5
    values = np.column_stack([(sums[:, WINDOW:] - sums[:, :-WINDOW]) / WINDOW**0.5, night])
    length = np.linalg.norm(values, axis=1, keepdims=True)
    values /= np.where(length > 0, length, 1)

    now = np.arange(intervals)
    next_trade = np.minimum.accumulate(np.where(traded, now, intervals + WINDOW)[:, ::-1], axis=1)[:, ::-1]
    shown = np.maximum(1 - (next_trade - now) / WINDOW, 0)
    # Hours in which hardly anything trades, as after an early end of the data, delay nobody.
    shown = shown[:, traded.mean(axis=0) >= traded.mean() / 4].mean(axis=1)
    return Observations(values, shown + (1 - shown) * values[:, -1] ** 2)
