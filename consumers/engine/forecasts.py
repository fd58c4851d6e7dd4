"""The forecast stage: takes the days that the market has closed. No alert waits for it."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import TypeVar

from consumers.engine.configuration import Configuration
from consumers.engine.forecast_detectors import ForecastDetectors
from consumers.engine.reports import SettledDay
from consumers.engine.update import Closing, Update
from consumers.signals.detector import Handoff
from consumers.statistics.time_of_day import day_share
from model_store.daily.covariates import read_outside
from model_store.daily.derived import as_modelled
from model_store.forecasting.coordinator import ClosedDay, Coordinator, ForecastStep
from model_store.forecasting.forecaster import Forecaster
from model_store.risk.agenda import Agenda

C = TypeVar("C", bound=Coordinator)


class ForecastStage:
    def __init__(self, config: Configuration, *, live: bool = False) -> None:
        self._config, self._forecaster = config, built(Forecaster, config, live=live)
        self.detectors = ForecastDetectors(config)

    @property
    def forecaster(self) -> Forecaster:
        return self._forecaster

    def close(self, closing: Closing) -> list[Update]:
        step = self._forecaster.close_day(closed_day(self._config, closing))
        return [self.detectors.after(as_update([step]))]

    def take(self, handoffs: list[Handoff]) -> list[Update]:
        return self.detectors.take(handoffs)

    def add_history(self, days: list[SettledDay]) -> None:
        """Past days of tickers that are new to the forecaster."""
        closings = [Closing.of(day.session, day.usable, day.daily.columns) for day in days]
        self.forecaster.add_history([closed_day(self._config, closing) for closing in closings])

    def warm_start(self, daily_file: Path) -> Update:
        """Give a new stage a history of daily measures."""
        from model_store.forecasting.warm_start import warm_start

        calendar, schedule = self._config.calendar, self._config.schedule.value
        return as_update(warm_start(self.forecaster, daily_file, calendar, day_share, schedule=schedule))


def built(kind: type[C], config: Configuration, *, live: bool = False) -> C:
    covariates = read_outside(config.forecast.covariates, config.forecast.implied)
    return kind(config.forecast, config.sectors, config.calendar.days_per_year, covariates, live=live)


def closed_day(config: Configuration, closing: Closing) -> ClosedDay:
    session, settings = closing.session, config.forecast
    following = islice(config.calendar.sessions(session.date), 1, max(settings.horizons) + 1)
    return ClosedDay(
        session.date, [(s.date, day_share(s)) for s in following], closing.symbols, closing.usable,
        day_share(session), as_modelled(closing.numbers, settings.replacements),
        Agenda(config.schedule.value, config.calendar),
    )  # fmt: skip


def as_update(steps: Sequence[ForecastStep]) -> Update:
    return Update(rows=[rows for step in steps for rows in step.rows], forecasting=list(steps))
