"""The overnight test: is the return from a ticker's last close to its first price a jump?

Its usual size has two guesses: the ticker's own recent nights, and its recent daily volatility times the
share of that which its nights have had. The test takes their geometric mean, scaled for the length of the
break. Nights have fat tails, so the return is judged as Student's t with three degrees of freedom.
"""

import math
from typing import NamedTuple

import numpy as np

from consumers.signals.jump.adaptive.filter_state import MEAN_ABS
from consumers.statistics.splits import split_ratio
from stream.support.arrays import Array, Bools, Floats, Ints
from stream.support.kernel import kernel

# Round values, not fitted. The manual sets the share and the power beside what real bars show.
PRIOR_SHARE = 0.55  # a night's mean absolute return over the day's volatility
PRIOR_NIGHTS = 5.0
NIGHT_GAIN = 1 / 40  # weight of the newest night, and of the newest day in the slow volatility
DAY_GAIN = 1 / 4  # and in the fast one
CLIP = 4.0  # times the usual size; a larger night counts as this
USUAL_BREAK_MINUTES = 1050  # from 16:00 to 09:30
BREAK_POWER = 0.1  # a weekend is 3.7 times as long as a night, and has little more variance
_T3_PER_NORMAL = 2 * math.sqrt(3) / math.pi / MEAN_ABS  # t with the same mean size as a standard normal

# fmt: off
NIGHTS = np.dtype([(name, np.float64) for name in (
    "nights", "size", "share",  # nights learned from; their mean size, and that over the day's volatility
    "days", "fast", "slow",  # daily volatility
)])
# fmt: on


class Breaks(NamedTuple):
    rows: Ints
    ret: Floats  # NaN where there is nothing to test
    break_minutes: Floats  # for which the market was closed
    missed_days: Floats  # trading time without a bar on either side of the break, in days


class Verdicts(NamedTuple):
    z: Floats  # NaN for a ticker with no whole day behind it
    p_value: Floats
    split: Floats  # the ratio of a possible split, else 0


def judge(nights: Array, breaks: Breaks) -> Verdicts:
    """Judge each return, and learn from it unless it is a possible split."""
    verdicts = Verdicts._make(np.empty((3, len(breaks.rows))))
    _test(nights, breaks, verdicts)
    return verdicts


@kernel
def _test(nights: Array, breaks: Breaks, verdicts: Verdicts) -> None:
    for i, row in enumerate(breaks.rows):
        n, ret = nights[row], breaks.ret[i]
        volatility = math.sqrt(n.fast * n.slow)
        if n.nights == 0:
            n.share, n.size = PRIOR_SHARE, PRIOR_SHARE * volatility
        usual = math.sqrt(n.size * n.share * volatility)
        length = (max(breaks.break_minutes[i], USUAL_BREAK_MINUTES) / USUAL_BREAK_MINUTES) ** BREAK_POWER
        sd = math.sqrt((usual * length / MEAN_ABS) ** 2 + breaks.missed_days[i] * volatility**2)
        sd *= 1 + 1 / (n.nights + PRIOR_NIGHTS)  # for the error in all of this
        z = ret / sd if sd > 0 else math.nan
        t = abs(z) * _T3_PER_NORMAL / math.sqrt(3)
        verdicts.z[i], verdicts.p_value[i] = z, 2 / math.pi * (math.atan2(1, t) - t / (1 + t * t))
        verdicts.split[i] = split_ratio(ret, 3 * sd)
        if not (math.isnan(z) or verdicts.split[i]):
            size, gain = min(abs(ret) / length, CLIP * sd * MEAN_ABS), 1 / (n.nights + PRIOR_NIGHTS + 1)
            n.size += max(gain, NIGHT_GAIN) * (size - n.size)
            n.share += max(gain, NIGHT_GAIN) * (size / volatility - n.share)
            n.nights += 1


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
