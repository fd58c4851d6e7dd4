"""The settings that a store supplies where a user leaves them out."""

import logging
from pathlib import Path
from typing import Any

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from model_store.settings import ForecastSettings
from model_store.storage.sources import Source, read_sources
from model_store.storage.store import finish_rebuild, has_results, read_info
from stream.calendars.settings import SPECIAL_DAYS, CalendarSettings, special_days
from stream.files.options import InputOptions
from stream.support.flags import Setting, as_stored, declared

log = logging.getLogger(__name__)

Values = dict[type, dict[str, Any]]  # by class of settings, and by field


def stored_settings(store: Path | None, inputs: object = ()) -> Values:
    """Nothing for a store that has no results yet.

    How to read bars is remembered only for files that the store has read: others may be another vendor's.
    """
    if store is None:
        return {}
    finish_rebuild(store)
    return _remembered(store, inputs) if has_results(store) else {}


def completed(given: Values, store: Path | None, inputs: object = ()) -> Values:
    """The given settings, and the store's for the rest."""
    stored = stored_settings(store, inputs)
    values = {group: stored.get(group, {}) | own for group, own in given.items()}
    if given.get(InputOptions):  # these are taken all or none, since one may stand in place of another
        values[InputOptions] = given[InputOptions]
    if Analysis in stored and Analysis in given:
        own = CalendarSettings(**{key: given[Analysis].get(key) for key in SPECIAL_DAYS})  # type: ignore[arg-type]
        values[Analysis] |= special_days(stored[Analysis], vars(own))
    return values


def stored_configuration(store: Path) -> Configuration:
    """As the store was last run. Takes no lock, and writes nothing."""
    kept = _remembered(store, ())
    analysis, forecast = Analysis(**kept[Analysis]), ForecastSettings(**kept[ForecastSettings])
    return Configuration(analysis, forecast, read_info(store).sectors)


def _remembered(store: Path, inputs: object) -> Values:
    info, sources = read_info(store), read_sources(store)
    found: Values = {}
    for group, kept in ((Analysis, info.analysis), (ForecastSettings, info.forecast)):
        files = {
            name: _still_there(setting, sources.side_files[name], store)
            for name, setting in declared(group).items()
            if name in sources.side_files
        }
        found[group] = as_stored(group, kept) | files
    now = Source.of(inputs, InputOptions())
    earlier = [run for run in sources.runs if now.files and now.files.items() <= run.files.items()]
    if now.on_file and len(earlier) == 1:
        found[InputOptions] = earlier[0].flags
    return found


def _still_there(setting: Setting, kept: Any, store: Path) -> Any:
    """An essential file stays even if it has gone, so that reading it says what is wrong."""
    paths = map(Path, kept if setting.is_repeated else [kept])
    there = [path for path in paths if setting.essential or _is_there(path, store)]
    return there if setting.is_repeated else next(iter(there), None)


def _is_there(path: Path, store: Path) -> bool:
    if not path.exists():
        log.warning("The store %s was run with %s, which is gone. Going on without it.", store, path)
    return path.exists()
