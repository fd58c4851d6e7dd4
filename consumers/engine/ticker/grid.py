"""One session's minute grid: places bars, closes intervals, and freezes what each alert will see.

An interval is `closed` once every awaited ticker has sent its last minute, and `passed` once the grace
is over. A ticker is awaited if it had a bar in the interval before. The others are frozen only when
the interval has passed, so that no result depends on who happened to share a partition or a batch.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from consumers.engine.ticker.intake import Admitted
from consumers.engine.ticker.prices import dispersion, interval_return, undoes_spike
from consumers.engine.ticker.screen import (
    BAD_OPEN,
    CLEAN,
    FILLER,
    FIRST,
    MIXED_BAR,
    NEW_UNIT,
    OTHER_UNIT,
    ROLL,
    first_bar_fault,
    is_filler,
    is_lasting,
    is_listed_split,
    unit_factor,
)
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, Record, grown, trimmed, untrimmed
from stream.support.kernel import helper, kernel, unsigned

# Places in Grid.progress.
CLOSED, PASSED, WAITING = range(3)
# Places in the tally, in the order of consumers.engine.update.OUTCOMES.
_USED, _DUPLICATE, _REVISED, _OUTSIDE, _SETTLED, _FILLER = range(6)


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
    dispersion: Floats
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


class Layout(NamedTuple):
    edges: Ints  # as the session's
    deadlines: Ints  # when each interval's last bar is complete
    trading: Bools  # by minute


class Placed(NamedTuple):
    """What became of each bar, for the early test and the record."""

    minute: Ints  # trading minutes from the open; −1 unless it is the ticker's newest
    origin: Floats  # the price that its return starts from, where that is not the last close; else NaN
    note: Ints  # as in screen.py
    tally: Ints  # bars by outcome


_NO_BAR_YET = 2**30
_NAN32 = np.float32(math.nan)
_FILL: tuple[Any, ...] = (*[math.nan] * 3, _NAN32, _NAN32, _NO_BAR_YET, -1, *[math.nan] * 5, False, False)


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
        *[(intervals,)] * 6,
    ]
    by_ticker = [np.full((rows, *width), fill) for width, fill in zip(widths, _FILL, strict=True)]
    grid = Grid._make([*by_ticker, np.zeros(minutes, np.int64), np.array([0, 0, awaited.sum()], np.int64)])
    grid.awaited[:, 0] = awaited
    return grid


def save_grid(grid: Grid) -> dict[str, Array]:
    used = _widths(int(grid.last_minute.max(initial=-1)) + 1, int(grid.progress[CLOSED]))
    return grid._asdict() | {name: trimmed(getattr(grid, name), n) for name, n in used.items()}


def load_grid(saved: dict[str, Array], session: Session) -> Grid:
    full = _widths(session.n_minutes, session.n_intervals)
    return Grid(**saved | {name: untrimmed(saved[name], n) for name, n in full.items()})


def _widths(minutes: int, intervals: int) -> dict[str, int]:
    by_minute = dict.fromkeys(("close", "high", "low", "range", "volume"), minutes)
    return by_minute | dict.fromkeys(("price", "ret", "span", "dispersion"), intervals)


def grow_grid(grid: Grid, rows: int) -> Grid:
    return Grid._make(
        [*(grown(a, rows, fill) for a, fill in zip(grid, _FILL, strict=False)), *grid[len(_FILL) :]]
    )


@kernel
def place(
    grid: Grid, times: Times, layout: Layout, references: Array, now: int, bars: Admitted, out: Placed
) -> tuple[int, int]:
    """Place bars until one settles the day. Gives how many were taken, and the latest stamp."""
    cells, progress, last_minute, tally = grid.close, grid.progress, grid.last_minute, out.tally
    row, minute, close, _, high, low, volume, contract = bars
    edges, deadlines, trading = layout
    has_range = len(high) > 0 and len(low) > 0
    for i in range(len(row)):
        stamp, r, price = minute[i], unsigned(row[i]), close[i]
        if stamp > now:
            if stamp >= times.settles:
                return i, now
            now = stamp
            if progress[PASSED] < len(deadlines) and deadlines[progress[PASSED]] <= now - times.grace:
                pass_intervals(grid, times, layout, now - times.grace)
        out.minute[i], out.origin[i], out.note[i] = -1, math.nan, CLEAN
        if stamp < times.settled or stamp < times.sealed:
            tally[_SETTLED] += 1
            continue
        m = stamp - times.open - (times.break_end - times.break_start if stamp >= times.break_end else 0)
        if not (0 <= m < len(trading) and trading[m]) or times.break_start <= stamp < times.break_end:
            tally[_OUTSIDE] += 1
            continue
        cell = r, unsigned(m)
        is_new = math.isnan(cells[cell])
        if stamp == times.sealed and not is_new:
            tally[_SETTLED] += 1
            continue

        ref = references[r]
        plain = m > grid.first_minute[r] and ref.price < 50 * price and price < 50 * ref.price
        if (not plain or len(contract)) and not _screen(grid, ref, bars, i, m, out):
            continue
        if m >= last_minute[r]:
            ref.price, ref.credit, ref.foreign = price, min(ref.credit + is_new, len(trading)), 0
            out.minute[i], last_minute[r] = m if is_new else -1, m

        k = progress[CLOSED]
        due = k == progress[PASSED] and k < len(deadlines) and m == edges[k + 1] - 1
        if is_new:
            tally[_USED] += 1
            grid.bars_in_minute[m] += 1
            if due and grid.awaited[r, k]:
                progress[WAITING] -= 1
        else:
            tally[_DUPLICATE if cells[cell] == price else _REVISED] += 1
        cells[cell] = price
        if len(volume):
            grid.volume[cell] = volume[i]
        if has_range and out.note[i] != BAD_OPEN:
            grid.range[cell] = (high[i] - low[i]) / price
            if grid.high.shape[1]:
                grid.high[cell], grid.low[cell] = high[i], low[i]
        if due and progress[WAITING] == 0:
            _freeze(grid, times, edges, k, True)
            progress[CLOSED] = k + 1
    return len(row), now


@helper
def _screen(grid: Grid, ref: Record, bars: Admitted, i: int, m: int, out: Placed) -> bool:
    """Whether a bar that may be no plain move is taken: a day's first, or one in another unit or contract."""
    r, close = bars.row[i], bars.close[i]
    first = bars.open[i] if len(bars.open) else math.nan
    high, low = (bars.high[i], bars.low[i]) if len(bars.high) and len(bars.low) else (math.nan, math.nan)
    if grid.last_minute[r] < 0 and len(bars.volume):
        noted = ref.filler_price > 0
        if is_filler(ref, close, high - low, bars.volume[i]):
            out.tally[_FILLER] += 1
            out.note[i] = CLEAN if noted else FILLER
            return False

    note, factor, newest = CLEAN, unit_factor(close, ref.price), m > grid.last_minute[r]
    if factor != 1 and grid.last_minute[r] < 0 and is_listed_split(ref, close):
        factor = 1.0
    contract = bars.contract[i] if len(bars.contract) else math.nan
    if newest and ref.contract and contract != ref.contract and not math.isnan(contract):
        note, factor = ROLL, (close if math.isnan(first) else first) / ref.price
    elif factor != 1:
        if not (newest and is_lasting(ref, factor)):
            out.note[i] = OTHER_UNIT
            return False
        note = NEW_UNIT
    if note != CLEAN:
        # The day so far is restated in the new terms, which leaves its returns as they were.
        for earlier in range(m):
            grid.close[r, earlier] *= factor
        for earlier in range(min(m, grid.high.shape[1])):
            grid.high[r, earlier] *= factor
            grid.low[r, earlier] *= factor
        grid.first_open[r] *= factor
        out.origin[i] = ref.price * factor if note == ROLL else close

    if m <= grid.first_minute[r]:
        fault = first_bar_fault(ref, first, high, low, close)
        if fault == MIXED_BAR:
            out.note[i] = fault
            return False
        grid.first_minute[r], grid.first_open[r] = m, first if fault == FIRST else math.nan
        out.origin[i] = grid.first_open[r]
        note = fault if note == CLEAN and (newest or fault != FIRST) else note
    if newest and not math.isnan(contract):
        ref.contract = contract
    out.note[i] = note
    return True


@kernel
def pass_intervals(grid: Grid, times: Times, layout: Layout, until: int) -> None:
    """End the grace of every interval that ends by `until`."""
    progress, close, awaited, edges, ends = (
        grid.progress,
        grid.close,
        grid.awaited,
        layout.edges,
        layout.deadlines,
    )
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


@helper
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
            grid.dispersion[r, k] = dispersion(closes, grid.range[r], first_open[r], start, stop)
            reverts[r, k] = undoes_spike(closes, start, stop, price[r, k])
