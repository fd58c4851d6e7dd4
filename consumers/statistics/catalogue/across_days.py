"""The extras that need a ticker's earlier days. `past` is [tickers, days, values], oldest first."""

from dataclasses import replace

import numpy as np

from consumers.statistics.catalogue.ticker_day import Columns, TickerDay
from consumers.statistics.jumps.corradi_silvapulle_swanson import css_of_last_third
from consumers.statistics.measures.variance import in_deviations
from consumers.statistics.measures.wsd import wsd_pattern
from stream.support.arrays import Array, Floats

DAYS = 60  # that are kept
FEWEST_FOR_WSD = 20  # days; a pattern from fewer makes ordinary returns look large
_TICKERS_AT_ONCE = 32  # so that the sorting stays in the processor's cache


def wsd_sample(day: TickerDay) -> Array:
    """The returns of a full day that span no gap, in its standard deviations. Three digits are plenty."""
    if day.session.n_minutes != day.session.full_minutes:
        return np.empty((len(day.returns), 0), np.float16)
    known = ~np.isnan(day.standardized) & day.usable[:, None]
    known[:, 1:] &= known[:, :-1].copy()
    sizes = in_deviations(np.where(known, day.returns, 0)).clip(-1e4, 1e4)
    return np.where(known, sizes, np.nan).astype(np.float16)


def wsd_columns(day: TickerDay, past: Array) -> Columns:
    """The day's largest return against the WSD pattern of the days before, and how many those are.

    Where WSD has no answer, the pattern that the other extras use stands in, and `wsd_days` is 0.
    """
    variance, days = day.usual_variance.copy(), np.zeros(len(past))
    if past.shape[2] == day.session.n_intervals:
        days = np.isfinite(past).any(axis=2).sum(axis=1).astype(float)
        days[days < FEWEST_FOR_WSD] = 0
        ready = np.flatnonzero(days)
        for rows in np.split(ready, range(_TICKERS_AT_ONCE, len(ready), _TICKERS_AT_ONCE)):
            pattern = wsd_pattern(past[rows])
            variance[rows] = np.where(pattern > 0, pattern**2, variance[rows])

    def largest(returns: Floats) -> Columns:
        return {"wsd_max_z": np.abs(in_deviations(returns)).max(axis=1)}

    return day.test(replace(day, learned=variance).standardized, largest) | {"wsd_days": days}


def tricity_sample(day: TickerDay) -> Floats:
    return np.stack(list(day.tricity.values()), axis=1)


def tricity_columns(day: TickerDay, past: Array) -> Columns:
    """The day's three sums, and the long-span test of the days that end with this one."""
    today = tricity_sample(day)
    sums = np.full((3, len(today), DAYS), np.nan)
    sums[..., -1] = today.T
    if past.size:
        sums[..., :-1] = past[:, 1:].transpose(2, 0, 1)
    result = css_of_last_third(*sums)
    columns = {f"tricity_{part}": values for part, values in day.tricity.items()}
    untested = 0 * today[:, 0]
    return columns | {"css_z": result.z + untested, "css_p": result.p_value + untested}
