"""Switches on the measures that the chosen models read, and refuses a column that bars cannot give."""

import difflib

from model_store.daily.columns import PAIR
from model_store.settings import ForecastSettings
from model_store.tables import DAILY, EXTRAS
from stream.errors import InputError
from stream.events.columns import FLAG, REAL


def extras_for(forecast: ForecastSettings) -> list[str]:
    """As `--extra` names them."""
    wanted = [name for name in forecast.columns if name != "rv"]
    if not wanted:
        return []
    from consumers.statistics.catalogue.entries import DayTest, Measure
    from consumers.statistics.catalogue.registry import CATALOGUE

    columns = (*DAILY.columns, *(column for column in DAILY.further if column not in EXTRAS))
    always = ["jump_day", *(column.name for column in columns if column.type in (REAL, FLAG))]
    extras = {name: name for name in wanted if name.startswith(PAIR)}
    for name, entry in CATALOGUE.items():
        if isinstance(entry, DayTest):
            extras |= {f"{name}_z": name, f"{name}_p": name}
        elif isinstance(entry, Measure) or name.startswith("realized_"):
            extras[name] = name
    for name in wanted:
        if name not in always and name not in extras:
            near = difflib.get_close_matches(name, [*always, *extras], n=1, cutoff=0.5)
            raise InputError(
                f"The forecasts need the column {name!r}, which is not a measure that models can take from "
                f"bars.{f' Did you mean {near[0]}?' if near else ''} An outside series goes in --covariates."
            )
    return [extras[name] for name in wanted if name not in always]
