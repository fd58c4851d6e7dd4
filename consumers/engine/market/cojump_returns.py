"""Each ticker's return in the day's co-jumps, from which the forecasts take their dummies."""

import math
from collections.abc import Mapping

import numpy as np

from consumers.engine.market.close_cojumps import FEWEST_TICKERS
from consumers.engine.ticker.report import SettledDay
from consumers.statistics.cojumps.coexceedance import coexceedance_test
from consumers.statistics.cojumps.scopes import Scopes
from consumers.statistics.jumps.bns import FEWEST_RETURNS
from consumers.statistics.jumps.lee_mykland import gumbel_threshold
from consumers.statistics.measures.variance import bipower_variation
from stream.events import Rows
from stream.support.arrays import Bools, Floats


def cojump_returns(
    day: SettledDay, usable: Bools, sectors: Mapping[str, str], blt: list[Rows], alpha: float, *, tested: bool
) -> dict[str, Floats]:
    """Where the market, or the ticker's sector, co-jumped: 0 on a day without, NaN where there was no test.

    `blt` holds that test's co-jumps, and `tested` says whether it ran on the market. In a sector too small
    for it, a co-jump is two or more tickers' own jumps in one interval (Thoma 3.7 and 5.5).
    """
    scopes = Scopes(sectors)
    sector = scopes.sector_of(day.daily.columns["symbol"])
    cojumped = np.zeros((len(scopes.names), day.ret.shape[1]), bool)
    for rows in blt:
        ends = rows.columns["interval_end"].astype("datetime64[m]").astype(np.int64)
        cojumped[[*map(scopes.names.index, rows.columns["scope"])], day.session.ends.searchsorted(ends)] = (
            True
        )

    def returns(rows: Bools | slice, scope: int) -> Floats:
        return np.nansum(day.ret[:, cojumped[scope]][rows], axis=1)

    in_market, in_sector = np.full((2, len(usable)), np.nan)
    if tested:
        in_market = returns(slice(None), 0)
    for scope in np.unique(sector[sector > 0]).tolist():
        members = sector == scope
        adjusted = day.adjusted[members & usable]
        known = np.isfinite(adjusted)
        if 2 * (known.sum(axis=0) >= FEWEST_TICKERS).sum() < known.shape[1]:
            jumps = [_jumps(row, alpha) for row in adjusted[known.sum(axis=1) >= FEWEST_RETURNS]]
            if len(jumps) < 2:
                continue
            cojumped[scope] |= coexceedance_test(jumps).cojump
        in_sector[members] = returns(members, scope)
    return {"cojump_market": in_market, "cojump_sector": in_sector}


def _jumps(adjusted: Floats, alpha: float) -> Bools:
    """Lee and Mykland's rule, with the day's own bipower as the variance."""
    known = adjusted[np.isfinite(adjusted)]
    deviation = math.sqrt(bipower_variation(known) / len(known))
    return (np.abs(adjusted) > gumbel_threshold(alpha, len(known)) * deviation) & (deviation > 0)
