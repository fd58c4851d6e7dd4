"""What the adaptive preset remembers of one series of returns, and the small formulas built on it."""

import math

import numpy as np

from consumers.signals.jump.adaptive.tuning import Tuning
from consumers.statistics.time_of_day import Hours
from stream.support.arrays import Floats, Record
from stream.support.kernel import helper, inlined

MEAN_ABS = math.sqrt(2 / math.pi)  # E|Z|
NOISE = math.pi / 2 - 1  # variance of |Z|/E|Z|: how little one return says about volatility

# fmt: off
FILTER = np.dtype([(name, np.float64) for name in (
    # Volatility is slow × daily × fast, per minute at a quiet midday. The last two hover around 1.
    "slow", "daily", "fast",
    # Covariances of the relative errors in those three.
    "p_ss", "p_sd", "p_sf", "p_dd", "p_df", "p_ff",
    "aftershock",  # large returns come in clusters: by what share the latest ones have raised volatility
    "seen",  # returns so far
    "moves",  # those that were not zero
    "last",  # today's latest interval with a return, or −1
    "days",  # days learned from
    # Recent share of zero returns, and mean size of the others: together they tell the price tick.
    "zero_share", "move_size",
    "zero_run",  # chance of the current run of zero returns
    "stale",  # variance that has passed, in units of the level, while the price stood suspiciously still
    # How much this ticker's volatility moves, within a day and overnight: weighted sums and their weights.
    "fast_sum", "fast_weight", "night_sum", "night_weight",
    "yesterday",  # the level of the latest day learned from
    # What the one-minute bars of an interval say of its volatility, over what the filter said: its mean, its
    # mean relative departure from that, and how many intervals those rest on.
    "dispersion", "dispersion_noise", "dispersions",
    "surge", "surge_weight", "surge_squares",  # decaying sums of today's departures, weights, and squares
)])
# fmt: on

# What a new ticker is assumed to be like, and how many of its own days weigh as much.
FAST_PRIOR = 0.04
FAST_PRIOR_DAYS = 2.0
NIGHT_PRIOR = 0.07
NIGHT_PRIOR_DAYS = 3.0
STALE_CHANCE = 1e-4  # a run of zero returns less likely than this is a frozen feed or a halt
LEAST_ZERO_SHARE = 0.05


@inlined
def fast_decay(hours: Hours, tuning: Tuning) -> float:
    """The share of the fast part that is left after one interval."""
    return math.exp(-hours.interval / tuning.fast_minutes)


@inlined
def fast_variance(m: Record) -> float:
    """Variance of the fast part of log volatility."""
    return max((m.fast_sum + FAST_PRIOR * FAST_PRIOR_DAYS) / (m.fast_weight + FAST_PRIOR_DAYS), 0.002)


@inlined
def night_variance(m: Record) -> float:
    """Variance of the change in log volatility from one day to the next."""
    return max((m.night_sum + NIGHT_PRIOR * NIGHT_PRIOR_DAYS) / (m.night_weight + NIGHT_PRIOR_DAYS), 0.005)


@inlined
def implied_tick(zero_share: float, move_size: float) -> float:
    """The tick, as a return, that gives a rounded random walk this share of zeros and size of moves."""
    moving = 1 - zero_share
    return move_size * (1 - moving * moving * moving * (1 - 0.3 * zero_share))


@inlined
def run_chance(before: float, ret: float, zero_share: float) -> float:
    """The chance of the run of zero returns that ends with this return; 1 if it is not zero."""
    return before * max(zero_share, LEAST_ZERO_SHARE) if ret == 0 else 1.0


@helper
def covered(shape: Floats, minutes: Floats, lunch: Floats, i: int, k: int, last: int, span: float) -> float:
    """Variance, in units of the level, of a return that ends in interval k and starts in `last`."""
    variance, left = 0.0, span - (lunch[k] if span > lunch[k] else 0.0)
    for j in range(last + 1, k):
        left -= lunch[j] if left > lunch[j] else 0.0
        if left > minutes[j] and last >= 0:
            variance += minutes[j] * shape[i, j] ** 2
            left -= minutes[j]
    own = min(max(left, 1.0), minutes[k])
    return variance + own * shape[i, k] ** 2 + max(left - own, 0.0) * shape[i, max(last, 0)] ** 2
