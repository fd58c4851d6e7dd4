"""jumpwatch replay"""

from typing import Annotated

import typer

from consumers.engine.analysis import Analysis
from consumers.outlets.alerts.settings import AlertSettings
from jumpwatch.cli.fast_start import load_arrow, load_numba
from jumpwatch.console import console, stop_on_signal, warn_about, with_progress
from jumpwatch.settings import StoreSettings
from model_store.settings import ForecastSettings
from stream.files.options import InputOptions


def replay(
    files: Annotated[list[str], typer.Argument(help="Files or folders of bars, in any order; - is stdin.")],
    store: StoreSettings,
    analysis: Analysis,
    forecast: ForecastSettings,
    reading: InputOptions,
    alerts: AlertSettings,
) -> None:
    """Run through history at full speed, then print a summary."""
    load_arrow()
    from contextlib import ExitStack, closing

    from consumers.engine.configuration import Configuration
    from stream.files.history import OrderedBars
    from stream.support.prefetch import Prefetch

    path, stop = store.required(), stop_on_signal()
    config = Configuration.of(analysis, forecast, store.sectors)
    bars = OrderedBars(files, reading, config.analysis.bar_columns, analysis.make_calendar)
    with ExitStack() as stack:
        # Reading starts now, while the engine is still being imported.
        readings = stack.enter_context(closing(Prefetch(bars, stop, ahead=4)))
        load_numba()
        from consumers.outlets.terminal.summary import Summary
        from jumpwatch.local import drive, open_monitor, open_store
        from jumpwatch.outlets import alert_outlets

        opened, config = stack.enter_context(open_store(path, config))
        summary = Summary(config.calendar.zone)
        outlets = [summary, *stack.enter_context(alert_outlets(alerts, config, path))]
        monitor = stack.enter_context(open_monitor(opened, config, outlets, store.history))
        with warn_about(bars):
            drive(monitor, with_progress(readings, bars, "Replaying"), summary, stop)
        summary.show(console(), monitor.open_date)
    if stop.is_set():
        console(stderr=True).print("Stopped early. The same command goes on from here.")
        raise typer.Exit(130)
