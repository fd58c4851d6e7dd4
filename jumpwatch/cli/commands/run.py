"""jumpwatch run"""

from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated

import typer

from consumers.analysis import Analysis
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.server.settings import ServeSettings
from jumpwatch.cli.options import given
from jumpwatch.running.console import open_stdin, stop_on_signal, warn_about
from jumpwatch.settings.commands import KeptBarsSettings, PaceSettings, RoleSettings, StoreSettings
from model_store.settings import ForecastSettings
from stream.errors import InputError
from stream.feeds.settings import FeedSettings
from stream.files.options import InputOptions
from stream.kafka.settings import KafkaSettings


def run(
    context: typer.Context,
    store: StoreSettings,
    vendor: FeedSettings,
    keep: KeptBarsSettings,
    alerts: AlertSettings,
    serve: ServeSettings,
    pace: PaceSettings,
    analysis: Analysis,
    forecast: ForecastSettings,
    reading: InputOptions,
    kafka: KafkaSettings,
    roles: RoleSettings,
    files: Annotated[
        list[str] | None, typer.Argument(help="Files or folders of bars, or - for a live feed on stdin.")
    ] = None,
    stay: Annotated[
        bool, typer.Option("--stay", help="Go on serving after the input has ended.", hidden=True)
    ] = False,
) -> None:
    """Watch a feed: print and deliver alerts, and serve the dashboard and metrics.

    jumpwatch run --feed yahoo --watch AAPL,MSFT --store out
    jumpwatch run bars.parquet --speed 60 --store out
    """
    if vendor.feed and kafka.kafka:
        raise InputError("To get a feed into Kafka, run `jumpwatch publish --feed` beside `run --kafka`.")
    if sum(map(bool, (files, kafka.kafka, vendor.feed))) != 1:
        raise InputError("Name one input: files, - for stdin, --feed NAME, or --kafka SERVERS.")
    if files and "-" in files and len(files) > 1:
        raise InputError(
            "A live feed on stdin cannot be mixed with files. Replay the files into the store first."
        )
    if not kafka.kafka and roles.role != "all":
        raise InputError("--role needs --kafka.")
    if vendor.feed and pace.speed is not None:
        raise InputError("--speed does not apply to --feed, which goes at the market's pace.")
    if not files and pace.speed is not None:
        raise InputError("--speed does not apply to --kafka: give it to `jumpwatch publish`.")
    stop = stop_on_signal()
    from consumers.engine.configuration import Configuration

    if vendor.feed:
        from jumpwatch.running.books import held_tickers
        from jumpwatch.running.feed import calendar_for, open_feed
        from jumpwatch.settings.remembered import stored_settings

        if analysis.positions and not vendor.watch:
            vendor = replace(vendor, watch=",".join(held_tickers(analysis)))
        adapter = open_feed(vendor)
        if "calendar" not in given(context, analysis):
            stored = analysis.calendar if stored_settings(store.required()) else None
            analysis = replace(analysis, calendar=calendar_for(adapter, stored))
    config = Configuration.of(analysis, forecast, store.sectors)
    if kafka.kafka:
        from jumpwatch.running.kafka import run_on_kafka

        run_on_kafka(kafka, roles, config, store, reading, serve, alerts, stop)
        return
    from jumpwatch.running.live import Input, run_locally

    path, start = store.required(), pace.start_minute(config.calendar.zone)
    how = reading, config.analysis.bar_columns
    with ExitStack() as stack:
        if not files:
            feed = Input(adapter, "live", keep_days=keep.keep_bars_days)
        elif files == ["-"]:
            from stream.files.live import read_stream

            stdin = stack.enter_context(open_stdin(stop))
            piped = read_stream(stdin, *how, calendar=analysis.make_calendar, sectors=config.sectors)
            feed = Input(piped, "live", pace.speed, start, keep_days=keep.keep_bars_days)
        else:
            from model_store.storage.sources import Source
            from stream.files.history import OrderedBars

            bars = stack.enter_context(
                warn_about(OrderedBars(files, *how, analysis.make_calendar, config.sectors))
            )
            feed = Input(bars, "replay", pace.speed, start, Source.of(files, reading))
        run_locally(feed, config, path, serve, alerts, stop, history=store.history, stay=stay)
