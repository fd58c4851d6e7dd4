"""The Barndorff-Nielsen and Shephard test: did this day hold a jump?"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.jumps.simulated_null import simulated_p_value
from consumers.statistics.measures.power import as_returns, scaled_products
from consumers.statistics.measures.quarticity import quadpower_quarticity, tripower_quarticity
from consumers.statistics.measures.variance import bipower_variation, realized_variance
from consumers.statistics.result import Result
from consumers.statistics.tails import normal_tail
from stream.errors import InputError
from stream.support.arrays import Floats, Ints

Form = Literal["linear", "log", "ratio"]

THETA = (math.pi / 2) ** 2 + math.pi - 5  # asymptotic variance of RV − BPV, in units of quarticity / m

FEWEST_RETURNS = 6  # skip-one tripower quarticity has two terms by then
_LONGEST_SIMULATED = 5_000  # returns; with more, the normal limit is as exact as a simulation
_QUARTICITIES = {"tripower": tripower_quarticity, "quadpower": quadpower_quarticity}


@dataclass(frozen=True, repr=False)
class BnsResult(Result):
    z: Floats  # standard normal without a jump; NaN with too few returns or no bipower variation
    rv: Floats
    bpv: Floats
    p_value: Floats  # from the normal limit, as published. One-sided: a jump can only raise RV above BPV
    p_corrected: Floats  # from simulated days of this length, so that it rejects at the stated rate


def bns_test(
    returns: ArrayLike,
    form: Form = "ratio",
    quarticity: Literal["tripower", "quadpower"] = "tripower",
    skip: int = 0,
    *,
    corrected: bool = True,
) -> BnsResult:
    """Compare realized variance with bipower variation over returns shaped [..., m].

    See `bns_statistic` for the forms. `skip=1` is the staggered version of Andersen, Bollerslev and
    Huang (2011), which withstands bid-ask bounce. On 78 returns `p_value` rejects up to four times too
    often, and `p_corrected` does not; `corrected=False` spares its simulation.

    The returns are tested as given. The monitor's `bns_p` first takes out the time of day, and skips one
    return, so it can differ widely: `daily_measures` gives that one.

    >>> calm = np.random.default_rng(0).normal(0, 1e-3, 78)
    >>> (bns_test([calm, calm + 0.02 * (np.arange(78) == 40)]).p_value < 0.01).tolist()
    [False, True]
    """
    if quarticity not in _QUARTICITIES:
        raise InputError(f"quarticity must be tripower or quadpower, not {quarticity!r}.")
    r = as_returns(returns)
    rv, bpv = realized_variance(r), bipower_variation(r, skip)
    z, m = bns_statistic(rv, bpv, _QUARTICITIES[quarticity](r, skip), r.shape[-1], form), r.shape[-1]
    p_value = normal_tail(z)
    if not corrected or m > _LONGEST_SIMULATED:
        return BnsResult(z, rv, bpv, p_value, p_value if corrected else z * np.nan)
    return BnsResult(z, rv, bpv, p_value, simulated_p_value(z, m, _plain_z, form, quarticity, skip))


def _plain_z(returns: Floats, *options: Any) -> Floats:
    return bns_test(returns, *options, corrected=False).z


def bns_statistic(rv: Floats, bpv: Floats, quarticity: Floats, m: int, form: Form = "ratio") -> Floats:
    """The z of a day with m returns. Barndorff-Nielsen and Shephard (2006); Huang and Tauchen (2005).

    linear: (RV − BPV) / √(θ·Q/m)
    log:    ln(RV/BPV) / √(θ/m · max(1, Q/BPV²))
    ratio:  (1 − BPV/RV) / √(θ/m · max(1, Q/BPV²)), with θ = π²/4 + π − 5
    """
    if form not in ("linear", "log", "ratio"):
        raise InputError(f"form must be linear, log or ratio, not {form!r}.")
    with np.errstate(divide="ignore", invalid="ignore"):
        if form == "linear":
            excess, spread = rv - bpv, quarticity
        else:
            excess = np.log(rv / bpv) if form == "log" else 1 - bpv / rv
            spread = np.maximum(1, quarticity / (bpv * bpv))
        z = excess * np.sqrt(m / THETA / spread)
    return np.where(np.isfinite(z), z, np.nan)[()]


def ragged_bns(packed: Floats, counts: Ints) -> Floats:
    """Skip-one BNS z of the first counts[i] returns of each row. NaN where they are too few."""
    z = np.full(len(counts), np.nan)
    for count in set(counts.tolist()):
        if count >= FEWEST_RETURNS:
            same = counts == count
            r = packed[same, :count]
            quarticity = scaled_products(r * np.cbrt(r), 3, 4, skip=1)  # tripower, without the slow pow
            z[same] = bns_statistic(realized_variance(r), bipower_variation(r, 1), quarticity, count)
    return z
