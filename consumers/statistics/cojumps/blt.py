"""The Bollerslev, Law and Tauchen test: in which intervals did a panel of tickers jump together?"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_returns
from consumers.statistics.result import Result
from consumers.statistics.tails import check_alpha, normal_tail
from stream.errors import InputError
from stream.support.arrays import Bools, Floats

FEWEST_INTERVALS = 6
_SEED = 2008
_DRAWS = 300_000  # returns in a simulation


@dataclass(frozen=True, repr=False)
class BltResult(Result):
    """Arrays are shaped [..., intervals]. NaN marks an interval that was not tested."""

    mcp: Floats
    z: Floats
    p_value: Floats  # of one interval
    critical_value: Floats  # [...]: it depends on how many intervals were tested
    cojump: Bools
    direction: Floats  # the sign of the mean return


def blt_test(returns: ArrayLike, alpha: float = 0.001) -> BltResult:
    """Test each interval of one day's returns, shaped [..., tickers, intervals]. NaN is a missing return.

    z is the mean cross-product, studentized by its mean and standard deviation over the day. `alpha` is
    the size for one interval. Bollerslev, Law and Tauchen (2008).

    >>> rng = np.random.default_rng(0)
    >>> returns = rng.normal(size=(30, 78)) + 0.6 * rng.normal(size=78)
    >>> returns[:, 20] -= 4
    >>> np.flatnonzero(blt_test(returns).cojump).tolist()
    [20]
    """
    check_alpha(alpha)
    r = as_returns(returns)
    mcp = mean_cross_product(r)
    z = studentize(mcp)
    p_value, critical = np.full(z.shape, np.nan), np.full(z.shape[:-1], np.nan)
    tested = np.isfinite(z).sum(axis=-1)
    for m in np.unique(tested[tested > 0]).tolist():
        critical[tested == m] = blt_critical_value(m, alpha)
        p_value[tested == m] = blt_p_value(z[tested == m], m)
    direction = np.where(np.isnan(z), np.nan, np.sign(np.nansum(r, axis=-2)))
    return BltResult(mcp, z, p_value, critical[()], z > critical[..., None], direction)


def mean_cross_product(returns: Floats) -> Floats:
    """The mean of r_i·r_j over all pairs of tickers, for returns shaped [..., tickers, intervals]."""
    if returns.ndim < 2:
        raise InputError("Expected returns shaped [..., tickers, intervals].")
    present = ~np.isnan(returns)
    r = np.where(present, returns, 0)
    return cross_product_of_sums(r.sum(axis=-2), (r * r).sum(axis=-2), present.sum(axis=-2))


def cross_product_of_sums(total: Floats, squares: Floats, count: Floats) -> Floats:
    """mcp = ((Σr)² − Σr²) / (N(N − 1)). NaN for fewer than two tickers."""
    return (total * total - squares) / np.where(count > 1, count * (count - 1), np.nan)


def studentize(mcp: Floats) -> Floats:
    """(mcp − its mean) / its standard deviation, along the last axis and leaving NaN out."""
    present = ~np.isnan(mcp)
    m = present.sum(axis=-1, keepdims=True)
    m = np.where(m >= FEWEST_INTERVALS, m, np.nan)
    centred = mcp - np.where(present, mcp, 0).sum(axis=-1, keepdims=True) / m
    variance = np.where(present, centred * centred, 0).sum(axis=-1, keepdims=True) / (m - 1)
    return centred / np.sqrt(np.where(variance > 0, variance, np.nan))


@lru_cache(maxsize=1024)
def blt_critical_value(n_returns: int, alpha: float = 0.001, volatility_error: float = 0.0) -> float:
    """The z that one of a day's `n_returns` intervals passes with chance `alpha`, without a co-jump.

    Simulated with a fixed seed. In a panel with a common factor, mcp is that factor squared but for scale
    and location, which z ignores; so neither the number of tickers nor their correlation matters much.
    `volatility_error` is the standard deviation of log volatility across intervals: 0 in the paper.

    >>> round(blt_critical_value(78), 1)
    5.9
    """
    check_alpha(alpha)
    z, log_tail = _null_tail(n_returns, volatility_error)
    return float(np.interp(-math.log(alpha), -log_tail, z))


def blt_p_value(z: Floats, n_returns: int, volatility_error: float = 0.0) -> Floats:
    """The inverse of `blt_critical_value`."""
    return np.exp(np.interp(z, *_null_tail(n_returns, volatility_error)))


@lru_cache(maxsize=256)
def _null_tail(m: int, volatility_error: float) -> tuple[Floats, Floats]:
    """Rising values of z, and the log of the chance that each is passed.

    Only the other m − 1 intervals are drawn. Given their mean and spread, z passes a value exactly when
    the last χ² passes a known bound, whose chance is known: so few draws reach far into the tail.
    """
    if m < FEWEST_INTERVALS:
        raise InputError(f"BLT needs {FEWEST_INTERVALS} or more returns in a day, not {m}.")
    rng = np.random.default_rng(_SEED)
    others = rng.standard_normal((max(_DRAWS // m, 500), m - 1)) ** 2
    if volatility_error:
        others *= rng.lognormal(0, 2 * volatility_error, others.shape)
    mean, spread = others.mean(axis=1), others.std(axis=1, ddof=1)
    lead = np.r_[np.linspace(-1, 0, 10, endpoint=False), np.geomspace(1, 400, 80) - 1]  # in spreads
    bounds = np.sqrt(np.maximum(mean + lead[:, None] * spread, 0))
    tails = np.exp(np.interp(bounds, *_size_tail(volatility_error)))
    z = lead * (m - 1) / m / np.sqrt((m - 2) / (m - 1) + lead * lead / m)
    return z, np.log(tails.mean(axis=1))


@lru_cache(maxsize=8)
def _size_tail(volatility_error: float) -> tuple[Floats, Floats]:
    """Rising values, and the log of the chance that |Z| times a log-normal volatility passes each."""
    sizes = np.linspace(0, 36, 600)
    nodes, weights = np.polynomial.hermite_e.hermegauss(15 if volatility_error else 1)
    tails = 2 * normal_tail(sizes[:, None] * np.exp(volatility_error * nodes))
    return sizes, np.log((tails * weights).sum(axis=1) / weights.sum())
