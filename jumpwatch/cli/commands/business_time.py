"""jumpwatch business-time"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from stream.calendars.settings import CalendarSettings
from stream.errors import InputError
from stream.files.options import InputOptions


def business_time(
    files: Annotated[list[Path], typer.Argument(help="Files or folders of trades, or - for standard input.")],
    options: InputOptions,
    market: CalendarSettings,
    out: Annotated[
        Path, typer.Option(help="A file ending in .csv, .parquet, .xlsx or .jsonl; - is CSV on stdout.")
    ] = Path("-"),
    interval: Annotated[int, typer.Option(help="Take one return for each so many minutes of the day.")] = 5,
    subsamples: Annotated[int, typer.Option(help="Average over this many staggered grids.")] = 5,
    alpha: Annotated[float, typer.Option(help="The level of the daily jump test.")] = 0.01,
) -> None:
    """Write daily measures from trades, with the same number of trades in each return.

    jumpwatch business-time trades.csv --out daily.csv
    """
    import pyarrow as pa

    from consumers.analysis import Analysis
    from jumpwatch.library.business_time import measure_trades
    from jumpwatch.upkeep.export import write

    if str(out) != "-" and any(out.resolve().is_relative_to(path.resolve()) for path in files):
        raise InputError(f"Writing {out} would damage the input. Choose another name.")
    analysis = Analysis(interval=interval, alpha=alpha, **asdict(market))
    daily = measure_trades(files, options, analysis, subsamples)
    write(pa.Table.from_pandas(daily, preserve_index=False).replace_schema_metadata(), out, "daily")
    if str(out) != "-":
        typer.echo(f"Wrote {len(daily):,} row{'s' * (len(daily) != 1)} to {out}", err=True)
