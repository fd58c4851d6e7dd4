"""jumpwatch replay"""

import gc
from typing import Annotated

import typer

from consumers.analysis import Analysis
from consumers.outlets.messages.settings import AlertSettings
from jumpwatch.running.console import console, stop_on_signal, warn_about, with_progress
from jumpwatch.settings.commands import StoreSettings
from model_store.settings import ForecastSettings
from stream.errors import InputError
from stream.files.options import InputOptions


def replay(
    store: StoreSettings,
    analysis: Analysis,
    forecast: ForecastSettings,
    reading: InputOptions,
    alerts: AlertSettings,
    files: Annotated[
        list[str] | None, typer.Argument(help="Files or folders of bars, in any order; - is stdin.")
    ] = None,
    rebuild: Annotated[
        bool,
        typer.Option(
            "--rebuild", help="Make the store again, from these files and those it has read before."
        ),
    ] = False,
) -> None:
    """Run through history at full speed, then print a summary.

    jumpwatch replay bars.parquet --store out
    """
    from contextlib import ExitStack, closing

    from consumers.engine.configuration import Configuration
    from model_store.storage.sources import Source
    from model_store.storage.store import has_results
    from stream.files.history import OrderedBars
    from stream.support.prefetch import Prefetch

    path, stop = store.required(), stop_on_signal()
    rebuild = rebuild and has_results(path)
    if not files and not rebuild:
        raise InputError("Name the files or folders of bars, or - for stdin.")
    config = Configuration.of(analysis, forecast, store.sectors)
    bars = OrderedBars(
        files or [], reading, config.analysis.bar_columns, analysis.make_calendar, config.sectors
    )
    source = Source.of(files or [], reading)
    with ExitStack() as stack:
        # Reading starts now, while the engine is still being imported.
        ahead = stack.enter_context(closing(Prefetch(bars, stop, ahead=1)))
        gc.freeze()  # or the collector would search all that has been imported
        from consumers.engine.update import Outlet
        from consumers.outlets.terminal.summary import Summary
        from jumpwatch.running.local import drive, open_monitor, open_store
        from jumpwatch.running.outlets import alert_outlets
        from jumpwatch.upkeep import rebuild as rebuilding

        readings = with_progress(ahead, bars, "Replaying")
        if rebuild:
            with warn_about(bars):
                new = filter(None, readings) if files else None
                done = rebuilding.rebuild(path, config, new, source, store.history, stop=stop)
            if done is None:
                console(stderr=True).print("Stopped early. The store is as it was.")
                raise typer.Exit(130)
            done.summary.show(console(), done.open_date)
            console(stderr=True).print(f"Rebuilt. What the store held before is in {done.replaced}.")
            return
        opened, config = stack.enter_context(open_store(path, config))
        summary = Summary(config.calendar.zone)
        outlets: list[Outlet] = [summary, *stack.enter_context(alert_outlets(alerts, config, path))]
        monitor = stack.enter_context(open_monitor(opened, config, outlets, store.history))
        gc.freeze()
        with warn_about(bars):
            drive(monitor, readings, summary, stop, source=source)
        summary.show(console(), monitor.open_date)
    if stop.is_set():
        console(stderr=True).print("Stopped early. The same command goes on from here.")
        raise typer.Exit(130)
