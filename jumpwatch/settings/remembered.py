"""The settings that a store supplies where a user leaves them out."""

import logging
from dataclasses import fields
from pathlib import Path
from typing import Any

from consumers.engine.analysis import Analysis
from consumers.engine.configuration import Configuration
from model_store.settings import ForecastSettings
from model_store.storage.sources import Source, read_sources
from model_store.storage.store import finish_rebuild, has_results, read_info
from stream.calendars.settings import special_days
from stream.files.options import InputOptions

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
        days = special_days(stored[Analysis], given[Analysis])
        values[Analysis] |= {key: tuple(entries) for key, entries in days.items()}
    return values


def stored_configuration(store: Path) -> Configuration:
    """As the store was last run. Takes no lock, and writes nothing."""
    kept = _remembered(store, ())
    analysis, forecast = Analysis(**kept[Analysis]), ForecastSettings(**kept[ForecastSettings])
    return Configuration(analysis, forecast, read_info(store).sectors)


def _remembered(store: Path, inputs: object) -> Values:
    info, sources = read_info(store), read_sources(store)
    values = {k: tuple(v) if isinstance(v, list) else v for k, v in (info.analysis | info.forecast).items()}
    for name, kept in sources.side_files.items():
        paths = [Path(path) for path in (kept if isinstance(kept, list) else [kept])]
        # Forecasts cannot go on without their covariates, so reading those says what is wrong.
        there = [path for path in paths if name == "covariates" or _is_there(path, store)]
        values[name] = tuple(there) if isinstance(kept, list) else next(iter(there), None)
    found: Values = {
        group: {f.name: values[f.name] for f in fields(group) if f.name in values}
        for group in (Analysis, ForecastSettings)
    }
    now = Source.of(inputs, InputOptions())
    earlier = [run for run in sources.runs if now.files and now.files.items() <= run.files.items()]
    if now.on_file and len(earlier) == 1:
        found[InputOptions] = earlier[0].settings
    return found


def _is_there(path: Path, store: Path) -> bool:
    if not path.exists():
        log.warning("The store %s was run with %s, which is gone. Going on without it.", store, path)
    return path.exists()
