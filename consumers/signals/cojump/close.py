"""BLT at the close, for the market and each sector."""

import math
from collections.abc import Mapping

import numpy as np

from consumers.analysis import Analysis
from consumers.signals.jump.adaptive.tuning import TUNING, Tuning
from consumers.statistics.cojumps.blt import (
    blt_critical_value,
    blt_p_value,
    cross_product_of_sums,
    studentize,
)
from consumers.statistics.cojumps.scopes import (
    LONE_MOVE,
    Cojump,
    Scopes,
    as_rows,
    drivers,
    leaders,
    members_of,
    winsorized_sums,
)
from consumers.statistics.tails import per_day, per_test
from stream.calendars.session import Session
from stream.events import Rows
from stream.support.arrays import Array, Floats, Strings

FEWEST_TICKERS = 6
TEXTBOOK_ALPHA = 0.001  # for each interval


def blt_alpha(analysis: Analysis, intervals: int) -> float:
    """The level of the test of one of a day's intervals."""
    if analysis.preset == "textbook" and analysis.cojump_alpha is None:
        return TEXTBOOK_ALPHA
    return per_test(analysis.cojump_level, intervals)


def close_cojumps(
    analysis: Analysis, sectors: Mapping[str, str], session: Session, symbols: Strings, ret: Floats,
    adjusted: Floats, tuning: Tuning = TUNING,
) -> tuple[list[Rows], str]:  # fmt: skip
    """The day's co-jumps, and whether the market was "tested" or "not tested".

    `ret` and `adjusted` are [tickers, intervals]; the second is what the detector made of the first. The
    p-value is per day under the adaptive preset, and per interval under the textbook's.
    """
    if len(symbols) < FEWEST_TICKERS:
        return [], "not tested"
    scopes, textbook = Scopes(sectors), analysis.preset == "textbook"
    symbols = np.asarray(symbols, object)
    sector, usable = scopes.sector_of(symbols), np.isfinite(adjusted)
    reach, error = (math.inf, 0.0) if textbook else (LONE_MOVE, tuning.volatility_error)
    count, total, squares = winsorized_sums(adjusted, usable, sector, len(scopes.names), reach)
    # What is left of a panel in an outage is far noisier than the whole.
    enough = count >= np.maximum(count.max(axis=1, keepdims=True) / 2, FEWEST_TICKERS)
    z = studentize(np.where(enough, cross_product_of_sums(total, squares, count), np.nan))
    tested = np.isfinite(z).sum(axis=1).tolist()

    found = []
    for scope, m in enumerate(tested):
        if m == 0:
            continue
        alpha = blt_alpha(analysis, m)
        for k in np.flatnonzero(z[scope] > blt_critical_value(m, alpha, error)).tolist():
            direction = 1 if total[scope, k] >= 0 else -1
            members = members_of(scope, sector, usable[:, k])
            among = leaders(adjusted[:, k], members, total[scope, k] / count[scope, k])
            names, mean = drivers(symbols, ret[:, k], among)
            p_value = blt_p_value(z[scope, k], m, error)
            chance = float(p_value if textbook else per_day(p_value, m))
            size = int(count[scope, k])
            found.append(
                Cojump(k, "blt", scopes.names[scope], direction, z[scope, k], chance, names, mean, size)
            )
    return as_rows(session, found), "tested" if tested[0] else "not tested"


def intervals_of(cojumps: Rows, session: Session) -> Array:
    return np.searchsorted(
        session.ends, cojumps.columns["interval_end"].astype("datetime64[m]").astype(np.int64)
    )
