"""Takes a batch of bars through the early test.

Each bar waits in its row's lane. A block's bars are worked together, when one of its lanes is needed again
or the batch ends.
"""

import math
from typing import NamedTuple

from consumers.signals.early.blocks import LANES
from consumers.signals.early.findings import QUIET, describe
from consumers.signals.early.lanes import forget_spans, judge_lanes, learn_lanes, measure_lanes
from consumers.signals.early.pattern import MinuteHours
from consumers.signals.early.tuning import EarlyTuning
from consumers.signals.inputs import Bars
from consumers.signals.jump.adaptive.filter_state import MEAN_ABS
from stream.support.arrays import Array, Record
from stream.support.kernel import helper, inlined, kernel, unsigned

LARGEST_GAP = 10.0


class Today(NamedTuple):
    """[minutes, rows], float32. The last three are NaN where there was no bar."""

    pattern: Array
    price: Array
    ret: Array
    sd: Array  # NaN too while the ticker warms up


class Rules(NamedTuple):
    hours: MinuteHours
    tuning: EarlyTuning
    threshold: float


@kernel
def scan(blocks: Array, today: Today, rules: Rules, bars: Bars, first: int, found: Array) -> tuple[int, int]:
    """Take the steps from `first` on until `found` is full. Gives the next step, and how many were found.

    There is a step for each bar, and then one for each block, to empty it.
    """
    count, size = 0, len(bars.row)
    for step in range(first, size + len(blocks)):
        i = unsigned(step)
        r = unsigned(bars.row[i] if step < size else (step - size) * LANES)
        t, j = blocks[r // unsigned(LANES)], r % unsigned(LANES)
        if t.waits[j] if step < size else _has_bars(t):
            if count + LANES > len(found):
                return step, count
            count = _work(t, r - j, today.sd, rules.threshold, rules.tuning, found, count)
        if step < size and bars.minute[i] > t.minute[j]:
            _seat(t, j, today, rules, bars, i)
    return size + len(blocks), count


@inlined
def _has_bars(t: Record) -> bool:
    waiting = 0.0
    for j in range(LANES):
        waiting += t.waits[j]
    return waiting > 0


@inlined
def _seat(t: Record, j: int, today: Today, rules: Rules, bars: Bars, i: int) -> None:
    """Put a bar in its lane, with its return and that return's variance if the level were 1."""
    r, m, close, last = unsigned(bars.row[i]), unsigned(bars.minute[i]), bars.close[i], int(t.minute[j])
    minute, shape = bars.minute[i], today.pattern[m, r]
    exposure, root = shape * shape, shape
    if last < 0 or not math.isnan(bars.origin[i]):
        _restart(t, j, math.log(bars.origin[i]), last < 0, rules.tuning)
        last = minute - 1
    elif minute > last + 1 or t.stale[j] > 0:
        missed = t.stale[j]
        for skipped in range(last + 1, minute):
            missed += today.pattern[skipped, r] ** 2
        exposure += missed * missed / (missed + rules.tuning.gap_minutes * exposure)
        root = math.sqrt(exposure)
    origin, log_price = t.log_price[j], math.log(close)
    ret = log_price - origin
    today.price[m, r], today.ret[m, r] = close, ret
    t.waits[j], t.bar[j], t.minute[j], t.last[j] = not math.isnan(ret), i, minute, last
    t.ret[j], t.origin[j], t.log_price[j], t.close[j] = ret, origin, log_price, close
    t.shape[j], t.square[j], t.exposure[j], t.root[j] = shape, shape * shape, exposure, root
    begins = last < rules.hours.interval_start[m]
    t.rest[j] = shape * shape * (rules.hours.interval_stop[m] - minute - 1) if begins else math.nan
    t.spread[j] = bars.high[i] - bars.low[i] if len(bars.high) and len(bars.low) else math.nan
    t.body[j] = close - bars.open[i] if len(bars.open) else math.nan
    t.volume[j] = bars.volume[i] if len(bars.volume) else math.nan


@inlined
def _restart(t: Record, j: int, log_price: float, new_day: bool, tuning: EarlyTuning) -> None:
    t.log_price[j], t.alerted[j], t.undo_price[j], t.stale[j] = log_price, 0.0, math.nan, 0.0
    forget_spans(t, j)
    if new_day and t.gap[j] >= 0:
        # A large gap is followed by a lively open.
        lift = 1 + tuning.gap_weight * (min(t.gap[j], LARGEST_GAP) - MEAN_ABS)
        t.fast[j] = t.medium[j] = (t.medium[j] + t.slow[j]) / 2 * lift


@helper
def _work(
    t: Record, first_row: int, sd: Array, threshold: float, tuning: EarlyTuning, found: Array, count: int
) -> int:
    """Test a block's waiting bars, and learn from them. Gives the new count of findings."""
    lanes = min(LANES, sd.shape[1] - int(first_row))
    measure_lanes(t, lanes, tuning)
    judge_lanes(t, lanes, threshold, tuning)
    for j in range(lanes):
        if t.waits[j]:
            row = first_row + unsigned(j)
            sd[unsigned(t.minute[j]), row] = t.sd[j]
            if t.verdict[j] != QUIET:
                describe(t, j, found[count])
                found[count].row = row
                count += 1
    learn_lanes(t, lanes, tuning)
    return count
