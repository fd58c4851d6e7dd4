"""jumpwatch simulate"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from stream.errors import InputError
from stream.simulator.settings import MarketSettings


def simulate(
    market: MarketSettings,
    out: Annotated[
        Path, typer.Option(help="The bars: .parquet, .csv or .jsonl, or - for JSON Lines on stdout.")
    ],
    truth: Annotated[Path | None, typer.Option(help="Also write every true jump.")] = None,
    variance_out: Annotated[Path | None, typer.Option(help="Also write each day's true variance.")] = None,
    sectors_out: Annotated[Path | None, typer.Option(help="Also write the file for --sectors.")] = None,
    calendar: Annotated[
        str, typer.Option(help="An exchange code such as XNYS, or FX, or 24/7.", envvar="JUMPWATCH_CALENDAR")
    ] = "XNYS",
) -> None:
    """Write the one-minute bars of a simulated market, and its truth.

    jumpwatch simulate --tickers 20 --days 60 --out bars.parquet
    """
    from rich.console import Console
    from rich.progress import track

    from stream.calendars.calendar import Calendar
    from stream.simulator.market import simulate_days
    from stream.simulator.output import ROWS_AT_ONCE, table_writer
    from stream.simulator.tables import bars_table, sectors_table, truth_table, variance_table

    paths = [path.resolve() for path in (out, truth, variance_out, sectors_out) if path]
    if len(set(paths)) < len(paths):
        raise InputError("--out, --truth, --variance-out and --sectors-out each need a file of their own.")
    days = simulate_days(market, Calendar(calendar))
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    n_bars = 0
    with ExitStack() as files:
        write_bars = files.enter_context(table_writer(out))
        wanted = ((truth, truth_table), (variance_out, variance_table))
        others = [(files.enter_context(table_writer(path)), table) for path, table in wanted if path]
        if sectors_out:
            files.enter_context(table_writer(sectors_out))(sectors_table(market))
        quiet = not console.is_terminal or str(out) == "-"
        for day in track(days, "Simulating", market.days, console=console, transient=True, disable=quiet):
            for first in range(0, max(len(day.bars), 1), ROWS_AT_ONCE):
                write_bars(bars_table(day.bars[first : first + ROWS_AT_ONCE]))
            for write, table in others:
                write(table(day))
            n_bars += len(day.bars)
    where = "stdout" if str(out) == "-" else out
    console.print(f"Wrote {n_bars:,} bars to {where}: tickers {market.tickers:,}, days {market.days:,}.")
