"""Finds the few cells in which a price has gone far: within an hour, or since the last close."""

import math

import numpy as np

from consumers.signals.move.window import IDLE_WEIGHT, Grid, least
from stream.support.arrays import Array, Floats
from stream.support.kernel import helper, kernel

LONGEST_MINUTES = 60
SMALLEST = 0.001  # a smaller return is no news even in a pegged price
DAY_STEP = 1.1  # a day's move gets a new row when it has grown by this factor
BY_SIGMAS, BY_PERCENT = 1, 2
_SPANS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60)
_SCREEN = 0.85  # of the threshold: the best start lies between two of the spans
_UNDONE = 0.25  # what may be left of a lone spike


@kernel
def scan_runs(grid: Grid, variance: Floats, sigmas: float, peak: Array, spans: Array) -> None:
    """Where a move of so many `sigmas` ends in a new minute, write its length to `spans`, with its sign.

    This is the window-limited likelihood ratio for a drift with an unknown start, max over s of
    |p(t) − p(s)| / σ(s, t), with σ fixed before the day began so that a move cannot hide itself. A few spans
    screen all tickers at once, and only those that come near are searched minute by minute.
    """
    elapsed, path = grid.elapsed, grid.path
    for k in range(grid.first, len(grid.returns)):
        time, here = grid.offset + k + 1, path[k + 1]
        peak[:] = 0
        for span in _SPANS:
            span = min(span, k + 1)
            weight = np.float32(1 / max(elapsed[time] - elapsed[time - span], least(elapsed, time)))
            before = path[k + 1 - span]
            for c in range(len(peak)):
                move = here[c] - before[c]
                peak[c] = max(peak[c], move * move * weight)
        bar, returns = np.float32((_SCREEN * sigmas) ** 2), grid.returns[k]
        for c in range(len(peak)):
            if peak[c] > bar * variance[c] and not math.isnan(returns[c]):
                spans[k - grid.first, c] = _best_span(grid, c, k, LONGEST_MINUTES, sigmas**2 * variance[c])


@kernel
def best_span(grid: Grid, c: int, time: int, longest: int, bar: float) -> int:
    return _best_span(grid, c, time - 1 - grid.offset, longest, bar)


@helper
def _best_span(grid: Grid, c: int, k: int, longest: int, bar: float) -> int:
    """The signed length of the least likely move up to row k, if its square over its share passes `bar`.

    The price must be at the move's extreme, give or take the last minute: otherwise it has been found before.
    """
    returns, path, elapsed, offset = grid.returns, grid.path, grid.elapsed, grid.offset
    here, best, share = path[k + 1, c], 0, 0.0
    floor = least(elapsed, offset + k + 1) * grid.excess[grid.interval[k], c]
    highest = lowest = here
    for j in range(k, max(k - longest, -1), -1):
        weight = IDLE_WEIGHT if math.isnan(returns[j, c]) else 1.0
        share += (elapsed[offset + j + 1] - elapsed[offset + j]) * grid.excess[grid.interval[j], c] * weight
        move = here - path[j, c]
        size = move * move / max(share, floor)
        if size > bar and abs(move) >= SMALLEST and here == (highest if move > 0 else lowest):
            starts = j == 0 or path[j, c] == 0 or not math.isnan(returns[j - 1, c])
            if starts and not _is_spike(returns, j, c, move):
                best, bar = (k + 1 - j) * (1 if move > 0 else -1), size
        if j < k:
            highest, lowest = max(highest, path[j, c]), min(lowest, path[j, c])
    return best


@helper
def _is_spike(returns: Array, j: int, c: int, move: float) -> bool:
    """Whether the move from the start of row j is mostly the way back from one stray price."""
    out, k = returns[j - 1, c] if j else 0.0, j
    while math.isnan(returns[k, c]):  # the move ends with a bar
        k += 1
    return abs(out) > abs(move) / 2 and abs(out + returns[k, c]) < _UNDONE * abs(out)


@kernel
def scan_days(grid: Grid, now: Array, step: float, scratch: Array, found: Array) -> None:
    """Mark the cells where the return since the last close passes a new rung of either ladder.

    One starts at the subject's `day_bar` and grows by DAY_STEP; the other is the multiples of the simple
    return `step`. A level counts when two bars running have reached it, so that a bad print does not. The
    close counts by itself, from `closing_bar`.
    """
    gaps, least_size = scratch[0], scratch[1]
    for c in range(len(now)):
        gaps[c] = 0.0 if math.isnan(now[c].gap) else now[c].gap
        least_size[c] = 0.99 * min(now[c].day_bar, math.log1p(step) if step else math.inf)
    for k in range(grid.first, len(grid.returns)):
        closing, marks, here = (
            grid.offset + k + 2 == len(grid.elapsed),
            found[k - grid.first],
            grid.path[k + 1],
        )
        for c in range(len(now)):
            if not closing and (abs(here[c] + gaps[c]) < least_size[c] or math.isnan(grid.returns[k, c])):
                continue
            t, ret = now[c], float(here[c] + gaps[c])
            before = ret if closing else grid.path[k, c] + gaps[c] if grid.offset + k > t.opened else 0.0
            if closing and abs(ret) >= t.closing_bar and abs(ret) >= SMALLEST:
                marks[c] = BY_SIGMAS
            if ret > t.highest and before > t.highest:
                was, t.highest = t.highest, min(ret, before)
                reached = t.highest
            elif ret < t.lowest and before < t.lowest:
                was, t.lowest = t.lowest, max(ret, before)
                reached = t.lowest
            else:
                continue
            first = max(t.day_bar, SMALLEST)
            if abs(reached) >= t.day_bar and _rung(reached, first) > _rung(was, first):
                marks[c] = BY_SIGMAS
            if step and abs(math.expm1(reached)) // step > abs(math.expm1(was)) // step:
                marks[c] = BY_PERCENT


@helper
def _rung(ret: float, first: float) -> float:
    return math.log(abs(ret) / first) // math.log(DAY_STEP) if abs(ret) >= first else -1.0
