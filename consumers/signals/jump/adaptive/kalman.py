"""The adaptive LM test: a Kalman filter of local volatility that also knows its own error."""

import math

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
from consumers.signals.jump.adaptive.threshold import Threshold, alert_p_value, look_up
from consumers.signals.jump.adaptive.tuning import Tuning
from consumers.signals.jump.preset import DayTests
from consumers.statistics.time_of_day import Hours
from stream.support.arrays import Array, Floats, Ints, Record
from stream.support.kernel import inlined, kernel

WARM_UP_MOVES = 6
WARM_UP_ZERO_SHARE = 0.5
CLIP = 3.5  # standard deviations; a larger return counts as this one
TICK_RETURNS = 300.0  # memory of the implied tick


LARGEST_SURGE = 2.5
OPENING_INTERVALS = 3
DISPERSION_INTERVALS = 500.0  # memory of the usual dispersion
SHOCK = 3.0  # each standard deviation beyond this, up to SHOCK_CAP of them, adds to the aftershock
SHOCK_CAP = 3.0
AFTERSHOCK = 0.12
AFTERSHOCK_KEPT = 0.75  # from one return to the next


@kernel
def run_filter(
    filters: Array, patterns: Patterns, hours: Hours, threshold: Threshold, day: DayTests, start: Ints,
    stop: Ints, estimates: Floats,
) -> None:  # fmt: skip
    """Test each return against the volatility of those before it, then learn from it.

    `estimates`, unless it is empty, is [2, rows, intervals] and gets each volatility and its error.
    """
    shape, pattern_error, (tuning, alpha, critical) = patterns.shape, patterns.error, threshold
    minutes, lunch, always_open, decay = (
        hours.minutes,
        hours.lunch,
        hours.always_open,
        fast_decay(hours, tuning),
    )
    ret, span, z, p_value, band = day.ret, day.span, day.z, day.p_value, day.band
    for i in range(len(start)):
        m = filters[i]
        vol_of_vol = fast_variance(m)
        for k in range(start[i], stop[i]):
            size = abs(ret[i, k])
            if math.isnan(size):
                continue

            # 1. Move on to this interval. `exposure` is the return's variance if the level were 1.
            last = int(m.last)
            m.last = k
            if last < 0:
                m.stale = 0.0
            exposure = m.stale + minutes[k] * shape[i, k] ** 2
            if span[i, k] != minutes[k]:
                exposure = m.stale + covered(shape, minutes, lunch, i, k, last, span[i, k])
            if m.moves < WARM_UP_MOVES:
                m.zero_run = run_chance(m.zero_run, size, WARM_UP_ZERO_SHARE)
                if m.zero_run >= STALE_CHANCE:
                    _warm_up(m, size, exposure)
                continue
            if last < 0:
                _pass_night(m, always_open, tuning)
            _pass_time(
                m,
                decay,
                k - last if last >= 0 else 1,
                vol_of_vol + pattern_error[i, k],
            )

            # 2. Test.
            sigma = m.slow * m.daily * m.fast * math.sqrt(exposure)
            calm = math.sqrt(
                sigma * sigma + tuning.tick_variance * implied_tick(m.zero_share, m.move_size) ** 2
            )
            per_calm = 1 / calm
            smooth = sigma * per_calm  # near 1 unless the price moves in coarse ticks
            error = m.p_ss + m.p_dd + m.p_ff + 2 * (m.p_sd + m.p_sf + m.p_df)
            whole_error = smooth * smooth * (error + tuning.error_in_tail * pattern_error[i, k])
            sd = calm * (1 + m.aftershock) * (1 + whole_error / 2)  # an uncertain volatility adds variance
            # The interval's own bars count only at the open, where nothing else knows the day's level yet.
            # Later they would hide real jumps, which bring a burst of volatility with them.
            dispersion = day.dispersion[i, k] * math.sqrt(span[i, k]) * per_calm
            if k < OPENING_INTERVALS and not always_open:
                _note_dispersion(m, dispersion, tuning)
                dispersion = math.nan
            sd *= _surge(m, tuning)
            _note_dispersion(m, dispersion, tuning)
            if len(estimates):
                estimates[0, i, k], estimates[1, i, k] = sd, whole_error
            z[i, k] = ret[i, k] / sd
            band[i, k] = sd * look_up(critical, whole_error)
            if size > band[i, k]:
                p_value[i, k] = alert_p_value(z[i, k], whole_error, len(minutes), alpha, tuning)

            # 3. Learn, unless the price has stood still for too long: that is a gap in disguise.
            m.zero_run = run_chance(m.zero_run, size, m.zero_share)
            m.stale = exposure if m.zero_run < STALE_CHANCE else 0.0
            if m.stale > 0:
                continue
            _count(m, min(size, 2 * CLIP * calm))
            clipped, coarse = min(size * per_calm, CLIP), 1 / smooth
            by_size, by_square = clipped * coarse * (1 / MEAN_ABS) - 1, (clipped * clipped - 1) / 2
            surprise = by_size + tuning.square_share * smooth**4 * (by_square - by_size)
            _correct(m, surprise, error + NOISE + 2 * (coarse - smooth) + pattern_error[i, k])
            m.aftershock *= AFTERSHOCK_KEPT
            if m.aftershock < 1e-9:
                m.aftershock = 0.0  # or it decays into subnormal numbers, which are slow
            if size > SHOCK * sd:
                m.aftershock += AFTERSHOCK * min(size / sd - SHOCK, SHOCK_CAP)


@inlined
def _surge(m: Record, tuning: Tuning) -> float:
    """By what factor volatility is above the filter's, as far as the one-minute bars leave no doubt.

    Five-minute returns are too few to follow a sudden change.
    """
    error = m.dispersion_noise / MEAN_ABS * math.sqrt(m.surge_squares)
    if not m.surge > tuning.surge_margin * error:
        return 1.0
    belief = min(m.surge / error - tuning.surge_margin, 1.0)  # whole one standard error further on
    return min(1 + belief * m.surge / m.surge_weight, LARGEST_SURGE)


@inlined
def _note_dispersion(m: Record, dispersion: float, tuning: Tuning) -> None:
    if math.isnan(dispersion):
        return
    m.dispersions += 1
    if not m.dispersion > 0:
        m.dispersion, m.dispersion_noise = dispersion, 1.0
        return
    gain, excess = 1 / min(m.dispersions, DISPERSION_INTERVALS), min(dispersion / m.dispersion - 1, 4.0)
    m.dispersion *= 1 + gain * excess
    m.dispersion_noise += gain * (abs(excess) - m.dispersion_noise)
    kept = tuning.surge_kept
    m.surge, m.surge_weight = kept * m.surge + excess, kept * m.surge_weight + 1
    m.surge_squares = kept * kept * m.surge_squares + 1


@inlined
def _count(m: Record, size: float) -> None:
    m.seen += 1
    m.zero_share += ((size == 0) - m.zero_share) / min(m.seen, TICK_RETURNS)
    if size > 0:
        m.moves += 1
        m.move_size += (size - m.move_size) / min(m.moves, TICK_RETURNS * (1 - m.zero_share) + 1)


@inlined
def _warm_up(m: Record, size: float, exposure: float) -> None:
    """The first level is a plain mean."""
    _count(m, size)
    m.slow += (size / (MEAN_ABS * math.sqrt(exposure)) - m.slow) / m.seen
    m.daily = m.fast = 1.0
    # Only the product has been measured: each passing part's error is the slow part's, reversed.
    m.p_dd, m.p_ff = night_variance(m), fast_variance(m)
    m.p_sd, m.p_sf = -m.p_dd, -m.p_ff
    m.p_ss = m.p_dd + m.p_ff + 1.5 * NOISE / WARM_UP_MOVES


@inlined
def _pass_night(m: Record, always_open: bool, tuning: Tuning) -> None:
    change = night_variance(m)
    m.daily = m.daily**tuning.daily_persistence
    m.p_ss += tuning.slow_share * change
    m.p_dd = tuning.daily_persistence**2 * m.p_dd + tuning.daily_share * change
    m.p_sd *= tuning.daily_persistence
    m.p_df *= tuning.daily_persistence
    if not always_open:
        m.surge = m.surge_weight = m.surge_squares = 0.0
        m.fast, m.p_sf, m.p_df, m.p_ff = 1.0, 0.0, 0.0, fast_variance(m)


@inlined
def _pass_time(m: Record, decay: float, intervals: int, variance: float) -> None:
    kept = decay
    for _ in range(intervals - 1):
        kept *= decay
    m.fast = 1 + kept * (m.fast - 1)
    m.p_sf *= kept
    m.p_df *= kept
    m.p_ff = variance + kept * kept * (m.p_ff - variance)


@inlined
def _correct(m: Record, surprise: float, variance: float) -> None:
    """The Kalman update, in relative terms."""
    slow, daily, fast = m.p_ss + m.p_sd + m.p_sf, m.p_sd + m.p_dd + m.p_df, m.p_sf + m.p_df + m.p_ff
    gain = 1 / variance
    m.slow *= max(1 + slow * gain * surprise, 0.5)
    m.daily *= max(1 + daily * gain * surprise, 0.5)
    m.fast *= max(1 + fast * gain * surprise, 0.5)
    m.p_ss -= slow * slow * gain
    m.p_sd -= slow * daily * gain
    m.p_sf -= slow * fast * gain
    m.p_dd -= daily * daily * gain
    m.p_df -= daily * fast * gain
    m.p_ff -= fast * fast * gain
