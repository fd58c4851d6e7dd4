"""Weighs two explanations of a large gap: a share split, or a real move.

By Bayes' rule the odds of a split are

    Σ P(ratio) · g(gap + ln ratio) · v(volume | ratio) / (f(gap) · v(volume)).

f is the density of real gaps, g that of what else moves the price on a split's first morning, and v that of
the first bar's volume. The constants are round numbers chosen by judgment.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stream.support.arrays import Floats
from stream.support.kernel import inlined

DOUBT, SURE = 0.25, 0.95  # between these chances of a split, people are asked
QUIET_NIGHT = 0.01  # stands in for a night's deviation where it is not known
SMALLEST_GAP = 0.3  # smaller splits, such as 5:4, look like any bad night

# New shares for each old one, and how common each is. A reverse split may be by any whole number.
_FORWARD: dict[float, float] = dict.fromkeys(range(9, 101), 0.02)
_FORWARD |= {1.5: 18, 2: 45, 2.5: 1, 3: 10, 4: 7, 5: 6, 6: 1, 7: 1, 8: 1, 10: 6, 15: 1, 20: 2, 25: 1, 50: 1}
_REVERSE: dict[float, float] = {n: 1.5 if n % 5 == 0 else 3 / n for n in range(2, 301)}
_REVERSE |= {1.5: 0.5, 2: 3, 3: 4, 4: 6, 5: 10, 6: 3, 8: 4, 10: 25, 12: 2, 15: 7, 20: 10, 25: 4, 30: 4, 50: 3}
_RATIOS = np.array([*_FORWARD, *(1 / n for n in _REVERSE)])
_NIGHTLY = 1e-4  # the chance of a split on any one night, and of a reverse split: once in 40 years
_CHANCES = _NIGHTLY * np.concatenate(
    [np.divide([*w.values()], sum(w.values())) for w in (_FORWARD, _REVERSE)]
)
_UNREST = np.where(_RATIOS > 1, 0.01, 0.04)  # a split adds this to the night's deviation

# However quiet a stock is, one night in 3,000 brings news on this scale: a bid, a failed trial, a fraud.
_NEWS_CHANCE, _NEWS_SIZE = 3e-4, 0.2
_T3_SCALE = math.sqrt(2 / math.pi) / (2 * math.sqrt(3) / math.pi)  # t with the mean size of a standard normal
_ADJUSTED_VOLUME = 0.3  # the chance that a split does not show in the volume


class Split(NamedTuple):
    ratio: float  # new shares for each old one: the likeliest
    chance: float


def weigh_split(ret: float, sd: float, volume: float = math.nan, prior: float = 1.0) -> Split:
    """`sd` is the usual night's, and `volume` the log of the first bar's over its usual. `prior` scales P.

    >>> [round(weigh_split(math.log(0.5), sd).chance, 2) for sd in (0.005, 0.1)]
    [0.99, 0.04]
    """
    weights = prior * _CHANCES * _t3(ret + np.log(_RATIOS), _T3_SCALE * np.hypot(sd, _UNREST))
    real = real_density(ret, sd)
    if not math.isnan(volume):
        # After a split the same money buys more shares. After news, more money trades.
        weights *= (1 - _ADJUSTED_VOLUME) * _t3(volume - 0.4 - np.log(_RATIOS), 1.0) + _ADJUSTED_VOLUME * _t3(
            volume - 0.4, 1.0
        )
        real *= float(_t3(volume - min(0.8 * math.log1p(abs(ret) / sd), 3.5), 1.5))
    total = float(weights.sum())
    return Split(float(_RATIOS[weights.argmax()]), total / (total + real))


def real_density(ret: float, sd: float) -> float:
    """Of a gap that is no split: Student's t with three degrees of freedom, and Laplace's for news."""
    news = _NEWS_CHANCE * math.exp(-abs(ret) / _NEWS_SIZE) / (2 * _NEWS_SIZE)
    return float(_t3(ret, _T3_SCALE * sd)) + news


def _t3(value: Floats | float, scale: Floats | float) -> Floats:
    return np.asarray(6 * math.sqrt(3) / math.pi / (3 + (value / scale) ** 2) ** 2 / scale)


def describe_split(ratio: float) -> str:
    """
    >>> [describe_split(ratio) for ratio in (4, 1.25, 1 / 35, 1.0317)]
    ['4:1', '5:4', '1:35', '1.0317:1']
    """
    near = Fraction(max(ratio, 1 / ratio)).limit_denominator(20)
    if not math.isclose(near, max(ratio, 1 / ratio), rel_tol=2e-4):
        return f"{ratio:.6g}:1"
    return f"{near.numerator}:{near.denominator}" if ratio >= 1 else f"{near.denominator}:{near.numerator}"


_ROUND = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])


@inlined
def is_round_ratio(ret: float) -> bool:
    """Whether two prices of one bar differ as a split would make them."""
    for ratio in _ROUND:  # noqa: SIM110
        if abs(abs(ret) - math.log(ratio)) <= 0.03:
            return True
    return False
