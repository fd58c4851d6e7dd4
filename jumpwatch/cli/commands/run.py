"""jumpwatch run"""

from typing import Annotated

import typer

from consumers.engine.analysis import Analysis
from consumers.outlets.alerts.settings import AlertSettings
from consumers.outlets.desk.settings import ServeSettings
from jumpwatch.console import open_stdin, stop_on_signal, warn_about
from jumpwatch.settings import PaceSettings, RoleSettings, StoreSettings
from model_store.settings import ForecastSettings
from stream.errors import InputError
from stream.files.options import InputOptions
from stream.kafka.settings import KafkaSettings


def run(
    store: StoreSettings,
    pace: PaceSettings,
    serve: ServeSettings,
    analysis: Analysis,
    forecast: ForecastSettings,
    reading: InputOptions,
    alerts: AlertSettings,
    kafka: KafkaSettings,
    roles: RoleSettings,
    files: Annotated[
        list[str] | None, typer.Argument(help="Files or folders of bars, or - for a live feed on stdin.")
    ] = None,
    stay: Annotated[bool, typer.Option("--stay", help="Go on serving after the input has ended.")] = False,
) -> None:
    """Watch a feed: print and deliver alerts, and serve the dashboard and metrics."""
    if bool(files) == bool(kafka.kafka):
        raise InputError("Name one input: files, - for stdin, or --kafka SERVERS.")
    if files and "-" in files and len(files) > 1:
        raise InputError(
            "A live feed on stdin cannot be mixed with files. Replay the files into the store first."
        )
    if files and roles.role != "all":
        raise InputError("--role needs --kafka.")
    if not files and pace.speed is not None:
        raise InputError("--speed does not apply to --kafka: give it to `jumpwatch publish`.")
    stop = stop_on_signal()
    from consumers.engine.configuration import Configuration

    config = Configuration.of(analysis, forecast, store.sectors)
    if not files:
        from jumpwatch.on_kafka import run_on_kafka

        run_on_kafka(kafka, roles, config, store, reading, serve, alerts, stop)
        return
    from jumpwatch.live_desk import Feed, run_desk

    path = store.required()
    start = pace.start_minute(config.calendar.zone)
    if files == ["-"]:
        from stream.files.live import read_stream

        with open_stdin() as stdin:
            feed = Feed(
                read_stream(stdin, reading, config.analysis.bar_columns, calendar=analysis.make_calendar),
                "live",
                pace.speed,
                start,
            )
            run_desk(feed, config, path, serve, alerts, stop, history=store.history, stay=stay)
        return
    from stream.files.history import OrderedBars

    with warn_about(OrderedBars(files, reading, config.analysis.bar_columns, analysis.make_calendar)) as bars:
        feed = Feed(bars, "replay", pace.speed, start)
        run_desk(feed, config, path, serve, alerts, stop, history=store.history, stay=stay)
