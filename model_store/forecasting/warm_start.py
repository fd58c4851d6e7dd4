"""Gives a new store's models a history from a file of daily measures."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from model_store.daily.measures import Daily, read_daily
from model_store.forecasting.coordinator import ForecastStep
from model_store.forecasting.forecaster import Forecaster
from model_store.risk.agenda import Agenda
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.calendars.session import Session

DayShare = Callable[[Session], float]


def by_length(session: Session) -> float:
    return session.n_minutes / session.full_minutes


def warm_start(
    forecaster: Forecaster,
    daily_file: Path,
    calendar: Calendar,
    day_share: DayShare = by_length,
    before: dt.date | None = None,
    schedule: Schedule | None = None,
) -> list[ForecastStep]:
    """Load the file, fit once, and forecast from its last day.

    Where the bars turn out to begin before the file ends, the forecaster drops the overlap at its first
    close. A caller that knows their first day gives it as `before`, and gets no forecast from later days.
    """
    settings = forecaster.settings
    daily = read_daily(daily_file, [settings.jump_measure, *settings.columns], settings.replacements)
    forecaster.require_columns(daily)
    if before is not None:
        daily = daily.take(daily.dates < np.datetime64(before))
    if not daily.sound.any():
        return []
    if daily.day_share is None:
        daily = _with_half_days(daily, calendar, day_share)
    last = daily.dates[-1].item()
    following = islice(calendar.sessions(last + dt.timedelta(days=1)), forecaster.days_ahead)
    ahead = [(session.date, day_share(session)) for session in following]
    return [forecaster.preload(daily, ahead, Agenda(schedule or Schedule(), calendar))]


def _with_half_days(daily: Daily, calendar: Calendar, day_share: DayShare) -> Daily:
    dates, index = np.unique(daily.dates, return_inverse=True)
    shares = np.ones(len(dates))
    for position, date in enumerate(dates.tolist()):
        session = next(calendar.sessions(date))
        if session.date == date:
            shares[position] = day_share(session)
    return replace(daily, day_share=shares[index])
