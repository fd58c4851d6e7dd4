"""Each ticker's return in the day's co-jumps, from which the forecasts take their dummies."""

from collections.abc import Mapping

import numpy as np

from consumers.signals.cojump.close import FEWEST_TICKERS, intervals_of
from consumers.signals.inputs import MarketClose
from consumers.statistics.cojumps.scopes import Scopes
from consumers.statistics.jumps.bns import FEWEST_RETURNS
from consumers.statistics.jumps.lee_mykland import gumbel_threshold
from consumers.statistics.measures.variance import bipower_variation
from stream.events import Rows
from stream.support.arrays import Bools, Floats, Ints


def cojump_returns(
    day: MarketClose, sectors: Mapping[str, str], blt: list[Rows], alpha: float, *, tested: bool
) -> dict[str, Floats]:
    """Where the market, or the ticker's sector, co-jumped: 0 on a day without, NaN where there was no test.

    `blt` holds that test's co-jumps, and `tested` says whether it ran on the market. In a sector too small
    for it, a co-jump is two or more tickers' own jumps in one interval (Thoma 3.7 and 5.5).
    """
    scopes, usable = Scopes(sectors), day.usable
    sector = scopes.sector_of(day.symbols)
    cojumped = np.zeros((len(scopes.names), day.ret.shape[1]), bool)
    for rows in blt:
        cojumped[[*map(scopes.names.index, rows.columns["scope"])], intervals_of(rows, day.session)] = True
    in_market = np.nansum(day.ret[:, cojumped[0]], axis=1) if tested else np.full(len(usable), np.nan)
    in_sector = np.full(len(usable), np.nan)
    if sector.any():
        known = np.isfinite(day.adjusted) & usable[:, None]
        by_blt = (_counts(known, sector, len(cojumped)) >= FEWEST_TICKERS).mean(axis=1) >= 0.5
        small = (sector > 0) & ~by_blt[sector] & usable
        jumps, was_tested = _jumps(day.adjusted[small], alpha)
        cojumped |= _counts(jumps, sector[small], len(cojumped)) >= 2
        enough = np.bincount(sector[small][was_tested], minlength=len(cojumped)) >= 2
        rows = (sector > 0) & (by_blt | enough)[sector]
        in_sector[rows] = day.ret.sum(axis=1, where=cojumped[sector] & ~np.isnan(day.ret))[rows]
    return {"cojump_market": in_market, "cojump_sector": in_sector}


def _counts(flags: Bools, sector: Ints, scopes: int) -> Ints:
    """[tickers, intervals] to [scopes, intervals]."""
    width = flags.shape[1]
    cells = (sector[:, None] * width + np.arange(width))[flags]
    return np.bincount(cells, minlength=scopes * width).reshape(scopes, width)


def _jumps(adjusted: Floats, alpha: float) -> tuple[Bools, Bools]:
    """By Lee and Mykland's rule, with the day's own bipower as the variance; and which tickers had one."""
    m, pairs = adjusted.shape[1], np.isfinite(adjusted[:, 1:] + adjusted[:, :-1]).sum(axis=1)
    variance = bipower_variation(np.nan_to_num(adjusted)) * (m - 1) / m / np.maximum(pairs, 1)
    tested = (pairs >= FEWEST_RETURNS) & (variance > 0)
    return (adjusted**2 > gumbel_threshold(alpha, m) ** 2 * variance[:, None]) & tested[:, None], tested
