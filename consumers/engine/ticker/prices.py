"""From one ticker's minute closes to its interval returns, stepping over gaps and bad prints.

`close` is a day's closes by trading minute, NaN where no bar came. `known` is how many of those
minutes may be looked at: an alert sees no further than the end of its interval.
"""

import math

import numpy as np

from consumers.statistics.bad_prints import ABSURD, SPIKE
from stream.support.arrays import Array, Bools, Floats, Ints
from stream.support.kernel import helper, kernel, unsigned

SPIKE_MOVES = 25.0  # a bad print is at least this many times the mean move around it
SUSPECT_MOVES = 8.0  # from here a spike is marked in the alert, though its price stays
AROUND_MINUTES = 30
MIN_MOVES = 8
REVERTS = 0.25  # what may be left of a move that came straight back
FEWEST_FOR_DISPERSION = 4
MEAN_WICK = math.sqrt(2 / math.pi)  # a Brownian bar's mean range is twice its mean absolute return


@helper
def _before(close: Floats, minute: int) -> int:
    minute -= 1
    while minute >= 0 and math.isnan(close[minute]):
        minute -= 1
    return minute


@helper
def _after(close: Floats, minute: int, known: int) -> int:
    minute += 1
    while minute < known and math.isnan(close[minute]):
        minute += 1
    return minute if minute < known else -1


@helper
def _absurd(a: float, b: float) -> bool:
    return a >= ABSURD * b or b >= ABSURD * a


@helper
def _is_bad(close: Floats, minute: int, known: int) -> bool:
    # Nearly every bar follows one at much the same price.
    if minute > 0 and abs(close[minute] - close[minute - 1]) < SPIKE * close[minute]:
        return False
    return _is_spike(close, minute, known)


@helper
def _is_spike(close: Floats, minute: int, known: int) -> bool:
    """A lone price far from both neighbours. With a neighbour on one side only, it must be absurd."""
    previous, following = _before(close, minute), _after(close, minute, known)
    if previous < 0:
        second = _after(close, following, known) if following >= 0 else -1
        return (
            second >= 0 and _absurd(close[minute], close[following]) and _absurd(close[minute], close[second])
        )
    if following < 0:
        second = _before(close, previous)
        return _absurd(close[minute], close[previous]) and (
            second < 0 or _absurd(close[minute], close[second])
        )
    move = abs(math.log(close[minute] / close[previous]))
    if move < SPIKE or abs(math.log(close[following] / close[previous])) > REVERTS * move:
        return False
    return _absurd(close[minute], close[previous]) or _stands_out(close, minute, previous, known, SPIKE_MOVES)


@helper
def _stands_out(close: Floats, minute: int, previous: int, known: int, times: float) -> bool:
    """Whether the move to this bar is so many `times` the mean move between the other bars around it."""
    total, count, last, move = 0.0, -1, 0.0, abs(close[minute] - close[previous])
    for m in range(max(minute - AROUND_MINUTES, 0), min(minute + AROUND_MINUTES, known)):
        if m != minute and not math.isnan(close[m]):
            total += abs(close[m] - last) if last else 0.0
            count, last = count + 1, close[m]
            if times * total >= move * (2 * AROUND_MINUTES):  # as it soon is, for nearly every bar
                return False
    return count >= MIN_MOVES and move * count > times * total


@helper
def interval_return(
    close: Floats, first_open: float, start: int, stop: int, known: int, morning: int, lunch: int
) -> tuple[float, float, float]:
    """The last price, the log return and the minutes it spans, for the minutes `start` to `stop`."""
    last = stop - 1
    while last >= start and (math.isnan(close[last]) or _is_bad(close, last, known)):
        last -= 1
    if last < start:
        return math.nan, math.nan, math.nan
    base = start - 1
    # An absurd move that ended the interval before was put off until it was confirmed: it counts in this one.
    while base >= 0 and (
        math.isnan(close[base])
        or _is_bad(close, base, known)
        or (known == stop and _is_bad(close, base, start) and stop < len(close))
    ):
        base -= 1
    if base >= 0:
        origin = close[base]
    else:
        base = _after(close, -1, known)
        opened = not math.isnan(first_open) and not _absurd(first_open, close[base])
        while base < last and (math.isnan(close[base]) or _is_spike(close, base, known)):
            base, opened = base + 1, False
        origin = first_open if opened else close[base]
        base -= 1 if opened else 0
    span = max(last - base, 1) + (lunch if base < morning <= last and _before(close, morning) >= 0 else 0)
    return close[last], math.log(close[last] / origin), float(span)


@helper
def undoes_spike(close: Floats, start: int, stop: int, price: float) -> bool:
    """Whether the interval's move is mostly its first bar taking back the move of the bar before."""
    if start < 2:
        return False
    spike, back = close[start - 1] - close[start - 2], close[start] - close[start - 1]
    move = price - close[start - 1]
    undone = abs(spike + back) < REVERTS * abs(spike) and back * move > 0.6 * move * move
    return undone and _stands_out(close, start - 1, start - 2, stop, SUSPECT_MOVES)


@helper
def dispersion(close: Floats, ranges: Array, first_open: float, start: int, stop: int) -> float:
    """The volatility of one minute in this interval, whatever it holds of a jump or a drift. NaN if sparse.

    From the returns, it is their standard deviation without the farthest. From the ranges, it is how far
    they exceed the returns. Each is scaled to be about right for a random walk, and the second is the surer.
    """
    before = close[start - 1] if start else first_open
    count = ranged = 0
    total = squares = wicks = 0.0
    lowest, highest = math.inf, -math.inf
    for m in range(unsigned(start), unsigned(stop)):
        ret, before = close[m] / before - 1, close[m]
        if not math.isnan(ret):
            count, total, squares = count + 1, total + ret, squares + ret * ret
            lowest, highest = min(lowest, ret), max(highest, ret)
            if ranges[m] >= 0:
                ranged, wicks = ranged + 1, wicks + max(ranges[m] - abs(ret), 0.0)
    if count < FEWEST_FOR_DISPERSION:
        return math.nan
    farthest = highest if highest + lowest > 2 * total / count else lowest
    total, squares = total - farthest, squares - farthest * farthest
    of_returns = 1.5 * math.sqrt(max(squares - total * total / (count - 1), 0.0) / (count - 2))
    return (of_returns + 3 * wicks / ranged / MEAN_WICK) / 4 if ranged else of_returns


def day_returns(
    close: Floats, first_open: Floats, rows: Ints, edges: Ints, morning: int, lunch: int
) -> tuple[Floats, Floats, Floats]:
    """`interval_return` for these rows and intervals, with all that is known now."""
    price, ret, span = out = np.empty((3, len(rows), len(edges) - 1))
    _fill_returns(close, first_open, rows, edges, morning, lunch, out)
    return price, ret, span


@kernel
def _fill_returns(
    close: Floats, first_open: Floats, rows: Ints, edges: Ints, morning: int, lunch: int, out: Floats
) -> None:
    for i, row in enumerate(rows):
        closes = close[row]
        for k in range(len(edges) - 1):
            out[0, i, k], out[1, i, k], out[2, i, k] = interval_return(
                closes, first_open[row], edges[k], edges[k + 1], len(closes), morning, lunch
            )


def bad_prints(close: Floats) -> list[list[int]]:
    """The row and minute of each suspected bad print."""
    bad = np.zeros(close.shape, bool)
    return np.argwhere(bad).tolist() if _mark_bad_prints(close, bad) else []


@kernel
def _mark_bad_prints(close: Floats, bad: Bools) -> bool:
    found = False
    for row in range(len(close)):
        closes = close[row]
        for minute in range(len(closes)):
            if not math.isnan(closes[minute]) and _is_bad(closes, minute, len(closes)):
                bad[row, minute] = found = True
    return found
