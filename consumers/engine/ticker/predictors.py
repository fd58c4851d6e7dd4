"""Further columns of `daily`, from the minute bars, that help to forecast the next day."""

import math

import numpy as np

from stream.support.arrays import Array, Floats, Ints
from stream.support.kernel import helper, kernel

COLUMNS = ("absolute_vol", "day_range", "closing_range", "late_turnover")

_SPAN = 5  # minutes in each return of `absolute_vol`
_CLOSING, _LATE = 13, 3  # the last thirteenth of the day is half an hour in New York


def predictors(close: Floats, ranges: Array, volume: Array, rows: Ints) -> dict[str, Floats]:
    """The arrays are the grid's, without bad prints.

    A row's values do not depend on the other rows, nor on the unit of the price, which a split changes.

    - `absolute_vol`: the day's standard deviation, from the absolute five-minute returns that end at
      every minute.
    - `day_range`: the logarithm of the highest close over the lowest.
    - `closing_range`: over the day's last thirteenth, the mean of each minute's range or absolute return,
      whichever is larger.
    - `late_turnover`: volume times price over the day's last third.
    """
    found = np.full((len(COLUMNS), len(rows)), np.nan)
    _measure(close, ranges, volume, rows, np.empty(close.shape[1]), found)
    return dict(zip(COLUMNS, found, strict=True))


@kernel
def _measure(closes: Floats, ranges: Array, volumes: Array, rows: Ints, price: Floats, found: Floats) -> None:
    n = len(price)
    for i in range(len(rows)):
        row, first = rows[i], 0
        while first < n and math.isnan(closes[row, first]):
            first += 1
        if first + _SPAN >= n:
            continue
        last = high = low = closes[row, first]
        moves = 0.0
        for m in range(first, n):
            if not math.isnan(closes[row, m]):
                last = closes[row, m]
            price[m], high, low = last, max(high, last), min(low, last)
            if m >= first + _SPAN:
                moves += _move(price[m - _SPAN], last)
        found[0, i] = moves / (n - first - _SPAN) * math.sqrt(math.pi / 2 * n / _SPAN)
        found[1, i] = math.log(high / low)

        start, total = max(n - max(n // _CLOSING, 1), first + 1), 0.0
        for m in range(start, n):
            move = _move(price[m - 1], price[m])
            total += ranges[row, m] if ranges[row, m] > move and not math.isnan(closes[row, m]) else move
        found[2, i] = total / (n - start)

        turnover, known = 0.0, False
        for m in range(max(n - n // _LATE, first), n):
            if volumes[row, m] >= 0:
                turnover, known = turnover + volumes[row, m] * price[m], True
        if known:
            found[3, i] = turnover


@helper
def _move(before: float, after: float) -> float:
    """Within 0.1% of the absolute log return for a move of 10%, at a fraction of its cost."""
    return 2 * abs(after - before) / (after + before)
