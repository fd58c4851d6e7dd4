"""Everything that the stages are built from."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from os.path import abspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from consumers.analysis import Analysis
from consumers.engine.model_columns import extras_for
from model_store.settings import ForecastSettings
from model_store.storage.store import StoreInfo
from stream.calendars.actions import Actions
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.calendars.settings import SPECIAL_DAYS
from stream.errors import InputError
from stream.files.side_tables.actions import read_actions
from stream.files.side_tables.positions import read_positions
from stream.files.side_tables.saved import SideFiles
from stream.files.side_tables.schedule import read_schedule
from stream.files.side_tables.watched import Watched
from stream.positions import NO_POSITIONS, Positions
from stream.support.flags import as_stored, declared

if TYPE_CHECKING:
    from consumers.engine.market.stage import MarketStage
    from consumers.engine.ticker.stage import TickerStage

REMEMBERED = declared(Analysis, ForecastSettings)  # by a store, or a Kafka deployment
_WATCHED = ("schedule", "actions", "positions")


@dataclass(frozen=True)
class Configuration:
    analysis: Analysis = field(default_factory=Analysis)
    forecast: ForecastSettings = field(default_factory=ForecastSettings)
    sectors: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, analysis: Analysis, forecast: ForecastSettings, sectors: Any) -> "Configuration":
        """From a user's settings. Reads the sectors, and switches on the columns that the models need."""
        if sectors is not None:
            from stream.files.side_tables.sectors import read_sectors

            sectors = read_sectors(sectors)
        extras = tuple(sorted({*analysis.extras, *extras_for(forecast)}))
        return cls(replace(analysis, extras=extras), forecast, sectors or {})

    @cached_property
    def calendar(self) -> Calendar:
        return self.analysis.make_calendar()

    @cached_property
    def schedule(self) -> Watched[Schedule]:
        paths = self.analysis.schedules
        return Watched(paths, lambda: read_schedule(paths, self.calendar) if paths else Schedule())

    @cached_property
    def actions(self) -> Watched[Actions]:
        path = self.analysis.actions
        return Watched([] if path is None else [path], lambda: read_actions(path))

    @cached_property
    def positions(self) -> Watched[Positions]:
        source = self.analysis.positions
        if source is None:
            return Watched([], lambda: NO_POSITIONS)
        if 1 not in self.forecast.horizons:
            raise InputError("The risk of --positions needs the next day's forecasts: add --horizon 1.")
        return Watched([source], lambda: read_positions(source))

    @cached_property
    def watched(self) -> SideFiles:
        """The files that may be edited during a run. Journals keep what they said."""
        return SideFiles({name: getattr(self, name) for name in _WATCHED})

    def refresh(self) -> None:
        """Read those again that have changed."""
        self.watched.refresh()

    def with_side_files(self, saved: bytes) -> "Configuration":
        """A copy for which they say what they did then."""
        then = copy.copy(self)
        vars(then).update({name: copy.copy(getattr(self, name)) for name in _WATCHED})
        vars(then).pop("watched", None)
        then.watched.restore(saved)
        return then

    def ticker_stage(self) -> "TickerStage":
        from consumers.engine.ticker.stage import TickerStage

        return TickerStage(self)

    def market_stage(self) -> "MarketStage":
        from consumers.engine.market.stage import MarketStage

        return MarketStage(self)

    def completed_from(self, info: StoreInfo) -> "Configuration":
        """With the sectors and special days that were given before, and need not be given again."""
        days: dict[str, Any] = {key: info.analysis.get(key) for key in SPECIAL_DAYS}
        return replace(self, analysis=replace(self.analysis, **days), sectors=info.sectors)

    def as_remembered(self, info: StoreInfo) -> "Configuration":
        """With all the settings of the analysis as they were then."""
        values = as_stored(Analysis, info.analysis)
        return replace(self, analysis=replace(self.analysis, **values), sectors=info.sectors)

    def info(self) -> StoreInfo:
        """The settings as a store, or a Kafka deployment, remembers them."""
        analysis = _plain(self.analysis) | {"calendar": self.calendar.name}
        analysis["closures"] = sorted(map(str, set(self.analysis.closed_days())))
        return StoreInfo(analysis, _plain(self.forecast), self.sectors)

    def side_files(self) -> dict[str, Any]:
        """The settings that are paths. A store remembers them apart, since they hold for one machine."""
        values = vars(self.analysis) | vars(self.forecast)
        files: dict[str, Any] = {}
        for name, setting in REMEMBERED.items():
            given = values[name] if setting.is_repeated else [values[name]]
            if paths := [abspath(path) for path in given if isinstance(path, Path)]:  # a frame is not kept
                files[name] = paths if setting.is_repeated else paths[0]
        return files


def _plain(settings: Any) -> dict[str, Any]:
    values = {name: getattr(settings, name) for name, s in declared(type(settings)).items() if not s.is_path}
    return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}
