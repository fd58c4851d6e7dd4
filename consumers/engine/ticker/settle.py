"""Turns a day's grid into its measures."""

import numpy as np

from consumers.engine.ticker.day import OpenDay
from consumers.engine.ticker.history import trailing_window
from consumers.engine.ticker.intake import Intake
from consumers.engine.ticker.measure import daily_columns
from consumers.engine.ticker.predictors import predictors
from consumers.engine.ticker.prices import bad_prints
from consumers.engine.ticker.retirement import note_day
from consumers.engine.ticker.screen import BAD_PRINT
from consumers.engine.ticker.usual_hours import is_usable
from consumers.signals.inputs import TickerClose
from consumers.signals.state import State
from stream.bars import Rejected, describe_bar
from stream.support.arrays import Bools, Floats, Ints


def settle_day(day: OpenDay, intake: Intake, history: State) -> tuple[TickerClose, list[Rejected]]:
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
    history.widen("idle_days", session.n_intervals)
    usable = is_usable(session, observed, history.idle_days, rows)
    returns = np.where(priced, ret, 0)
    columns = daily_columns(session, symbols[rows], returns, observed.sum(axis=1), usable)
    columns |= predictors(grid.close, grid.range, grid.volume, rows)
    note_day(history, rows, session)
    history.trailing[rows] = trailing_window(history, rows, returns)
    close = price[np.arange(len(rows)), price.shape[1] - 1 - priced[:, ::-1].argmax(axis=1)]
    return TickerClose(
        session, rows, columns["symbol"], usable, columns, price, ret, span, close,
        session.stamp(grid.last_minute[rows]), day.minute_bars, adjusted=ret,
    ), rejected  # fmt: skip


def _only_filler(day: OpenDay, rows: Ints, ret: Floats) -> Bools:
    """The intervals in which a ticker that has volume had none, and did not move."""
    filler, idle = np.zeros(ret.shape, bool), (day.grid.volume == 0).any(axis=1)[rows]
    if idle.any():
        volume = np.fmax.reduceat(day.grid.volume[rows[idle]], day.edges[:-1], axis=1)
        filler[idle] = (volume == 0) & (ret[idle] == 0) & (volume > 0).any(axis=1, keepdims=True)
    return filler
