"""The weighted standard deviation (WSD) estimator of the time-of-day pattern in volatility."""

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_panel, ratio
from consumers.statistics.measures.variance import bipower_variation
from stream.support.arrays import Floats

MIN_DAYS = 5
_CUTOFF = 6.635  # the 99% point of χ²(1)
_KEPT_VARIANCE = 1 / 1.081  # of a normal within that cutoff


def wsd_pattern(returns: ArrayLike) -> Floats:
    """Each interval's standard deviation relative to the day's, from returns [..., days, m]. Mean square 1.

    Returns are divided by their day's bipower deviation. The shortest half of each interval's values gives
    a first scale, and the WSD is the root mean square of the values within its 99% band. Boudt, Croux and
    Laurent (2011). NaN marks a missing return; an interval with fewer than five moves gives NaN.
    """
    r = as_panel(returns, "days")
    if r.shape[-2] < MIN_DAYS or r.shape[-1] < 2:
        return np.full((*r.shape[:-2], r.shape[-1]), np.nan)
    z = ratio(r, np.sqrt(bipower_variation(np.nan_to_num(r)) / r.shape[-1])[..., None])
    # Flat prices would make the shortest half zero wide.
    first = _unit_mean_square(_shortest_half(np.where(z == 0, np.nan, z)))
    kept = z * z <= _CUTOFF * first[..., None, :] ** 2
    variance = ratio(np.where(kept, z * z, 0).sum(axis=-2), kept.sum(axis=-2)) / _KEPT_VARIANCE
    return _unit_mean_square(np.sqrt(variance))


def _shortest_half(values: Floats) -> Floats:
    """The width of the narrowest window that holds over half of each column's known values."""
    ordered = np.sort(values, axis=-2)  # NaN last
    days, count = values.shape[-2], (~np.isnan(values)).sum(axis=-2, keepdims=True)
    upper = np.arange(days)[:, None] + count // 2
    widths = np.take_along_axis(ordered, np.minimum(upper, days - 1), axis=-2) - ordered
    return np.fmin.reduce(np.where((upper < count) & (count >= MIN_DAYS), widths, np.nan), axis=-2)


def _unit_mean_square(scales: Floats) -> Floats:
    known = ~np.isnan(scales)
    mean_square = ratio(np.nansum(scales * scales, axis=-1), known.sum(axis=-1))
    return ratio(scales, np.sqrt(mean_square)[..., None])
