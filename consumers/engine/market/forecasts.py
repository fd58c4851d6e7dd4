"""Hands a closed day to the forecaster."""

from itertools import islice

from consumers.engine.ticker.report import SettledDay
from consumers.engine.update import Update
from consumers.statistics.time_of_day import day_share
from model_store.daily.derived import as_modelled
from model_store.forecasting.coordinator import ClosedDay
from model_store.forecasting.forecaster import Forecaster
from model_store.whole_day.agenda import Agenda
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.support.arrays import Array


def forecast(
    forecaster: Forecaster, calendar: Calendar, schedule: Schedule, day: SettledDay, columns: dict[str, Array]
) -> Update:
    step = forecaster.close_day(_closed(forecaster, Agenda(schedule, calendar), calendar, day, columns))
    return Update(rows=list(step.rows), forecasting=[step])


def add_history(
    forecaster: Forecaster, calendar: Calendar, schedule: Schedule, days: list[SettledDay]
) -> None:
    """Past days of tickers that are new to the forecaster."""
    agenda = Agenda(schedule, calendar)
    forecaster.add_history([_closed(forecaster, agenda, calendar, day, day.daily.columns) for day in days])


def _closed(
    forecaster: Forecaster, agenda: Agenda, calendar: Calendar, day: SettledDay, columns: dict[str, Array]
) -> ClosedDay:
    session = day.session
    following = islice(calendar.sessions(session.date), 1, forecaster.days_ahead + 1)
    numbers = {name: values for name, values in columns.items() if values.dtype.kind == "f"}
    numbers = as_modelled(numbers, forecaster.settings.replacements)
    ahead = [(s.date, day_share(s)) for s in following]
    return ClosedDay(session.date, ahead, columns["symbol"], day.usable, day_share(session), numbers, agenda)
