"""jumpwatch report"""

from pathlib import Path
from typing import Annotated

import typer

from jumpwatch.cli.daily_options import SectorsOption, SourceArgument, StoreOption, SymbolsOption, the_source
from stream.calendars.settings import parse_day
from stream.errors import InputError


def report(
    source: SourceArgument = None,
    out: Annotated[Path, typer.Option(help="The page to write; - is stdout.")] = Path("report.html"),
    forecasts: Annotated[Path | None, typer.Option(help="Draw this file of `backtest --out`.")] = None,
    coefficients: Annotated[
        Path | None, typer.Option(help="Draw this file of `backtest --coefficients-out`.")
    ] = None,
    symbols: SymbolsOption = None,
    sectors: SectorsOption = None,
    store: StoreOption = None,
    first: Annotated[str | None, typer.Option("--from", help="The first day, YYYY-MM-DD.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last day.")] = None,
) -> None:
    """Write one self-contained HTML page: measures, tests, alerts, co-jumps and forecasts.

    jumpwatch report out --out report.html
    """
    from consumers.outlets.report.page import report as render
    from model_store.storage.sealed import write_atomically

    path = the_source(source, store)
    if out.is_dir():
        raise InputError(f"--out needs a file, and {out} is a folder. Try {out / 'report.html'}.")
    # Any other name might be an input, or a table of the store.
    if str(out) != "-" and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out takes a name that ends in .html, or - for stdout, not {out}.")
    start, end = (parse_day(day, flag) if day else None for day, flag in ((first, "--from"), (last, "--to")))
    page = render(
        path, forecasts=forecasts, coefficients=coefficients, symbols=symbols or (), sectors=sectors,
        start=start, end=end,
    )  # fmt: skip
    data = page.encode(errors="replace")
    if str(out) == "-":
        typer.echo(data, nl=False)
    else:
        write_atomically(out, data)
        typer.echo(f"Wrote {out}", err=True)
