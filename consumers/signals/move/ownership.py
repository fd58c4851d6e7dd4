"""Whose move is it? Splits a return into the market's part, the sector's and the subject's own."""

import math

import numpy as np

from consumers.signals.move.window import LAST_CLOSE, Grid, Window, span_share
from stream.support.arrays import Array, Ints
from stream.support.kernel import helper, kernel

EXPLAINED = 0.35  # the least share of a move that the market and the sector must explain to take it in
OWN = 1 / 3  # and the least that must be the subject's own for that part to count as large
_FOLLOWS = 0.2  # the least beta of a ticker that follows the market at all

Scopes = tuple[int, ...]


def explaining(window: Window, cells: list[tuple[int, int, int]], sigmas: float) -> list[Scopes]:
    """For each subject, start and time: the scopes that explain its move, best first.

    There are none if its own part has so many `sigmas`.
    """
    if not cells:
        return []
    found = np.full((len(cells), 2), -1)
    _explain(window.grid, window.now, window.sector, np.array(cells), sigmas, found)
    return [
        () if first < 0 else (first,) if second < 0 else (first, second) for first, second in found.tolist()
    ]


@kernel
def _explain(grid: Grid, now: Array, sectors: Ints, cells: Ints, sigmas: float, found: Ints) -> None:
    market = len(sectors)
    for i in range(len(cells)):
        c, start, time = cells[i, 0], cells[i, 1], cells[i, 2]
        # A gap ends before its minute does.
        present = max(time, now[c].opened + 1)
        if c == market or not 0 <= now[market].opened < present or now[c].opened < 0:
            continue
        night, beta = start == LAST_CLOSE and not math.isnan(now[c].gap), now[c].beta
        ret = _ret(grid, now, c, start, time, night)
        shared = _ret(grid, now, market, start, time, night)
        # In a crash betas go to 1, so a day no worse than the market's is the market's.
        of_market = shared / ret * (max(beta, 1.0) if start == LAST_CLOSE and beta > _FOLLOWS else beta)
        sector, of_sector = market + (sectors[c] if c < market else 0), 0.0
        if sector > market and 0 <= now[sector].opened < present:
            of_sector = (_ret(grid, now, sector, start, time, night) - now[sector].beta * shared) / ret
        own = 1 - of_market - of_sector
        if start == LAST_CLOSE:
            deviation = now[c].day_scale
        else:
            share = span_share(
                grid.returns, grid.elapsed, grid.interval, grid.excess, grid.offset, c, start, time
            )
            deviation = math.sqrt(now[c].variance * share)
        if not (ret != 0 and own <= 1 - EXPLAINED) or (own >= OWN and own * abs(ret) >= sigmas * deviation):
            continue
        found[i, 0], other = (market, sector) if of_market >= of_sector else (sector, market)
        if min(of_market, of_sector) >= EXPLAINED / 2:
            found[i, 1] = other


@helper
def _ret(grid: Grid, now: Array, c: int, start: int, time: int, night: bool) -> float:
    level = float(grid.path[time - grid.offset, c])
    if start != LAST_CLOSE:
        return level - grid.path[start - grid.offset, c]
    return level + (now[c].gap if night and not math.isnan(now[c].gap) else 0.0)
