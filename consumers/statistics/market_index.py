"""The return of a group of tickers, which no single one can move far, and each ticker's beta on it."""

import math

import numpy as np

from stream.support.arrays import Array, Floats
from stream.support.kernel import helper, kernel

FEWEST = 3  # of two tickers, nobody can say which is the wild one


@helper
def huber_mean(values: Floats, weights: Floats, n: int, reach: float) -> float:
    """The c at which Σ wᵢ clip(xᵢ − c, ±reach) = 0, over the first `n` values. Huber (1964).

    The sum is piecewise linear in c, so Newton's steps end exactly. Bisection keeps them within bounds.

    >>> round(float(huber_mean(np.array([1.0, 2.0, 3.0, 90.0]), np.ones(4), 4, 3.0)), 6)
    3.0
    """
    total = weight = 0.0
    low, high = math.inf, -math.inf
    for i in range(n):
        total, weight = total + weights[i] * values[i], weight + weights[i]
        low, high = min(low, values[i]), max(high, values[i])
    centre = total / weight
    for _ in range(40):
        pull = inside = 0.0
        for i in range(n):
            apart = values[i] - centre
            pull += weights[i] * min(max(apart, -reach), reach)
            inside += weights[i] * (abs(apart) < reach)
        if abs(pull) <= 0.01 * reach * weight:
            return centre + pull / weight
        low, high = (centre, high) if pull > 0 else (low, centre)
        step = centre + pull / inside if inside else math.nan
        centre = step if low < step < high else (low + high) / 2
    return centre


def group_returns(ret: Floats, weights: Floats, reach: Floats) -> Floats:
    """For each column of `ret` [tickers, intervals], the Huber mean of those that are not NaN."""
    out = np.full(ret.shape[1], np.nan)
    _fill_means(np.ascontiguousarray(ret.T), weights, reach, np.empty((2, len(ret))), out)
    return out


@kernel
def _fill_means(ret: Floats, weights: Floats, reach: Floats, scratch: Array, out: Floats) -> None:
    for k in range(len(ret)):
        n = 0
        for i in range(len(weights)):
            if not math.isnan(ret[k, i]):
                scratch[0, n], scratch[1, n] = ret[k, i], weights[i]
                n += 1
        if n >= FEWEST:
            out[k] = huber_mean(scratch[0], scratch[1], n, reach[k])


def without_each(index: Floats, ret: Floats, weights: Floats, reach: Floats) -> Floats:
    """The index as it would be without each ticker, to first order: [tickers, intervals].

    Otherwise a ticker's own noise would count as the market's, and raise its beta by about 1/N.
    """
    pull = np.clip(ret - index, -reach, reach) * weights[:, None]
    return index - pull / (weights.sum() - weights)[:, None]


def beta_terms(ret: Floats, market: Floats, pattern: Floats) -> tuple[Floats, Floats]:
    """Each ticker's Σ rᵢ m / s² and Σ m² / s², whose ratio is its realized beta.

    Barndorff-Nielsen and Shephard (2004), with each interval weighted by its usual variance s² (`pattern`),
    so that the open does not decide alone. An interval that either side lacks is left out, and so is the one
    after a ticker's empty interval, whose return spans both.

    >>> top, bottom = beta_terms(np.array([[2.0, -4.0, np.nan, 9.0]]), np.array([1.0, -2, 1, 1]), np.ones(4))
    >>> float(top[0] / bottom[0])
    2.0
    """
    products = ret * market
    unusable = np.isnan(products)
    unusable[:, 1:] |= np.isnan(ret[:, :-1])
    top, bottom = (np.where(unusable, 0, part / pattern).sum(axis=1) for part in (products, market * market))
    return top, bottom
