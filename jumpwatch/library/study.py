"""What `fit` and `backtest` work on: daily measures, with the settings and files that go with them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from consumers.engine.configuration import Configuration
from consumers.statistics.jumps.bns import bns_statistic
from consumers.statistics.tails import normal_tail
from consumers.statistics.time_of_day import day_share
from jumpwatch.library.arguments import split_settings
from jumpwatch.library.replay import Tables
from jumpwatch.settings.remembered import stored_configuration
from model_store.daily.covariates import Covariates, read_outside
from model_store.daily.derived import tested_bipower
from model_store.daily.measures import Daily, Source, is_store, read_daily
from model_store.evaluation.walk_forward import own_days_per_year, own_sessions
from model_store.forecasting.coordinator import Ahead
from model_store.har.formula import read_formula
from model_store.risk.agenda import Agenda
from model_store.settings import ForecastSettings
from model_store.storage.store import StoreInfo, read_info
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.errors import InputError
from stream.files.side_tables.schedule import read_schedule
from stream.support.arrays import Floats
from stream.support.flags import as_stored, declared

Sectors = Mapping[str, str] | Path | str | None
_FORECAST = declared(ForecastSettings)


@dataclass(frozen=True)
class Study:
    daily: Daily
    settings: ForecastSettings
    sectors: Mapping[str, str]
    covariates: Covariates | None
    calendar: Calendar | None  # a store's; a file is its own calendar
    stored_models: tuple[str, ...]
    stored_schedules: tuple[Path, ...]

    @property
    def days_per_year(self) -> float:
        return self.calendar.days_per_year if self.calendar else own_days_per_year(self.daily)

    @cached_property
    def sessions(self) -> Ahead:
        beyond = max(self.settings.horizons)
        if self.calendar is None:
            return own_sessions(self.daily, beyond)
        sessions, last = [], self.daily.dates[-1].item()
        for session in self.calendar.sessions(self.daily.dates[0].item()):
            sessions.append((session.date, day_share(session)))
            if session.date > last and not (beyond := beyond - 1):
                break
        return sessions

    def agenda(self, files: Sequence["Source"]) -> Agenda:
        files = files or self.stored_schedules
        schedule = (
            read_schedule(
                [f if isinstance(f, pd.DataFrame) else Path(f) for f in files], self.calendar or Calendar()
            )
            if files
            else Schedule()
        )
        return Agenda(schedule, self.calendar, [date for date, _ in self.sessions])


def open_study(
    source: "Source | Tables",
    symbols: str | Sequence[str],
    sectors: Sectors,
    chosen: dict[str, Any],
    *,
    remembered: bool,
) -> Study:
    given = split_settings(chosen, [ForecastSettings])[ForecastSettings]
    # None unsets a setting that may be unset, even where the store has it.
    given |= {s.name: None for s in _FORECAST.values() if s.default is None and chosen.get(s.key, 0) is None}
    outside = given.pop("covariates", None)
    calendar, stored_sectors, stored_models, info = None, {}, (), None
    schedules: tuple[Path, ...] = ()
    if isinstance(source, Tables):
        source, info = source.daily, source.info
    elif not isinstance(source, pd.DataFrame) and is_store(source):
        info = read_info(Path(source))
        if remembered:
            stored = stored_configuration(Path(source))
            schedules = stored.analysis.schedules
            outside = stored.forecast.covariates if outside is None else outside
            given.setdefault("implied", stored.forecast.implied)
    if info is not None:
        stored_models = tuple(info.forecast["models"])
        calendar, stored_sectors = Configuration().as_remembered(info).calendar, info.sectors
        kept = as_stored(ForecastSettings, info.forecast) if remembered else {}
        own = declarations_in(chosen)
        given = kept | given
        given["declarations"] = own + _declared_before(info, several(given.get("models", ())), own)
    settings = ForecastSettings(**given)
    if settings.covariate_terms and outside is None:
        raise InputError(
            f"The covariate {settings.covariate_terms[0]} needs its file: give --covariates FILE."
        )
    if isinstance(sectors, str | Path):
        from stream.files.side_tables.sectors import read_sectors

        sectors = read_sectors(Path(sectors))
    further = [settings.jump_measure, *settings.columns, "n_returns", "tpq"]
    daily = read_daily(source, further, settings.replacements, jump_test).only(several(symbols))
    covariates = read_outside(outside, settings.implied)
    if covariates is not None:
        covariates.require_overlap(daily.dates, daily.symbols[daily.codes])
    return Study(daily, settings, sectors or stored_sectors, covariates, calendar, stored_models, schedules)


def jump_test(columns: Mapping[str, Floats]) -> Floats | None:
    bipower, quarticity = tested_bipower(columns), columns.get("tpq", columns.get("rq"))
    if bipower is None or quarticity is None or np.isnan(columns.get("n_returns", np.nan)).all():
        return None
    return normal_tail(bns_statistic(columns["rv"], bipower, quarticity, columns["n_returns"]))  # type: ignore[arg-type]


def declarations_in(keywords: Mapping[str, Any]) -> tuple[str, ...]:
    """The models that a caller's keywords declare."""
    setting = _FORECAST["declarations"]
    return tuple(setting.checked(keywords.get(setting.key, keywords.get(setting.name))))


def _declared_before(info: StoreInfo, models: Sequence[str], anew: Sequence[str]) -> tuple[str, ...]:
    """The store's declarations of models that are asked for by name, and not declared anew."""
    asked = {str(name).strip().lower() for name in models}
    asked -= {read_formula(text).name for text in anew}
    return tuple(text for text in info.forecast.get("declarations", ()) if read_formula(text).name in asked)


def several(value: Any) -> tuple[Any, ...]:
    return (
        (value,) if isinstance(value, str | pd.DataFrame) or not isinstance(value, Iterable) else tuple(value)
    )
