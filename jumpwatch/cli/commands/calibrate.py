"""jumpwatch calibrate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from consumers.analysis import Analysis
from jumpwatch.running.console import console, warn_about
from stream.errors import InputError
from stream.files.options import InputOptions

if TYPE_CHECKING:
    from jumpwatch.calibration.figures import Figures


def calibrate(
    analysis: Analysis,
    reading: InputOptions,
    files: Annotated[
        list[str] | None, typer.Argument(help="Files or folders of real bars. Each is studied on its own.")
    ] = None,
    sectors: Annotated[Path | None, typer.Option(help="A file of symbol and sector, for the files.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same figures.")] = 0,
    effort: Annotated[
        float, typer.Option(help="Scales the simulations: 1 takes ten minutes, and 0 leaves them out.")
    ] = 1.0,
) -> None:
    """Measure false alarms on simulated markets, and jumps caught on your bars, for both presets.

    jumpwatch calibrate bars.parquet --effort 0.2
    """
    from consumers.engine.configuration import Configuration
    from jumpwatch.calibration.figures import cojump_figures, jump_figures, real_figures, surge_figures
    from jumpwatch.calibration.recorded import gather
    from stream.files.history import OrderedBars
    from stream.files.side_tables.sectors import read_sectors

    if not 0 <= effort <= 1000:
        raise InputError(f"--effort must be 0 to 1000, not {effort}.")
    if not effort and not files:
        raise InputError("With --effort 0 there is nothing to measure: name a file of bars.")
    config = Configuration(analysis, sectors=read_sectors(sectors) if sectors else {})
    # Files come first, so that a wrong path shows before minutes of simulation.
    sources = [
        OrderedBars([file], reading, analysis.bar_columns, analysis.make_calendar) for file in files or ()
    ]
    status = console(stderr=True).status
    for file, source in zip(files or (), sources, strict=True):
        with status("Planting jumps"), warn_about(source):
            tables = list(real_figures(Path(file).name, config, gather(source), seed))
        for figures in tables:
            _show(figures)
    for study in (jump_figures, surge_figures, cojump_figures) if effort else ():
        with status("Simulating"):
            figures = study(analysis, seed, effort)
        _show(figures)


def _show(figures: "Figures") -> None:
    from rich import box
    from rich.table import Table

    out = console()
    out.print(figures.title, style="bold")
    table = Table(box=box.SIMPLE_HEAD)
    for index, name in enumerate(figures.header):
        table.add_column(name, justify="right" if index else "left")
    for row in figures.rows:
        table.add_row(*row)
    out.print(table)
