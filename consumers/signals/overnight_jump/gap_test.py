"""The overnight test: is the return from a ticker's last close to its first price a jump?

Its usual size has two guesses: the ticker's own recent nights, and its recent daily volatility times the
share of that which its nights have had. The test takes their geometric mean, scaled for the length of the
break. Trading time without a bar adds its variance.

Real nights, news included, follow Student's t with three degrees of freedom. But a night with news is no
false alarm, and far out nearly all have news. So the p-value is t's down to 1%, and then falls as a steeper
power, which bounds the nights that are followed by no more than ordinary volume.
"""

import math
from typing import NamedTuple

import numpy as np

from consumers.signals.jump.adaptive.filter_state import MEAN_ABS
from stream.support.arrays import Array, Bools, Floats, Ints
from stream.support.kernel import inlined, kernel

# Round values, not fitted. The manual sets the share and the power beside what real bars show.
PRIOR_SHARE = 0.55  # a night's mean absolute return over the day's volatility
PRIOR_NIGHTS = 5.0
NIGHT_GAIN = 1 / 40  # weight of the newest night, and of the newest day in the slow volatility
DAY_GAIN = 1 / 4  # and in the fast one
VOLUME_GAIN = 1 / 10
CLIP = 4.0  # times the usual size; a larger night counts as this
USUAL_BREAK_MINUTES = 1050  # from 16:00 to 09:30
BREAK_POWER = 0.1  # a weekend is 3.7 times as long as a night, and has little more variance
JUMP_Z = 4.22649  # where t's p-value is 1%
TAIL_POWER = 10.0
_T3_PER_NORMAL = 2 * math.sqrt(3) / math.pi / MEAN_ABS  # t with the same mean size as a standard normal

# fmt: off
NIGHTS = np.dtype([(name, np.float64) for name in (
    "nights", "size", "share",  # nights learned from; their mean size, and that over the day's volatility
    "days", "fast", "slow",  # daily volatility
    "volume", "volumes",  # the mean log volume of the day's first bar, and how many are in it
)])
# fmt: on


class Breaks(NamedTuple):
    rows: Ints
    break_minutes: Floats  # for which the market was closed: the longest, if there are several
    missed_days: Floats  # trading time without a bar, in days
    missed_nights: Floats  # the breaks other than the longest


def usual_size(nights: Array, breaks: Breaks) -> Floats:
    """Each return's standard deviation. NaN for a ticker with no whole day behind it."""
    sd = np.empty(len(breaks.rows))
    _usual_size(nights, breaks, sd)
    return sd


def rarity(z: Floats) -> Floats:
    """The chance of so large a gap on any real night."""
    t = np.abs(z) * _T3_PER_NORMAL / math.sqrt(3)
    return 2 / math.pi * (np.arctan2(1, t) - t / (1 + t * t))


def p_value(z: Floats) -> Floats:
    """And on a night without news."""
    return np.where(
        np.abs(z) > JUMP_Z, 0.01 * (JUMP_Z / np.maximum(np.abs(z), JUMP_Z)) ** TAIL_POWER, rarity(z)
    )


@kernel
def _usual_size(nights: Array, breaks: Breaks, out: Floats) -> None:
    for i, row in enumerate(breaks.rows):
        n = nights[row]
        volatility = math.sqrt(n.fast * n.slow)
        if n.nights == 0:
            n.share, n.size = PRIOR_SHARE, PRIOR_SHARE * volatility
        usual, missed = math.sqrt(n.size * n.share * volatility), breaks.missed_days[i] * volatility**2
        missed += breaks.missed_nights[i] * (usual / MEAN_ABS) ** 2
        sd = math.sqrt((usual * _length(breaks.break_minutes[i]) / MEAN_ABS) ** 2 + missed)
        sd *= 1 + 1 / (n.nights + PRIOR_NIGHTS)  # for the error in all of this
        out[i] = sd if sd > 0 else math.nan


@inlined
def _length(break_minutes: float) -> float:
    return float((max(break_minutes, USUAL_BREAK_MINUTES) / USUAL_BREAK_MINUTES) ** BREAK_POWER)


@kernel
def learn_nights(nights: Array, breaks: Breaks, ret: Floats, sd: Floats, log_volume: Floats) -> None:
    """NaN stands for what there is nothing to learn from."""
    for i, row in enumerate(breaks.rows):
        n = nights[row]
        if not math.isnan(ret[i] / sd[i]):
            size = min(abs(ret[i]) / _length(breaks.break_minutes[i]), CLIP * sd[i] * MEAN_ABS)
            gain = max(1 / (n.nights + PRIOR_NIGHTS + 1), NIGHT_GAIN)
            n.size += gain * (size - n.size)
            n.share += gain * (size / math.sqrt(n.fast * n.slow) - n.share)
            n.nights += 1
        if not math.isnan(log_volume[i]):
            n.volumes += 1
            n.volume += max(1 / n.volumes, VOLUME_GAIN) * (log_volume[i] - n.volume)


@kernel
def learn_days(nights: Array, rows: Ints, variance: Floats, usable: Bools) -> None:
    for i, row in enumerate(rows):
        n, volatility = nights[row], math.sqrt(variance[i])
        # A ticker that is always thin must still learn, but a stray thin day says little.
        if volatility > 0 and (usable[i] or n.days == 0 or volatility > n.slow / CLIP):
            n.days += 1
            volatility = min(volatility, CLIP * n.fast) if n.days > 1 else volatility
            n.fast += max(1 / n.days, DAY_GAIN) * (volatility - n.fast)
            n.slow += max(1 / n.days, NIGHT_GAIN) * (volatility - n.slow)
