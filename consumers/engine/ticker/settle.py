"""Turns a day's grid into its `daily` rows."""

import numpy as np

from consumers.engine.analysis import Analysis
from consumers.engine.detectors.interface import DayTests, Detector
from consumers.engine.ticker.day import OpenDay
from consumers.engine.ticker.extras import Extras
from consumers.engine.ticker.intake import Intake, describe_bar
from consumers.engine.ticker.measure import daily_columns
from consumers.engine.ticker.nights import Nights
from consumers.engine.ticker.past import Past
from consumers.engine.ticker.predictors import MinuteBars, predictors
from consumers.engine.ticker.prices import bad_prints
from consumers.engine.ticker.report import SettledDay
from consumers.engine.ticker.screen import BAD_PRINT
from consumers.engine.ticker.usual_hours import is_usable
from stream.bars import Rejected
from stream.events import Rows
from stream.support.arrays import Bools, Floats, Ints


def settle_day(
    analysis: Analysis,
    day: OpenDay,
    intake: Intake,
    detector: Detector,
    nights: Nights,
    past: Past,
    extras: Extras,
) -> tuple[SettledDay, list[Rejected]]:
    """The day must have a bar. Its bad prints come second."""
    session, symbols, grid, rows = day.session, intake.symbols, day.grid, day.rows_with_bars(intake)
    price, ret, span = day.returns(rows, session.n_intervals)
    rejected = []
    for row, minute in bad_prints(grid.close):
        record = describe_bar(symbols[row], int(session.stamp(minute)), grid.close[row, minute])
        rejected.append(Rejected(BAD_PRINT, "engine", None, record))
        grid.close[row, minute] = np.nan
    priced = ~np.isnan(ret)
    observed = priced & ~_only_filler(day, rows, ret)
    past.make_room(session.n_intervals)
    usable = is_usable(session, observed, past.idle_days, rows)
    verdict = detector.close_day(rows, ret, span, price, usable)
    returns = np.where(priced, ret, 0)
    columns = daily_columns(
        session, symbols[rows], returns, observed.sum(axis=1), usable, verdict, analysis.alpha
    )
    columns["overnight_ret"] = nights.ret[rows]
    columns |= predictors(session, MinuteBars(grid.close, grid.range, grid.volume), rows)
    pattern = None
    if analysis.extras:
        further, pattern = extras.close_day(day, rows, DayTests.of(ret, span, price), usable)
        columns |= further
    closes = price[np.arange(len(rows)), price.shape[1] - 1 - priced[:, ::-1].argmax(axis=1)]
    nights.close_day(session, rows, closes, session.stamp(grid.last_minute[rows]), columns["rv"], usable)
    past.last_seen[rows], past.trailing[rows] = session.close, past.window(rows, returns)
    return SettledDay(session, Rows("daily", columns), usable, ret, verdict.adjusted, pattern), rejected


def _only_filler(day: OpenDay, rows: Ints, ret: Floats) -> Bools:
    """The intervals in which a ticker that has volume had none, and did not move."""
    filler, idle = np.zeros(ret.shape, bool), (day.grid.volume == 0).any(axis=1)[rows]
    if idle.any():
        volume = np.fmax.reduceat(day.grid.volume[rows[idle]], day.edges[:-1], axis=1)
        filler[idle] = (volume == 0) & (ret[idle] == 0) & (volume > 0).any(axis=1, keepdims=True)
    return filler
