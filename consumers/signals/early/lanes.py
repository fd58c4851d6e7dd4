"""The early test's arithmetic: follow each row's volatility, and scan its last few minutes for a move.

Volatility is a weighted sum of three moving averages of each bar's activity: fast, medium and slow. Activity
is the bar's absolute return, helped by its range where it has one, over the time-of-day pattern.

`t` is a block and `j` a lane. The compiler turns the loops over lanes into vector instructions, as long as
they touch nothing but the block and call nothing but arithmetic.
"""

import math

from consumers.signals.early.blocks import (
    EXPOSURE,
    LOG_PRICE,
    LONGEST_SPAN,
    MINUTE,
    NEWEST,
    VARIANCE,
)
from consumers.signals.early.findings import QUIET, REVERTS, STANDS_OUT, UNDOES
from consumers.signals.early.pattern import CLIP
from consumers.signals.early.tuning import EarlyTuning
from consumers.signals.jump.adaptive.filter_state import MEAN_ABS, STALE_CHANCE, run_chance
from stream.support.arrays import Record
from stream.support.kernel import helper, inlined

WARM_UP_MOVES = 15
YOUTH = 12.0  # with n moves seen, volatility is taken to be higher by this over n
LONGEST_WICK = 3.0  # standard deviations; a longer one may be a stray trade
NARROWEST = 0.4  # of the band, so that a tick or two never alert
SPIKE_SCORE = 3.0  # a return that takes back one of this size is judged by what is left of both


@helper
def measure_lanes(t: Record, lanes: int, tuning: EarlyTuning) -> None:
    """Give each waiting bar its `sd`, which is NaN while the row warms up, and add it to the past."""
    for j in range(lanes):
        t.sd[j] = math.nan
        if not (t.waits[j] and t.moves[j] >= WARM_UP_MOVES):
            continue
        slow, excess, ret, exposure = t.slow[j], _excess(t, j, tuning), t.ret[j], t.exposure[j]
        per_level, rounding = (1 + YOUTH / t.moves[j]) / MEAN_ABS, _rounding(t, j, tuning)
        floored = slow + max(excess, tuning.calm_weight * excess)
        sd = math.sqrt((floored * per_level) ** 2 * exposure + rounding)
        sd *= _narrowing(t, j, ret / sd, tuning)
        body = abs(t.body[j]) / t.close[j]
        wick = t.spread[j] / t.close[j] - (body if body > abs(ret) else abs(ret)) - sd
        if wick > 0:  # a bar that swung both ways shows a burst of volatility, where a jump goes one way
            sd += tuning.wick_weight * min(wick, LONGEST_WICK * sd)
        t.sd[j] = sd

        in_span = (slow + max(excess, tuning.span_calm_weight * excess)) * per_level
        variance = in_span**2 * (1 + 2 * max(t.autocorrelation[j], 0.0))
        for place in range(NEWEST):
            for column in range(4):
                t.past[place, column, j] = t.past[place + 1, column, j]
        t.past[NEWEST, MINUTE, j], t.past[NEWEST, LOG_PRICE, j] = t.last[j], t.origin[j]
        t.past[NEWEST, EXPOSURE, j], t.past[NEWEST, VARIANCE, j] = exposure, variance
        t.depth[j] = min(t.depth[j] + 1, LONGEST_SPAN)
        if t.rest[j] >= 0:
            t.interval_origin[j], t.interval_start[j] = t.origin[j], t.last[j]
            t.interval_variance[j] = variance * (exposure + t.rest[j]) + rounding


@helper
def judge_lanes(t: Record, lanes: int, threshold: float, tuning: EarlyTuning) -> None:
    """Give each waiting bar its verdict, and the span behind it.

    That is the minute itself, else the shortest span that stands out, else the five-minute interval so far. A
    span is judged by the volatility at its start. The interval's bar is the lowest, because past it the
    five-minute test is about to alert anyway.
    """
    for j in range(lanes):
        t.verdict[j] = QUIET
        if not (t.waits[j] and t.moves[j] >= WARM_UP_MOVES):
            continue
        log_price, ret, before, undo_price = t.log_price[j], t.ret[j], t.score[j], t.undo_price[j]
        t.score[j] = move = ret / t.sd[j]
        t.undo_price[j] = math.nan
        product = min(max(before * move, -CLIP), CLIP)
        t.autocorrelation[j] += max(1 / t.seen[j], tuning.slow_gain) * (product - t.autocorrelation[j])

        if abs(before) > SPIKE_SCORE and before * move < 0:
            move = math.copysign(max(abs(move) - abs(before), 0.0), move)
        variance, origin, start, exposure = 1.0, t.origin[j], t.last[j], t.exposure[j]
        stands_out = is_found = abs(move) > threshold
        rounding = _rounding(t, j, tuning)
        for back in range(1, LONGEST_SPAN):
            began, price = t.past[NEWEST - back, MINUTE, j], t.past[NEWEST - back, LOG_PRICE, j]
            exposure += t.past[NEWEST - back, EXPOSURE, j]
            expected = t.past[NEWEST - back, VARIANCE, j] * exposure + rounding
            is_large = (log_price - price) ** 2 > (tuning.span_ratio * threshold) ** 2 * expected
            if is_large & (back < t.depth[j]) & (not is_found):
                is_found, stands_out = True, t.minute[j] - began <= LONGEST_SPAN
                move, variance, origin, start = log_price - price, expected, price, began
        if not stands_out:
            variance, origin, start = t.interval_variance[j], t.interval_origin[j], t.interval_start[j]
            move = log_price - origin
            stands_out = move * move > (tuning.interval_ratio * threshold) ** 2 * variance
        t.span_move[j], t.span_variance[j], t.span_origin[j], t.span_start[j] = move, variance, origin, start

        undoes = abs(log_price - undo_price) <= REVERTS * abs(log_price - ret - undo_price)
        if undoes | stands_out:
            t.verdict[j] = UNDOES if undoes else STANDS_OUT
            forget_spans(t, j)


@helper
def learn_lanes(t: Record, lanes: int, tuning: EarlyTuning) -> None:
    """Learn from each waiting bar, unless the price has stood still for too long: a gap in disguise."""
    for j in range(lanes):
        if not t.waits[j]:
            continue
        t.waits[j] = 0
        zero_share = t.zero_share[j] if t.moves[j] >= WARM_UP_MOVES else 0.5
        t.zero_run[j] = run_chance(t.zero_run[j], t.ret[j], zero_share)
        if t.zero_run[j] < STALE_CHANCE:
            t.stale[j], t.depth[j], t.interval_variance[j] = t.stale[j] + t.square[j], 0, math.nan
        else:
            t.stale[j] = 0.0
            _learn(t, j, tuning)


@inlined
def forget_spans(t: Record, j: int) -> None:
    t.depth[j], t.score[j], t.interval_variance[j] = 0, 0.0, math.nan


@inlined
def _excess(t: Record, j: int, tuning: EarlyTuning) -> float:
    """Of the level of volatility over its slow average."""
    return tuning.fast_weight * (t.fast[j] - t.slow[j]) + tuning.medium_weight * (t.medium[j] - t.slow[j])


@inlined
def _rounding(t: Record, j: int, tuning: EarlyTuning) -> float:
    """The variance that the tick adds to a return."""
    return (tuning.tick_weight * t.move_size[j] * t.zero_share[j]) ** 2


@inlined
def _narrowing(t: Record, j: int, score: float, tuning: EarlyTuning) -> float:
    """The factor for a ticker whose moves are mostly bounce. Then notes this bar."""
    square = t.mean_square[j] + 2 * YOUTH / t.moves[j]
    factor = (
        math.sqrt(max(square / tuning.least_square, NARROWEST**2)) if square < tuning.least_square else 1.0
    )
    factor *= 1 - tuning.sparse_weight * t.gap_share[j]
    gain, follows_gap = max(1 / t.seen[j], tuning.slow_gain), t.minute[j] > t.last[j] + 1
    t.mean_square[j] += gain * (min(score * score, CLIP * CLIP) - t.mean_square[j])
    t.gap_share[j] += gain * (follows_gap - t.gap_share[j])
    return factor


@inlined
def _learn(t: Record, j: int, tuning: EarlyTuning) -> None:
    move, volume, level = abs(t.ret[j]), t.volume[j], t.slow[j] + _excess(t, j, tuning)
    # The bar's absolute return and its range, over the pattern.
    size, spread = move / t.root[j], t.spread[j] / t.close[j] / t.shape[j]
    t.seen[j] += 1
    t.today[j] += 1
    young = 1 / t.seen[j]
    slow = max(young, tuning.slow_gain)
    cap = CLIP * level / (1 - t.zero_share[j]) if t.moves[j] >= 3 else math.inf
    if move > 0:
        t.moves[j] += 1
        t.today_moves[j] += 1
        gain, usual = (
            tuning.slow_gain if t.moves[j] * tuning.slow_gain > 1 else 1 / t.moves[j],
            t.move_size[j],
        )
        t.move_size[j] += gain * ((min(move, CLIP * usual) if t.moves[j] > 3 else move) - usual)
    t.zero_share[j] += slow * ((move == 0) - t.zero_share[j])
    activity = size = min(size, cap)
    t.today_total[j] += size
    t.mean_size[j] += slow * (size - t.mean_size[j])
    if spread >= 0:
        if t.mean_range[j] > 0 and t.mean_size[j] > 0:
            scaled = spread * t.mean_size[j] / t.mean_range[j]
            if scaled > cap:
                spread, scaled = spread * cap / scaled, cap
            activity += tuning.range_weight * (scaled - size)
        t.mean_range[j] += (slow if t.mean_range[j] > 0 else 1.0) * (spread - t.mean_range[j])
    if volume > 0:
        usual = t.mean_volume[j]
        t.mean_volume[j] += slow * (min(volume, CLIP * usual) - usual) if usual else volume
    fresh = max(young, tuning.open_gain / (tuning.open_gain * t.today[j] + 1))
    t.fast[j] += max(fresh, tuning.fast_gain) * (activity - t.fast[j])
    t.medium[j] += max(fresh, tuning.medium_gain) * (activity - t.medium[j])
    t.slow[j] += slow * (activity - t.slow[j])
