"""The arguments and options of the commands that work on daily measures, such as `fit` and `backtest`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from model_store.settings import ForecastSettings
from stream.errors import InputError

SourceArgument = Annotated[
    Path | None, typer.Argument(help="A store, or a file of daily measures: date, rv and what else is known.")
]
StoreOption = Annotated[
    Path | None, typer.Option(help="The store, if not given first.", envvar="JUMPWATCH_STORE", hidden=True)
]
SectorsOption = Annotated[
    Path | None, typer.Option(help="A file with the columns symbol and sector.", envvar="JUMPWATCH_SECTORS")
]
SymbolsOption = Annotated[list[str] | None, typer.Option("--symbol", "--only", help="Only this ticker.")]


def forecast_flags(*left_out: str, **defaults: Any) -> type:
    """The flags of ForecastSettings, unchecked, because what is not given may come from a store."""
    fields = [
        (
            field.name,
            field.type,
            dataclasses.field(default=defaults.get(field.name, field.default), metadata=field.metadata),
        )
        for field in dataclasses.fields(ForecastSettings)
        if field.name not in left_out
    ]
    return dataclasses.make_dataclass(
        "ForecastSettings", fields, namespace={"section": ForecastSettings.section}, frozen=True
    )


def the_source(source: Path | None, store: Path | None) -> Path:
    if (path := source or store) is None:
        raise InputError("Name a store, or a file of daily measures.")
    return path
