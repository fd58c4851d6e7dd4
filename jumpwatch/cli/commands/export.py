"""jumpwatch export"""

from pathlib import Path
from typing import Annotated

import typer

from stream.calendars.settings import parse_day
from stream.errors import InputError


def export(
    store: Annotated[Path, typer.Argument(help="The store. It may be in use.")],
    table: Annotated[str, typer.Argument(help="daily, jumps, cojumps, forecasts, or another of its tables.")],
    out: Annotated[
        Path, typer.Option(help="A file ending in .csv, .parquet, .xlsx or .jsonl; - is CSV on stdout.")
    ] = Path("-"),
    symbols: Annotated[list[str] | None, typer.Option("--symbol", help="Only this ticker.")] = None,
    first: Annotated[str | None, typer.Option("--from", help="The first day, YYYY-MM-DD.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last day.")] = None,
) -> None:
    """Write one of a store's tables as CSV, Parquet or an Excel workbook.

    jumpwatch export out daily --symbol AAPL --out daily.xlsx
    """
    from jumpwatch.upkeep.export import selected, table_names, write

    start, end = (parse_day(day, flag) if day else None for day, flag in ((first, "--from"), (last, "--to")))
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}.")
    if any(
        out.resolve().is_relative_to((store / part).resolve()) for part in (*table_names(), "models", "bars")
    ):
        raise InputError(f"Writing {out} would damage the store. Choose a name outside it.")
    rows = selected(store, table, symbols or (), start, end)
    write(rows, out, table)
    if str(out) != "-":
        typer.echo(f"Wrote {len(rows):,} row{'s' * (len(rows) != 1)} to {out}", err=True)
