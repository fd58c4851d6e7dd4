"""A split that is listed is no change of unit, so the screen for bad prices is told of it."""

import datetime as dt
import math

import numpy as np

from consumers.engine.ticker.day import OpenDay
from consumers.engine.ticker.intake import Intake
from consumers.engine.ticker.timestamp_filter import NEVER
from consumers.signals.state import State
from stream.calendars.actions import NEAR, Actions
from stream.calendars.calendar import Calendar

_LOOK_BACK = dt.timedelta(days=30)


def follow_splits(history: State, actions: Actions, day: OpenDay, intake: Intake, calendar: Calendar) -> None:
    """Note the splits listed for about the time since each ticker's last bar. Safe to repeat."""
    today, listed = day.session.date, history.references["listed"]
    splits = [action for action in actions.after(today - _LOOK_BACK, today + NEAR) if action.split != 1]
    rows = intake.rows_of(np.array([action.symbol for action in splits], object))
    listed[:] = 0
    for action, row in zip(splits, rows.tolist(), strict=True):
        seen = int(history.last_seen[row]) if row >= 0 else NEVER
        if seen > NEVER and action.date > calendar.session_from(seen - 1).date - NEAR:
            listed[row] = max(listed[row], abs(math.log(action.split)))
