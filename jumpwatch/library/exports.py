"""Makes a function public."""

import inspect
from typing import Any

from jumpwatch.library.arguments import explained
from jumpwatch.library.labels import labelled
from jumpwatch.library.notices import warns


def public(value: Any) -> Any:
    """A function gains labels or warnings, and clear errors. Its signature stays."""
    if not inspect.isfunction(value):
        return value
    is_statistic = value.__module__.startswith("consumers.statistics")
    wrapped = explained(labelled(value) if is_statistic else warns(value), _settings)
    wrapped.__module__ = "jumpwatch"  # where pickle will find it
    return wrapped


def _settings() -> list[type]:
    """The classes whose fields public functions take as keywords."""
    from consumers.analysis import Analysis
    from model_store.settings import ForecastSettings
    from stream.files.options import InputOptions
    from stream.simulator.settings import MarketSettings

    return [MarketSettings, InputOptions, Analysis, ForecastSettings]
