"""Hands a closed day to the forecaster."""

from itertools import islice

from consumers.engine.ticker.report import SettledDay
from consumers.engine.update import Update
from consumers.statistics.time_of_day import day_share
from model_store.forecasting.forecaster import ClosedDay, Forecaster
from model_store.whole_day.agenda import Agenda
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.support.arrays import Array


def forecast(
    forecaster: Forecaster, calendar: Calendar, schedule: Schedule, day: SettledDay, columns: dict[str, Array]
) -> Update:
    session = day.session
    following = islice(calendar.sessions(session.date), 1, forecaster.days_ahead + 1)
    numbers = {name: values for name, values in columns.items() if values.dtype.kind == "f"}
    ahead = [(s.date, day_share(s)) for s in following]
    agenda = Agenda(schedule, calendar)
    step = forecaster.close_day(
        ClosedDay(session.date, ahead, columns["symbol"], day.usable, day_share(session), numbers, agenda)
    )
    return Update(rows=list(step.rows), forecasting=[step])
