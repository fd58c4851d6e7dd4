"""A split that is known is no change of unit, so the price that bars are screened against follows it."""

import datetime as dt

import numpy as np

from consumers.engine.ticker.day import OpenDay
from consumers.engine.ticker.intake import Intake
from consumers.engine.ticker.timestamp_filter import NEVER
from consumers.signals.state import State
from stream.calendars.actions import Actions
from stream.calendars.calendar import Calendar

_LOOK_BACK = dt.timedelta(days=30)


def follow_splits(history: State, actions: Actions, day: OpenDay, intake: Intake, calendar: Calendar) -> None:
    """Safe to repeat. A split may be entered, changed or taken back until a bar of its ticker is used."""
    today, wanted = day.session.date, np.ones(len(history.split))
    splits = [action for action in actions.after(today - _LOOK_BACK, today) if action.split != 1]
    rows = intake.rows_of(np.array([action.symbol for action in splits], object))
    for action, row in zip(splits, rows.tolist(), strict=True):
        if row >= 0 and (seen := int(history.last_seen[row])) > NEVER:
            wanted[row] *= action.split if action.date > calendar.session_from(seen - 1).date else 1
    changed = np.flatnonzero((wanted != history.split) & (day.grid.last_minute < 0))
    price = history.references["price"]
    price[changed] = price[changed] * history.split[changed] / wanted[changed]
    history.split[changed] = wanted[changed]
