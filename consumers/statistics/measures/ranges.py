"""Variance from the highs and lows of bars. NaN marks a missing bar; the others stand in for it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_pair, ratio, sum_of_products
from consumers.statistics.measures.variance import realized_variance
from stream.support.arrays import Bools, Floats

_LAMBDA_1 = math.sqrt(8 / math.pi)  # the mean range of a standard Brownian motion
_LAMBDA_2 = 4 * math.log(2)  # its mean square
_WICK_DEVIATIONS = 30  # an opening bar's wick can honestly reach a dozen of the day's one-minute deviations
_WICK_FLOOR = 0.005


def realized_range(high: ArrayLike, low: ArrayLike, trades: ArrayLike | None = None) -> Floats:
    """RRV = Σ ln(high/low)²/λ₂, with λ₂ = 4 ln 2. Christensen and Podolskij (2007).

    A bar of few trades shows less than its true range. Given `trades` in each bar, λ allows for that.
    """
    ranges = _log_ranges(high, low) / np.sqrt(_moments(trades)[1])
    return _for_all_bars(ranges, ranges, ranges.shape[-1])


def range_bipower(high: ArrayLike, low: ArrayLike, trades: ArrayLike | None = None) -> Floats:
    """RBV = m/(m − 1) · Σ s_i s_(i−1)/λ₁², with s = ln(high/low) and λ₁ = √(8/π). Robust to jumps.

    Christensen, Podolskij and Vetter (2009), without their noise correction, which needs every tick.
    """
    ranges = _log_ranges(high, low) / _moments(trades)[0]
    return _for_all_bars(ranges[..., 1:], ranges[..., :-1], ranges.shape[-1])


def is_credible(high: Floats, low: Floats, close: Floats, returns: Floats) -> Bools:
    """Whether a bar holds its close, and its high and low lie near that close or the one before."""
    deviation = np.sqrt(realized_variance(returns) / returns.shape[-1])[..., None]
    reach = np.abs(returns) + np.maximum(_WICK_DEVIATIONS * deviation, _WICK_FLOOR)
    with np.errstate(invalid="ignore", divide="ignore"):
        wicks = np.log(high / close), np.log(close / low)
    rounding = -1e-6  # closes may have been kept in single precision
    return (np.minimum(*wicks) >= rounding) & (np.maximum(*wicks) <= reach)


def _log_ranges(high: ArrayLike, low: ArrayLike) -> Floats:
    top, bottom = as_pair(high, low)
    return np.log(ratio(np.where((top >= bottom) & np.isfinite(top), top, np.nan), bottom))


def _moments(trades: ArrayLike | None) -> tuple[Floats | float, Floats | float]:
    """λ₁ and λ₂ for the range of so many evenly spaced trades in a bar of unit variance."""
    if trades is None:
        return _LAMBDA_1, _LAMBDA_2
    count = np.asarray(trades, float)
    steps = np.where(count >= 2, count - 1, np.nan)
    # Spitzer's identity gives the mean as √(2/π) Σ k^−½; this is that sum's Euler-Maclaurin series.
    mean = math.sqrt(2 / math.pi) * (2 * steps**0.5 - 1.46035 + steps**-0.5 / 2 - steps**-1.5 / 24)
    # The variance grows as in continuous time, plus a constant that is exact for one step.
    spread = _LAMBDA_2 - _LAMBDA_1**2
    variance = spread * (steps - 1) + 1 - 2 / math.pi
    return mean / np.sqrt(steps + 1), (mean**2 + variance) / (steps + 1)


def _for_all_bars(left: Floats, right: Floats, bars: int) -> Floats:
    known = ~np.isnan(left + right)
    return bars * ratio(
        sum_of_products(np.where(known, left, 0), np.where(known, right, 0)), known.sum(axis=-1)
    )
