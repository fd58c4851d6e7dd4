"""One session's minute grid: places bars, closes intervals, and freezes what each alert will see.

An interval is `closed` once every awaited ticker has sent its last minute, and `passed` once the grace
is over. A ticker is awaited if it had a bar in the interval before. The others are frozen only when
the interval has passed, so that no result depends on who happened to share a partition or a batch.
"""

import math
from typing import NamedTuple

import numpy as np

from consumers.engine.ticker.intake import Admitted
from consumers.engine.ticker.prices import interval_return, undoes_spike
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, grown
from stream.support.kernel import kernel

# Places in Grid.progress.
CLOSED, PASSED, WAITING = range(3)
# Places in the tally, in the order of consumers.engine.update.OUTCOMES.
_USED, _DUPLICATE, _REVISED, _OUTSIDE, _SETTLED = range(5)


class Grid(NamedTuple):
    # By ticker and trading minute. High and low have no columns unless a range measure needs them.
    close: Floats
    high: Floats
    low: Floats
    range: Array  # (high − low) / close; float32, as is the next
    volume: Array
    # By ticker.
    first_minute: Ints  # past the day's end until a bar has come
    last_minute: Ints  # -1 until then
    first_open: Floats
    # By ticker and interval, frozen when the interval closes.
    price: Floats
    ret: Floats
    span: Floats
    reverts: Bools
    awaited: Bools
    # For all tickers.
    bars_in_minute: Ints
    progress: Ints


class Times(NamedTuple):
    """When things happen in a session, in minutes since 1970 of the bar's stamp."""

    open: int
    close: int
    break_start: int
    break_end: int
    grace: int  # minutes from an interval's end to the first stamp that proves its grace over
    settles: int  # the first stamp that settles the day
    settled: int  # earlier stamps belong to days that have settled
    sealed: int  # the end of an earlier input closed the day with bars up to here: only new ones count


_NO_BAR_YET = 2**30
_NAN32 = np.float32(math.nan)
_FILL = (*[math.nan] * 3, _NAN32, _NAN32, _NO_BAR_YET, -1, *[math.nan] * 4, False, False)


def new_grid(session: Session, awaited: Bools, with_range: bool) -> Grid:
    rows, minutes, intervals = len(awaited), session.n_minutes, session.n_intervals
    widths = [
        (minutes,),
        *[(minutes * with_range,)] * 2,
        (minutes,),
        (minutes,),
        (),
        (),
        (),
        *[(intervals,)] * 5,
    ]
    by_ticker = [np.full((rows, *width), fill) for width, fill in zip(widths, _FILL, strict=True)]
    grid = Grid._make([*by_ticker, np.zeros(minutes, np.int64), np.array([0, 0, awaited.sum()], np.int64)])
    grid.awaited[:, 0] = awaited
    return grid


def load_grid(arrays: list[Array]) -> Grid:
    if len(arrays) < len(Grid._fields):  # format 1 kept no ranges or volumes
        arrays = [*arrays[:3], *np.full((2, *arrays[0].shape), _NAN32), *arrays[3:]]
    return Grid._make(arrays)


def grow_grid(grid: Grid, rows: int) -> Grid:
    return Grid._make(
        [*(grown(a, rows, fill) for a, fill in zip(grid, _FILL, strict=False)), *grid[len(_FILL) :]]
    )


@kernel
def place(
    grid: Grid, times: Times, edges: Ints, ends: Ints, now: int, bars: Admitted, tally: Ints
) -> tuple[int, int]:
    """Place bars until one settles the day. Gives how many were taken, and the latest stamp."""
    cells, progress, first_minute, last_minute = (
        grid.close,
        grid.progress,
        grid.first_minute,
        grid.last_minute,
    )
    row, minute, close, opens, high, low, volume = bars
    awaited, bars_in_minute = grid.awaited, grid.bars_in_minute
    with_range = grid.high.shape[1] > 0 and len(high) > 0 and len(low) > 0
    for i in range(len(row)):
        stamp, r = minute[i], row[i]
        if stamp > now:
            if stamp >= times.settles:
                return i, now
            now = stamp
            if progress[PASSED] < len(ends) and ends[progress[PASSED]] <= now - times.grace:
                pass_intervals(grid, times, edges, ends, now - times.grace)
        if stamp < times.settled or stamp < times.sealed:
            tally[_SETTLED] += 1
            continue
        if not times.open <= stamp < times.close or times.break_start <= stamp < times.break_end:
            tally[_OUTSIDE] += 1
            continue

        m = stamp - times.open - (times.break_end - times.break_start if stamp >= times.break_end else 0)
        k = progress[CLOSED]
        due = k == progress[PASSED] and k < len(ends) and m == edges[k + 1] - 1
        if math.isnan(cells[r, m]):
            tally[_USED] += 1
            bars_in_minute[m] += 1
            if due and awaited[r, k]:
                progress[WAITING] -= 1
        elif stamp == times.sealed:
            tally[_SETTLED] += 1
            continue
        else:
            tally[_DUPLICATE if cells[r, m] == close[i] else _REVISED] += 1
        cells[r, m] = close[i]
        last_minute[r] = max(last_minute[r], m)
        if m <= first_minute[r]:
            first_minute[r] = m
            grid.first_open[r] = opens[i] if len(opens) else math.nan
        if len(high) and len(low):
            grid.range[r, m] = (high[i] - low[i]) / close[i]
        if len(volume):
            grid.volume[r, m] = volume[i]
        if with_range:
            grid.high[r, m], grid.low[r, m] = high[i], low[i]
        if due and progress[WAITING] == 0:
            _freeze(grid, times, edges, k, True)
            progress[CLOSED] = k + 1
    return len(row), now


@kernel
def pass_intervals(grid: Grid, times: Times, edges: Ints, ends: Ints, until: int) -> None:
    """End the grace of every interval that ends by `until`."""
    progress, close, awaited = grid.progress, grid.close, grid.awaited
    while progress[PASSED] < len(ends) and ends[progress[PASSED]] <= until:
        k = progress[PASSED]
        if progress[CLOSED] == k:
            _freeze(grid, times, edges, k, True)
        _freeze(grid, times, edges, k, False)
        progress[CLOSED], progress[PASSED], progress[WAITING] = k + 1, k + 1, 0
        if k + 1 < len(ends):
            for r in range(len(close)):
                awaited[r, k + 1] = not math.isnan(grid.price[r, k])
                if awaited[r, k + 1] and math.isnan(close[r, edges[k + 2] - 1]):
                    progress[WAITING] += 1


@kernel
def _freeze(grid: Grid, times: Times, edges: Ints, k: int, awaited: bool) -> None:
    start, stop = edges[k], edges[k + 1]
    morning, lunch = times.break_start - times.open, times.break_end - times.break_start
    close, price, ret, span, reverts = grid.close, grid.price, grid.ret, grid.span, grid.reverts
    is_awaited, last_minute, first_open = grid.awaited, grid.last_minute, grid.first_open
    for r in range(len(close)):
        if is_awaited[r, k] == awaited and last_minute[r] >= start:
            closes = close[r]
            price[r, k], ret[r, k], span[r, k] = interval_return(
                closes, first_open[r], start, stop, stop, morning, lunch
            )
            reverts[r, k] = undoes_spike(closes, start, stop, price[r, k])
