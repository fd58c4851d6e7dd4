"""The long-span test of Corradi, Silvapulle and Swanson (2018): does this price ever jump?"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.jumps.simulated_null import JumpTest
from consumers.statistics.measures.power import as_panel, as_returns, not_ready, ratio, sum_of_products
from consumers.statistics.measures.threshold import is_ordinary
from consumers.statistics.measures.variance import realized_variance
from consumers.statistics.tails import normal_tail
from stream.errors import InputError
from stream.support.arrays import Floats

FEWEST_DAYS = 12


class Tricity(NamedTuple):
    """What one day adds to the test."""

    total: Floats  # Σ (r − r̄)³
    truncated: Floats  # the same over the returns within the truncation
    variance: Floats  # of `truncated`


def tricity(returns: ArrayLike) -> Tricity:
    """The realized third moment of each day [..., m], with and without the largest returns."""
    r = np.ascontiguousarray(as_returns(returns))
    m = r.shape[-1]
    if m < 10:
        return Tricity(not_ready(r), not_ready(r), not_ready(r))
    # A wide truncation: one ordinary return taken for a jump weighs as much as weeks of the others.
    ordinary = is_ordinary(r, 5)
    mean = ratio((r * ordinary).sum(axis=-1), ordinary.sum(axis=-1))
    centred = r - mean[..., None]
    kept = centred * ordinary
    # Taking out the mean removes the part of each cube that is linear in the return.
    influence = kept * (kept * kept - 3 * realized_variance(kept)[..., None] / m)
    total, truncated = (sum_of_products(x * x, x) for x in (centred, kept))
    return Tricity(total, truncated, realized_variance(influence))


def corradi_silvapulle_swanson(returns: ArrayLike, tested_days: int | None = None) -> JumpTest:
    """Test returns [..., days, m] for a jump intensity of zero. See `css_from_tricity`."""
    return css_from_tricity(*tricity(as_panel(returns, "days")), tested_days)


def css_from_tricity(
    total: ArrayLike, truncated: ArrayLike, variance: ArrayLike, tested_days: int | None = None
) -> JumpTest:
    """z = (Σ total over the last T days − T/T⁺ · Σ truncated over all T⁺ days)/its standard error.

    The second sum removes the skew that leverage gives a continuous price. T = `tested_days`, at most half of
    the span; None tests all days and removes nothing. Days are along the last axis, and NaN days are left
    out. The p-value is two-sided and normal.
    """
    parts = np.stack(np.broadcast_arrays(*map(as_returns, (total, truncated, variance))))
    known = ~np.isnan(parts).any(axis=0)
    cubes, kept_cubes, variances = np.where(known, parts, 0)
    span = known.shape[-1]
    if tested_days is not None and not 1 <= tested_days <= span / 2:
        raise InputError(f"tested_days must be 1 to half of the {span} days, not {tested_days}.")
    tested = known & (np.arange(span) >= span - (tested_days or span))
    share = ratio(tested.sum(axis=-1), known.sum(axis=-1))[..., None] * (tested_days is not None)
    excess = (tested * cubes - share * kept_cubes).sum(axis=-1)
    z = ratio(excess, np.sqrt(((tested - share) ** 2 * variances).sum(axis=-1)))
    return JumpTest(z, 2 * normal_tail(np.abs(z)))


def css_of_last_third(total: Floats, truncated: Floats, variance: Floats) -> JumpTest:
    """`css_from_tricity` of rows [tickers, days], each with the last third of its own known days tested."""
    known = ~np.isnan(total + truncated + variance)
    order = np.argsort(known, axis=1, kind="stable")
    parts = np.take_along_axis(np.stack([total, truncated, variance]), order[None], axis=2)
    tested = np.where(known.sum(axis=1) >= FEWEST_DAYS, known.sum(axis=1) // 3, 0)
    z, p_value = np.full((2, len(known)), np.nan)
    for days in np.unique(tested[tested > 0]).tolist():
        rows = tested == days
        result = css_from_tricity(parts[0, rows], parts[1, rows], parts[2, rows], days)
        z[rows], p_value[rows] = result.z, result.p_value
    return JumpTest(z, p_value)
