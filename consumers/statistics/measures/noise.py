"""Estimators of the day's variance that withstand microstructure noise. Give them one-minute returns.

Sparse grids keep their short first and last pieces, so that no estimator loses the volatile open.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_returns, not_ready, require_at_least, sum_of_products
from consumers.statistics.measures.variance import (
    Semivariances,
    average_bipower,
    realized_variance,
    semivariances,
)
from stream.errors import InputError
from stream.support.arrays import Floats

KERNELS: dict[str, Callable[[float], float]] = {
    "tukey_hanning": lambda x: math.sin(math.pi / 2 * (1 - x) ** 2) ** 2,
    "parzen": lambda x: 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * (1 - x) ** 3,
    "bartlett": lambda x: 1 - x,
}


def sparse_returns(returns: Floats, step: int, offset: int = 0) -> Floats:
    """Sums of `step` returns, after a first piece of `offset` returns. The last piece may be short."""
    starts = np.unique(np.r_[0, np.arange(offset, returns.shape[-1], step)])
    return np.add.reduceat(returns, starts, axis=-1)


def subsampled_rv(returns: ArrayLike, step: int = 5) -> Floats:
    """The mean RV of the `step` grids that take every `step`-th price. Zhang, Mykland, Aït-Sahalia (2005)."""
    return _over_grids(realized_variance, as_returns(returns), step)


def subsampled_semivariances(returns: ArrayLike, step: int = 5) -> Semivariances:
    """The mean RS⁺ and RS⁻ of the grids of `subsampled_rv`, their sum. Patton and Sheppard (2009), 16."""
    r = as_returns(returns)
    return Semivariances(
        _over_grids(lambda sparse: semivariances(sparse).rs_pos, r, step),
        _over_grids(lambda sparse: semivariances(sparse).rs_neg, r, step),
    )


def subsampled_bipower(returns: ArrayLike, step: int = 5, max_skip: int = 4) -> Floats:
    """The mean `average_bipower` of the grids of `subsampled_rv`. Patton and Sheppard (2009), 3.1."""
    return _over_grids(lambda sparse: average_bipower(sparse, max_skip), as_returns(returns), step)


def two_scale_rv(returns: ArrayLike, step: int = 5) -> Floats:
    """TSRV = (subsampled RV − w·RV)/(1 − w), with w the sparse grids' mean number of returns over m.

    Zhang, Mykland and Aït-Sahalia (2005), with their small-sample factor. It can be negative.
    """
    r = as_returns(returns)
    require_at_least(2, step=step)
    m = r.shape[-1]
    if m < step:
        return not_ready(r)
    share = (m + step - 1) / step / m
    return (subsampled_rv(r, step) - share * realized_variance(r)) / (1 - share)


def multi_scale_rv(returns: ArrayLike, scales: int = 5) -> Floats:
    """MSRV = Σ a_k · subsampled RV at step k, a_k = 12k(k − (N + 1)/2)/(N(N² − 1)), for k to N = `scales`.

    Zhang (2006). The weights cancel all noise but that of the first and last price; RV/m takes that away.
    """
    r = as_returns(returns)
    require_at_least(2, scales=scales)
    m, n = r.shape[-1], scales
    if m < n:
        return not_ready(r)
    total = sum(12 * k * (k - (n + 1) / 2) / (n * (n * n - 1)) * subsampled_rv(r, k) for k in range(1, n + 1))
    return (total - realized_variance(r) / m) / (1 - 1 / m)


def realized_kernel(
    returns: ArrayLike, bandwidth: int | None = None, kernel: str = "tukey_hanning"
) -> Floats:
    """RK = γ_0 + 2 Σ k((h − 1)/H) γ_h over lags h = 1 to H, with γ_h = Σ r_i r_(i−h). H is ⌈√m/3⌉ by default.

    The flat-top kernel of Barndorff-Nielsen, Hansen, Lunde and Shephard (2008). It can be negative.
    """
    r = as_returns(returns)
    m = r.shape[-1]
    lags = max(math.ceil(math.sqrt(m) / 3), 1) if bandwidth is None else bandwidth
    require_at_least(1, bandwidth=lags)
    if kernel not in KERNELS:
        raise InputError(f"kernel must be one of {', '.join(KERNELS)}, not {kernel!r}.")
    if m <= lags:
        return not_ready(r)
    weight = KERNELS[kernel]
    lagged = (weight((h - 1) / lags) * sum_of_products(r[..., h:], r[..., :-h]) for h in range(1, lags + 1))
    return realized_variance(r) + 2 * sum(lagged)


def subsampled_kernel(
    returns: ArrayLike, step: int = 5, bandwidth: int = 3, kernel: str = "tukey_hanning"
) -> Floats:
    """The mean realized kernel of `step` sparse grids. Barndorff-Nielsen, Hansen, Lunde, Shephard (2011)."""
    return _over_grids(lambda r: realized_kernel(r, bandwidth, kernel), as_returns(returns), step)


def modulated_bipower(returns: ArrayLike, window: int | None = None) -> Floats:
    """Bipower variation of locally averaged returns, less the noise: it withstands both noise and jumps.

    MBV = (π/2 · m · mean |ȳ_i||ȳ_(i+K)| − m ω² Σ(Δg)²)/Σg², with ȳ_i = Σ g_j r_(i+j), g_j = min(j, K − j)
    and the noise variance ω² = −mean r_i r_(i−1). K = `window`, about √m/3 by default. Podolskij and Vetter
    (2009), with every overlapping window in place of a few blocks.
    """
    r = as_returns(returns)
    m = r.shape[-1]
    k = max(2 * round(math.sqrt(m) / 6), 4) if window is None else window
    require_at_least(3, window=k)
    if m < 2 * k:
        return not_ready(r)
    weights = np.minimum(np.arange(k + 1), k - np.arange(k + 1))
    sizes = np.abs(sum(weights[j] * r[..., j - 1 : m - k + j + 1] for j in range(1, k)))
    bipower = math.pi / 2 * m * sum_of_products(sizes[..., k:], sizes[..., :-k]) / (sizes.shape[-1] - k)
    noise = -sum_of_products(r[..., 1:], r[..., :-1]) / (m - 1)
    return (bipower - m * noise * (np.diff(weights) ** 2).sum()) / (weights**2).sum()


def _over_grids(measure: Callable[[Floats], Floats], returns: Floats, step: int) -> Floats:
    require_at_least(1, step=step)
    if returns.shape[-1] < step:
        return not_ready(returns)
    return np.divide(sum(measure(sparse_returns(returns, step, offset)) for offset in range(step)), step)
