"""Tickers whose bars keep arriving late: notices them, and closes their intervals at their own pace.

A bar is late if the grace of its minute was over when it came. That never happens to input in time order
that keeps up with the clock, so nothing here can change its results.
"""

import math
from collections.abc import Iterator

import numpy as np

from consumers.engine.ticker.prices import dispersion, interval_return, undoes_spike
from stream.support.arrays import Array, Bools, Floats, Ints, Strings
from stream.support.kernel import helper, kernel

LATENESS = np.dtype([
    ("score", np.int8),  # up for each late bar, down for each prompt one
    ("lag", np.int16),  # minutes: the longest delay of the last few bars
    ("is_late", np.bool_),
    ("is_told", np.bool_),
])  # fmt: skip
LATE_BARS = 3  # more late bars than prompt ones make a ticker late
MARGIN_MINUTES = 2  # beyond its lag, after which a late ticker is taken not to have traded
MAX_WAIT_MINUTES = 30  # of the day's close
_NAMED = 5


@kernel
def note_arrivals(lateness: Array, row: Ints, stamp: Ints, minute: Ints, passed: int, grace: int) -> None:
    """`minute` is −1 unless the bar is its ticker's newest. Stamps before `passed` have had their grace."""
    for i in range(len(minute)):
        passed = max(passed, stamp[i] - grace)
        if minute[i] < 0:
            continue
        ticker = lateness[row[i]]
        if stamp[i] < passed:
            ticker.score = min(ticker.score + 1, 2 * LATE_BARS)
            ticker.lag = min(max(passed - stamp[i], ticker.lag - 1), 1440)
            ticker.is_late = ticker.is_late or ticker.score >= LATE_BARS
        elif ticker.score:
            ticker.score -= 1
            ticker.lag = ticker.lag if ticker.score else 0


@helper
def _minutes_after(close: Floats, price: float, start: int, stop: int) -> int:
    """From the last bar at this price to the last bar of these minutes. 0 if there is none at that price."""
    last = -1
    for m in range(stop - 1, start - 1, -1):
        last = m if last < 0 and not math.isnan(close[m]) else last
        if close[m] == price:
            return last - m
    return 0


@kernel
def freeze(
    close: Floats, ranges: Array, first_open: Floats, frozen: tuple[Floats, ...], reverts: Bools, edges: Ints,
    morning: int, lunch: int, rows: Ints, known: Ints, start: Ints, stop: Ints,
) -> None:  # fmt: skip
    """Freezes the untested intervals in these rows' `known` minutes, and sets `start` and `stop` to them."""
    price, ret, span, spread = frozen
    for i, r in enumerate(rows):
        # An interval that was empty at its time was not tested, so it can be now.
        k = earlier = start[r]
        while earlier > 0 and math.isnan(price[r, earlier - 1]):
            earlier -= 1
            for m in range(edges[earlier], edges[earlier + 1]):
                k = k if math.isnan(close[r, m]) else earlier
        start[r] = k
        while k < stop[r] and edges[k + 1] <= known[i]:
            first, end = edges[k], edges[k + 1]
            price[r, k], ret[r, k], span[r, k] = interval_return(
                close[r], first_open[r], first, end, end, morning, lunch
            )
            # What came of the interval before only after its test counts in this one.
            untested = _minutes_after(close[r], price[r, k - 1], edges[k - 1], first) if k > 0 else 0
            if untested > 0:
                ret[r, k], span[r, k] = math.log(price[r, k] / price[r, k - 1]), span[r, k] + untested
            spread[r, k] = dispersion(close[r], ranges[r], first_open[r], first, end)
            reverts[r, k] = undoes_spike(close[r], first, end, price[r, k])
            k += 1
        stop[r] = k


def changes(lateness: Array, symbols: Strings, caught_up: Bools) -> Iterator[str]:
    """Names the tickers that have become late, and those that are so no longer."""
    if not lateness["is_late"].any():
        return
    new = lateness["is_late"] & ~lateness["is_told"]
    over = lateness["is_late"] & (lateness["score"] == 0) & caught_up
    if (new := new & ~over).any():
        lag = int(lateness["lag"][new].max())
        yield (
            f"The bars of {_listed(symbols[new])} come up to {lag} min late. They are tested as they "
            "come, but miss the live co-jump tests."
        )
    if (told := over & lateness["is_told"]).any():
        yield f"The bars of {_listed(symbols[told])} come on time again."
    lateness["is_told"] = lateness["is_late"] = lateness["is_late"] & ~over


def _listed(symbols: Strings) -> str:
    names = sorted(symbols.tolist())
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")
