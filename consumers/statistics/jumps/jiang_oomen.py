"""The swap-variance jump test of Jiang and Oomen (2008)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.jumps.simulated_null import JumpTest, simulated_p_value
from consumers.statistics.measures.power import abs_moment, as_returns, multipower_variation, not_ready, ratio
from consumers.statistics.measures.variance import bipower_variation, realized_variance
from stream.errors import InputError
from stream.support.arrays import Floats

Form = Literal["difference", "log", "ratio"]


def jiang_oomen(returns: ArrayLike, form: Form = "ratio", terms: int = 4) -> JumpTest:
    """Compare the swap variance SwV = 2 Σ (e^r − 1 − r) with RV. They differ by about Σ r³/3.

    difference: m (SwV − RV)/√Ω;  log: m BPV ln(SwV/RV)/√Ω;  ratio: m BPV (1 − RV/SwV)/√Ω.
    Ω is 15/9 of ∫σ⁶, from products of `terms` returns. z has the jump's sign; the p-value is two-sided
    and simulated for m. Returns must be decimal, not percent.
    """
    if form not in ("difference", "log", "ratio"):
        raise InputError(f"form must be difference, log or ratio, not {form!r}.")
    r = as_returns(returns)
    z = _statistic(r, form, terms) if r.shape[-1] >= 2 * terms else not_ready(r)
    return JumpTest(z, simulated_p_value(np.abs(z), r.shape[-1], _size, form, terms))


def _statistic(r: Floats, form: Form, terms: int) -> Floats:
    rv = realized_variance(r)
    gap = np.ascontiguousarray(2 * (np.expm1(r) - r) - r * r).sum(axis=-1)
    if form == "log":
        gap = bipower_variation(r) * np.log1p(ratio(gap, rv))
    elif form == "ratio":
        gap = bipower_variation(r) * ratio(gap, rv + gap)
    return r.shape[-1] * ratio(gap, np.sqrt(abs_moment(6) / 9 * multipower_variation(r, terms, 6)))


def _size(r: Floats, form: Form, terms: int) -> Floats:
    return np.abs(_statistic(r, form, terms))
