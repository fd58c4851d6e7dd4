"""The early test, bar by bar: follow each ticker's volatility, and scan its last few minutes for a move.

Volatility is a weighted sum of three moving averages of each bar's activity: fast, medium and slow. Activity
is the bar's absolute return, helped by its range where it has one, over the time-of-day pattern.
"""

import math
from typing import NamedTuple

import numpy as np

from consumers.engine.detectors.adaptive.state import MEAN_ABS, STALE_CHANCE, Record, run_chance
from consumers.engine.detectors.early.pattern import CLIP, MinuteHours
from consumers.engine.detectors.early.tuning import EarlyTuning
from stream.support.arrays import Array, Floats, Ints
from stream.support.kernel import inlined, kernel

LONGEST_SPAN = 5  # minutes
MOVE_MINUTES = 15  # for this long from its start, more of the same belongs to a move
MUCH_WORSE = 2.0  # times the size at which the move last alerted
REVERTS = 0.25  # what may be left of a move that the next bar undid
RECALLED_BARS = 1000  # for so long, a move of the size of one that was withdrawn is doubtful
WARM_UP_MOVES = 15
YOUTH = 12.0  # with n moves seen, volatility is taken to be higher by this over n
LONGEST_WICK = 3.0  # standard deviations; a longer one may be a stray trade
LARGEST_GAP = 10.0
NARROWEST = 0.4  # of the band, so that a tick or two never alert
SPIKE_SCORE = 3.0  # a return that takes back one of this size is judged by what is left of both

# fmt: off
TRACK = np.dtype([(name, np.float64) for name in (
    "minute",  # of today's latest bar, or −1
    "log_price",
    "fast", "medium", "slow",  # mean activity
    "mean_size", "mean_range", "mean_volume",  # slow means, to which a bar's own are compared
    "seen", "moves",  # returns so far, and those that were not zero
    "zero_share", "zero_run", "move_size",
    "stale",  # variance that has passed, in units of the level, while the price stood suspiciously still
    "today", "today_total", "today_moves",  # returns, the sum of their clipped sizes, and those not zero
    "gap",  # size of today's overnight return in its own standard deviations; −1 after no break
    # Where this five-minute interval began, and the variance expected of all of it; NaN once it has alerted.
    "interval_origin", "interval_start", "interval_variance",
    "gap_share", "mean_square",  # of bars that follow a gap; of the scores, before any narrowing
    "score",  # of the latest return
    "autocorrelation",  # of the scores; an index, or a smoothed price, drifts for minutes at a time
    "newest", "depth",  # the latest place in `past`, and how many of its returns a span may reach over
    # The move in progress. `alerted` is its return when it last alerted, or 0 if there is none.
    "alerted", "alerted_before", "move_start", "move_origin", "first_alert", "last_alert",
    "undo_price",  # the next bar withdraws the latest alert by going back to this log price; NaN if none
    "undone", "undone_until",  # size of the last move withdrawn, and `seen` until which it is recalled
)] + [("past", np.float64, (LONGEST_SPAN, 4))])
# fmt: on
# Columns of `past`, a ring of the latest returns: where each began, and how much it was expected to move.
_MINUTE, _LOG_PRICE, _EXPOSURE, _VARIANCE = range(4)

# A move is continued by a bar that stands out again, but does not make it much worse. `first_alert` is the
# minute of the move's first alert, or of the alert that is withdrawn.
ALERT, CONTINUED, WITHDRAWN = range(3)
FINDING = np.dtype(
    [(name, np.int64) for name in ("what", "bar", "row", "minute", "minutes", "first_alert", "repeats")]
    + [(name, np.float64) for name in ("ret", "z", "last_ret", "volume_ratio")]
)


class Bars(NamedTuple):
    """An absent column is empty."""

    row: Ints
    minute: Ints  # trading minutes from the open; negative for a bar that is not to be tested
    close: Floats
    origin: Floats  # where it is not NaN, the return starts from this price and not from the last close
    open: Floats
    high: Floats
    low: Floats
    volume: Floats


class Today(NamedTuple):
    """[minutes, rows], float32. The last three are NaN where there was no bar."""

    pattern: Array
    price: Array
    ret: Array
    sd: Array  # NaN too while the ticker warms up


class Share(NamedTuple):
    first_bar: int
    first_row: int
    stop_row: int


class Rules(NamedTuple):
    hours: MinuteHours
    tuning: EarlyTuning
    threshold: float


@kernel
def scan(
    tracks: Array, today: Today, rules: Rules, bars: Bars, share: Share, found: Array
) -> tuple[int, int]:
    """Take this share of the bars until `found` is full. Gives the next bar, and how many were found."""
    pattern, count, (hours, tuning, threshold) = today.pattern, 0, rules
    has_range, has_volume = len(bars.high) > 0 and len(bars.low) > 0, len(bars.volume) > 0
    for i in range(share.first_bar, len(bars.row)):
        if not share.first_row <= bars.row[i] < share.stop_row:
            continue
        if count == len(found):
            return i, count
        r, m, close = bars.row[i], bars.minute[i], bars.close[i]
        t = tracks[r]
        last = int(t.minute)
        if m <= last:
            continue

        # 1. The return, and its variance if the level were 1.
        shape = float(pattern[m, r])
        exposure, root = shape * shape, shape
        if last < 0 or not math.isnan(bars.origin[i]):
            _restart(t, math.log(bars.origin[i]), last < 0, tuning)
            last = m - 1
        elif m > last + 1 or t.stale > 0:
            missed = t.stale
            for skipped in range(last + 1, m):
                missed += pattern[skipped, r] ** 2
            exposure += missed * missed / (missed + tuning.gap_minutes * exposure)
            root = math.sqrt(exposure)
        follows_gap = m > last + 1
        origin, t.minute, t.log_price = t.log_price, m, math.log(close)
        ret = t.log_price - origin
        today.price[m, r], today.ret[m, r] = close, ret
        if math.isnan(ret):
            continue
        spread = (bars.high[i] - bars.low[i]) / close if has_range else math.nan
        volume = bars.volume[i] if has_volume else math.nan

        # 2. Test.
        excess = tuning.fast_weight * (t.fast - t.slow) + tuning.medium_weight * (t.medium - t.slow)
        level = t.slow + excess
        if t.moves >= WARM_UP_MOVES:
            per_level = (1 + YOUTH / t.moves) / MEAN_ABS
            variance = ((t.slow + max(excess, tuning.span_calm_weight * excess)) * per_level) ** 2 * (
                1 + 2 * max(t.autocorrelation, 0.0)
            )  # within a span
            rounding = (tuning.tick_weight * t.move_size * t.zero_share) ** 2
            floored = t.slow + max(excess, tuning.calm_weight * excess)
            sd = math.sqrt((floored * per_level) ** 2 * exposure + rounding)
            sd *= _narrowing(t, ret / sd, follows_gap, tuning)
            body = abs(close - bars.open[i]) / close if len(bars.open) else math.nan
            wick = spread - (body if body > abs(ret) else abs(ret)) - sd
            if wick > 0:  # a bar that swung both ways shows a burst of volatility, where a jump goes one way
                sd += tuning.wick_weight * min(wick, LONGEST_WICK * sd)
            today.sd[m, r] = sd
            _remember(t, last, origin, exposure, variance)
            if last < hours.interval_start[m]:
                whole = exposure + shape * shape * (hours.interval_stop[m] - m - 1)
                t.interval_origin, t.interval_start, t.interval_variance = (
                    origin,
                    last,
                    variance * whole + rounding,
                )
            finding = found[count]
            if _judge(t, ret, sd, rounding, threshold, tuning, finding):
                finding.bar, finding.row, finding.minute = i, r, m
                finding.last_ret, finding.volume_ratio = ret, volume / t.mean_volume
                count += 1

        # 3. Learn, unless the price has stood still for too long: that is a gap in disguise.
        t.zero_run = run_chance(t.zero_run, ret, t.zero_share if t.moves >= WARM_UP_MOVES else 0.5)
        if t.zero_run < STALE_CHANCE:
            t.stale, t.depth, t.interval_variance = t.stale + shape * shape, 0, math.nan
            continue
        t.stale = 0.0
        _learn(t, abs(ret), abs(ret) / root, spread / shape, volume, level, tuning)
    return len(bars.row), count


@inlined
def _restart(t: Record, log_price: float, new_day: bool, tuning: EarlyTuning) -> None:
    t.log_price, t.alerted, t.undo_price, t.stale = log_price, 0.0, math.nan, 0.0
    _forget_spans(t)
    if new_day and t.gap >= 0:
        # A large gap is followed by a lively open.
        t.medium = (t.medium + t.slow) / 2 * (1 + tuning.gap_weight * (min(t.gap, LARGEST_GAP) - MEAN_ABS))
        t.fast = t.medium


@inlined
def _narrowing(t: Record, score: float, follows_gap: bool, tuning: EarlyTuning) -> float:
    """The factor for a ticker whose moves are mostly bounce. Then notes this bar."""
    square = t.mean_square + 2 * YOUTH / t.moves
    factor = (
        math.sqrt(max(square / tuning.least_square, NARROWEST**2)) if square < tuning.least_square else 1.0
    )
    factor *= 1 - tuning.sparse_weight * t.gap_share
    gain = max(1 / t.seen, tuning.slow_gain)
    t.mean_square += gain * (min(score * score, CLIP * CLIP) - t.mean_square)
    t.gap_share += gain * (follows_gap - t.gap_share)
    return factor


@inlined
def _forget_spans(t: Record) -> None:
    t.depth, t.score, t.interval_variance = 0, 0.0, math.nan


@inlined
def _remember(t: Record, minute: int, log_price: float, exposure: float, variance: float) -> None:
    t.newest = t.newest + 1 if t.newest < LONGEST_SPAN - 1 else 0
    place = int(t.newest)
    t.past[place, _MINUTE], t.past[place, _LOG_PRICE] = minute, log_price
    t.past[place, _EXPOSURE], t.past[place, _VARIANCE] = exposure, variance
    t.depth = min(t.depth + 1, LONGEST_SPAN)


@inlined
def _judge(
    t: Record, ret: float, sd: float, rounding: float, threshold: float, tuning: EarlyTuning, finding: Record
) -> bool:
    """Whether there is something to say about the newest bar. If so, `finding` says what."""
    before, t.score = t.score, ret / sd
    product = min(max(before * t.score, -CLIP), CLIP)
    t.autocorrelation += max(1 / t.seen, tuning.slow_gain) * (product - t.autocorrelation)
    undo_price, t.undo_price = t.undo_price, math.nan
    if abs(t.log_price - undo_price) <= REVERTS * abs(t.log_price - ret - undo_price):
        finding.what, finding.first_alert, finding.ret = WITHDRAWN, t.last_alert, t.alerted
        t.alerted, t.undone, t.undone_until = t.alerted_before, abs(ret), t.seen + RECALLED_BARS
        _forget_spans(t)
        return True

    # The minute itself, else the shortest span that stands out, else the five-minute interval so far. A span
    # is judged by the volatility at its start. The interval's bar is the lowest, because past it the
    # five-minute test is about to alert anyway.
    z, place = t.score, int(t.newest)
    if abs(before) > SPIKE_SCORE and before * z < 0:
        z = math.copysign(max(abs(z) - abs(before), 0.0), z)
    stands_out, exposure = abs(z) > threshold, t.past[place, _EXPOSURE]
    for _ in range(1, 0 if stands_out else int(t.depth)):
        place = place - 1 if place else LONGEST_SPAN - 1
        exposure += t.past[place, _EXPOSURE]
        move, variance = (
            t.log_price - t.past[place, _LOG_PRICE],
            t.past[place, _VARIANCE] * exposure + rounding,
        )
        if move * move > (tuning.span_ratio * threshold) ** 2 * variance:
            stands_out, z = t.minute - t.past[place, _MINUTE] <= LONGEST_SPAN, move / math.sqrt(variance)
            break
    origin, began = t.past[place, _LOG_PRICE], t.past[place, _MINUTE]
    if not stands_out:
        origin, began, move = t.interval_origin, t.interval_start, t.log_price - t.interval_origin
        if not move * move > (tuning.interval_ratio * threshold) ** 2 * t.interval_variance:
            return False
        z = move / math.sqrt(t.interval_variance)

    _forget_spans(t)
    finding.what, finding.z = ALERT, z
    if t.alerted * z > 0 and t.minute - t.move_start <= MOVE_MINUTES:
        if (t.log_price - t.move_origin) / t.alerted < MUCH_WORSE:
            finding.what = CONTINUED
    else:
        t.move_start, t.move_origin, t.first_alert, t.alerted = began, origin, t.minute, 0.0
    finding.first_alert, finding.minutes = t.first_alert, t.minute - t.move_start
    finding.ret = t.log_price - t.move_origin
    finding.repeats = t.seen < t.undone_until and abs(abs(finding.ret) - t.undone) <= REVERTS * t.undone
    if finding.what == ALERT:
        t.alerted_before, t.alerted, t.last_alert, t.undo_price = t.alerted, finding.ret, t.minute, origin
    return True


@inlined
def _learn(
    t: Record, move: float, size: float, spread: float, volume: float, level: float, tuning: EarlyTuning
) -> None:
    """`size` and `spread` are the bar's absolute return and its range, over the pattern."""
    t.seen += 1
    t.today += 1
    young = 1 / t.seen
    slow = max(young, tuning.slow_gain)
    cap = CLIP * level / (1 - t.zero_share) if t.moves >= 3 else math.inf
    if move > 0:
        t.moves += 1
        t.today_moves += 1
        gain = tuning.slow_gain if t.moves * tuning.slow_gain > 1 else 1 / t.moves
        t.move_size += gain * ((min(move, CLIP * t.move_size) if t.moves > 3 else move) - t.move_size)
    t.zero_share += slow * ((move == 0) - t.zero_share)
    activity = size = min(size, cap)
    t.today_total += size
    t.mean_size += slow * (size - t.mean_size)
    if spread >= 0:
        if t.mean_range > 0 and t.mean_size > 0:
            scaled = spread * t.mean_size / t.mean_range
            if scaled > cap:
                spread, scaled = spread * cap / scaled, cap
            activity += tuning.range_weight * (scaled - size)
        t.mean_range += (slow if t.mean_range > 0 else 1.0) * (spread - t.mean_range)
    if volume > 0:
        t.mean_volume += (
            slow * (min(volume, CLIP * t.mean_volume) - t.mean_volume) if t.mean_volume else volume
        )
    fresh = max(young, tuning.open_gain / (tuning.open_gain * t.today + 1))
    t.fast += max(fresh, tuning.fast_gain) * (activity - t.fast)
    t.medium += max(fresh, tuning.medium_gain) * (activity - t.medium)
    t.slow += slow * (activity - t.slow)
