"""jumpwatch paper"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from jumpwatch.cli.daily_options import SectorsOption
from jumpwatch.cli.options import given
from jumpwatch.cli.tables import frame_writer
from stream.calendars.settings import CalendarSettings
from stream.errors import InputError
from stream.files.options import InputOptions


def paper(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="thoma, caporin, liptak, patton-sheppard or survey.")],
    files: Annotated[
        list[Path], typer.Argument(help="Files of bars; or a store, or a file of daily measures.")
    ],
    options: InputOptions,
    market: CalendarSettings,
    symbols: Annotated[list[str] | None, typer.Option("--ticker", help="Study only this ticker.")] = None,
    sectors: SectorsOption = None,
    tables: Annotated[
        list[str] | None, typer.Option("--table", help="Show only this table, such as 6.3.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write the figures: .csv, .parquet or .jsonl.")] = None,
    figures: Annotated[
        Path | None, typer.Option(help="For patton-sheppard: draw the slopes by horizon in this .html file.")
    ] = None,
    covariates: Annotated[
        Path | None, typer.Option(help="For caporin: a file of outside daily series.")
    ] = None,
    covariate: Annotated[list[str] | None, typer.Option(help="A series of that file.", hidden=True)] = None,
    break_date: Annotated[
        str | None, typer.Option(help="The day that their effect changes.", hidden=True)
    ] = None,
) -> None:
    """Redo a paper's tables on your data, beside the published figures.

    jumpwatch paper thoma bars.parquet
    """
    from jumpwatch.papers import run
    from jumpwatch.papers.figures import slopes_page
    from model_store.storage.sealed import write_atomically

    if figures and (figures.suffix != ".html" or not name.lower().startswith("patton")):
        raise InputError("--figures takes a name that ends in .html, and only patton-sheppard has figures.")
    chosen = {"sectors": sectors, "covariates": covariates, "covariate": covariate, "break_date": break_date}
    settings: dict[str, Any] = given(context, options) | given(context, market)
    settings |= {key: value for key, value in chosen.items() if value}
    with frame_writer(out, (*files, sectors, covariates)) as write:
        found = run.paper(name, files if len(files) > 1 else files[0], symbols=symbols or (), **settings)
        write(found.table)
    if figures and found.slopes is not None:
        write_atomically(figures, slopes_page(found.title, found.samples, found.slopes, found.table).encode())
    if unknown := sorted({*(tables or ())} - {*found.table.table}):
        raise InputError(
            f"There is no Table {unknown[0]} here. These were made: {', '.join(found.table.table.unique())}."
        )
    shown = replace(found, table=found.table[found.table.table.isin(tables)]) if tables else found
    typer.echo(repr(shown), err=str(out) == "-")
