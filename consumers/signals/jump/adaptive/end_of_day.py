"""The adaptive preset at the close: adjust the day's returns for BNS and BLT, and learn from them."""

import math
from typing import NamedTuple

import numpy as np

from consumers.signals.jump.adaptive.filter_state import (
    MEAN_ABS,
    NOISE,
    STALE_CHANCE,
    covered,
    fast_decay,
    fast_variance,
    implied_tick,
    night_variance,
    run_chance,
)
from consumers.signals.jump.adaptive.seasonal import Patterns
from consumers.signals.jump.adaptive.tuning import Tuning
from consumers.statistics.time_of_day import Hours
from stream.support.arrays import Array, Floats, Ints, Record
from stream.support.kernel import allocating, helper, inlined

KEPT = 0.985  # of a ticker's history, each time a day is added: a half-life of 46 days
CLIP = 4.0  # times the day's mean absolute return; a larger one counts as this
FEWEST_MOVES = 5


class Standardized(NamedTuple):
    """A day's returns as the tests at the close take them."""

    packed: Floats  # the first `lengths` of each row are the absolute returns for BNS
    lengths: Ints
    bias: Floats  # the 1 − BPV/RV to expect of them without a jump
    adjusted: Floats  # the returns in local standard deviations, judged from both sides


@allocating
def close_rows(
    filters: Array,
    patterns: Patterns,
    hours: Hours,
    tuning: Tuning,
    rows: Ints,
    ret: Floats,
    span: Floats,
    out: Standardized,
) -> None:
    """For each of `rows`, fill `out`, and add the day to the row's history."""
    sums, counts, shape, pattern_error = patterns
    slot, built_in, minutes, lunch, decay = (
        hours.slot,
        hours.shape,
        hours.minutes,
        hours.lunch,
        fast_decay(hours, tuning),
    )
    packed, lengths, bias, adjusted = out
    size = len(slot)
    where, sizes, root = np.empty(size, np.int64), np.empty(size), np.empty(size)
    excess, around = np.empty(size), np.empty(size)
    reach = np.zeros(size)  # the weight of so many neighbours on one side
    for j in range(1, size):
        reach[j] = decay * (reach[j - 1] + 1)
    per_variance, per_noise = _persistence_moments(size, decay)
    per_built_in, root_minutes = 1 / built_in, np.sqrt(minutes)

    for row in range(len(rows)):
        i = rows[row]
        m = filters[i]

        # 1. Divide by the pattern. A frozen price counts as a gap.
        n, last, run, stale, moves, total = 0, -1, 1.0, 0.0, 0, 0.0
        for k in range(size):
            if math.isnan(ret[row, k]):
                continue
            root[n] = root_minutes[k] * shape[i, k]
            if span[row, k] != minutes[k] or stale > 0:
                root[n] = math.sqrt(stale + covered(shape, minutes, lunch, i, k, last, span[row, k]))
            run = run_chance(run, ret[row, k], m.zero_share)
            last, stale = k, root[n] ** 2 if run < STALE_CHANCE else 0.0
            if stale == 0:
                where[n], sizes[n] = k, abs(ret[row, k]) / root[n]
                total += sizes[n]
                moves += sizes[n] > 0
                n += 1
        if moves < FEWEST_MOVES:
            continue

        # 2. The day's level, with jumps clipped.
        for _ in range(4):
            cap, before, total = CLIP * total / moves, total, 0.0
            for j in range(n):
                total += min(sizes[j], cap)
            if total > 0.98 * before:
                break
        level, per_level = total / n, n / total

        # 3. Local volatility from the returns on either side, and how much it persists.
        persistence = square = carried = 0.0
        for j in range(n):
            excess[j], around[j] = min(sizes[j], cap) * per_level - 1, carried
            persistence += excess[j] * carried
            square += excess[j] * excess[j]
            carried = decay * (carried + excess[j])
        prior, carried = NOISE / fast_variance(m), 0.0
        for j in range(n - 1, -1, -1):
            k = where[j]
            if k == (where[j - 1] + 1 if j else 0):
                weight = prior + reach[j] + reach[n - 1 - j]
                scaled = sizes[j] * MEAN_ABS * per_level * weight / (weight + around[j] + carried)
                adjusted[row, k] = math.copysign(scaled, ret[row, k])
            carried = decay * (carried + excess[j])

        # 4. Learn. A sparse day, or one of coarse ticks, teaches less.
        mean_error, moving = 0.0, moves / n
        for j in range(n):
            k = where[j]
            mean_error += pattern_error[i, k]
            if 2 * n >= size:
                seen = (1 + excess[j]) * shape[i, k] * per_built_in[k]
                sums[i, slot[k]] = KEPT * sums[i, slot[k]] + moving * seen
                counts[i, slot[k]] = KEPT * counts[i, slot[k]] + moving
        mean_error /= n
        lengths[row], bias[row] = (
            n,
            tuning.bias_per_error * mean_error + tuning.bias_per_variance * fast_variance(m),
        )
        trust = n / size * moving * moving
        if per_variance > 0:
            variance = (persistence + square * per_noise) / (n * per_variance) - mean_error
            _learn_vol_of_vol(m, variance, trust * min(size / 78, 4.0))
        _learn_night(m, level, 2 * square / (n * n), trust)

        # 5. Zero returns would drag bipower variation down, and a tick is the same size all day.
        if moves == n:
            for j in range(n):
                packed[row, j] = sizes[j]
            continue
        tick = implied_tick(1 - moving, m.move_size)
        zero = tuning.zero_as_ticks * tick
        rounding = tuning.tick_variance * (tick * MEAN_ABS * per_level) ** 2
        for j in range(n):
            packed[row, j] = (sizes[j] * root[j] if sizes[j] else zero) / math.sqrt(root[j] ** 2 + rounding)


@inlined
def _learn_vol_of_vol(m: Record, variance: float, weight: float) -> None:
    weight *= m.days / (m.days + 2)  # at first, a wrong pattern looks like moving volatility
    m.fast_sum = KEPT * m.fast_sum + weight * min(variance, 0.5)
    m.fast_weight = KEPT * m.fast_weight + weight
    m.days += 1


@inlined
def _learn_night(m: Record, level: float, noise: float, weight: float) -> None:
    if m.yesterday > 0:
        change = min(math.log(level / m.yesterday) ** 2, 0.1 + 9 * night_variance(m))  # a split, or news
        m.night_sum = KEPT * m.night_sum + weight * (change - noise)
        m.night_weight = KEPT * m.night_weight + weight
    m.yesterday = level


@helper
def _persistence_moments(size: int, decay: float) -> tuple[float, float]:
    """Per return, what Σ e_j·Σ decay^h·e_(j−h) gains for a unit of fast variance, and loses to noise.

    The loss comes from taking the day's own mean out of e.
    """
    once = twice = 0.0
    kept = 1.0
    for lag in range(1, size):
        kept *= decay
        once += (1 - lag / size) * kept
        twice += (1 - lag / size) * kept * kept
    return twice - once * 2 * once / size, once / size
