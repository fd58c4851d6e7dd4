"""Finds stray prints: trades far from those on both sides, while those agree with each other.

The rule is after Barndorff-Nielsen, Hansen, Lunde and Shephard (2009, "Realized kernels in practice"): ten
deviations from the median of the neighbours. Here the neighbours end soon after the trade's own minute, so
that a live feed gives the bars of a replay.
"""

import numpy as np

from stream.bars import MINUTE_NANOS
from stream.support.arrays import Bools, Floats, Ints

STRAY = "stray print: far from the trades before and after it (see --keep-strays)"
WAIT_NANOS = 2 * 10**9  # how far past its minute a trade's neighbours reach

_NEIGHBOURS = 5  # on each side, so that a median survives a burst of three
_DEVIATIONS = 10
_LEAST = 0.005  # of the price; ten times that where there are few neighbours
_LEAST_TICKS = 5


def stray_rows(code: Ints, nanos: Ints, price: Floats) -> Ints:
    """The strays among trades sorted by ticker and then time, which is in nanoseconds since 1970."""
    step = price[1:] / price[:-1]
    leaps = np.flatnonzero((step > 1 + _LEAST / 2) | (step < 1 - _LEAST / 2))
    # A burst begins or ends with a leap.
    rows = np.unique(leaps[code[leaps] == code[leaps + 1], None] + np.arange(-2, 4))
    rows = rows[(rows >= 0) & (rows < len(price))]
    parts = np.split(rows, range(100_000, len(rows), 100_000))
    return np.concatenate([part[_are_stray(part, code, nanos, price)] for part in parts])


def _are_stray(rows: Ints, code: Ints, nanos: Ints, price: Floats) -> Bools:
    around = rows[:, None] + np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
    index = around.clip(0, len(price) - 1)
    since = nanos[index] - (nanos[rows] // MINUTE_NANOS * MINUTE_NANOS)[:, None]
    near = (index == around) & (code[index] == code[rows, None])
    near &= (since >= -MINUTE_NANOS) & (since < MINUTE_NANOS + WAIT_NANOS)
    others, own = np.where(near, price[index], np.nan), price[rows]
    before, after = _median(others[:, :_NEIGHBOURS]), _median(others[:, _NEIGHBOURS:])
    count, first = near.sum(axis=1), np.isnan(before)
    # With nothing after it a print may be the start of a real move, so `after` stays NaN and it is kept.
    before = np.where(first & (count >= 3), after, before)
    distance = np.minimum(abs(own - before), abs(own - after))
    level = _median(others)
    spread = np.maximum(abs(after - before), _median(abs(others - level[:, None])))
    least = np.where(first | (count < 4), 10 * _LEAST, _LEAST) * level
    return distance > np.maximum(np.maximum(least, _DEVIATIONS * spread), _LEAST_TICKS * _tick(others, level))


def _median(values: Floats) -> Floats:
    """Of each row, without its NaNs."""
    ordered, count, rows = np.sort(values), (~np.isnan(values)).sum(axis=1), np.arange(len(values))
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2


def _tick(prices: Floats, level: Floats) -> Floats:
    """The price step that the decimals show. In a penny stock, one step is several percent."""
    tick = np.zeros(len(prices))
    for step in 10.0 ** np.arange(-10, -1):
        steps = prices / step
        tick[~(abs(steps - np.round(steps)) > 1e-3).any(axis=1) & (10 * step <= level)] = step
    return tick
