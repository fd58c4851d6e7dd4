"""jumpwatch publish"""

from dataclasses import replace
from typing import Annotated

import typer

from jumpwatch.cli.options import given
from jumpwatch.running.console import console, open_stdin, stop_on_signal, warn_about, with_progress
from jumpwatch.settings.commands import PaceSettings
from stream.calendars.settings import CalendarSettings
from stream.errors import InputError
from stream.feeds.settings import FeedSettings
from stream.files.options import InputOptions
from stream.kafka.settings import KafkaSettings

GIVES_UP_SECONDS = 60
SHOWN_REJECTED = 20


def publish(
    context: typer.Context,
    vendor: FeedSettings,
    kafka: KafkaSettings,
    pace: PaceSettings,
    reading: InputOptions,
    hours: CalendarSettings,
    files: Annotated[
        list[str] | None, typer.Argument(help="Files or folders of bars, or - for a feed on stdin.")
    ] = None,
) -> None:
    """Send bars to Kafka, keyed by symbol: files in time order, stdin and --feed as they come.

    jumpwatch publish bars.parquet --kafka localhost:9092
    """
    if bool(files) == bool(vendor.feed):
        raise InputError("Name one input: files, - for stdin, or --feed NAME.")
    if vendor.feed and pace.speed is not None:
        raise InputError("--speed does not apply to --feed, which goes at the market's pace.")
    if kafka.kafka is None:
        raise InputError("Name the brokers with --kafka HOST:PORT.")
    if pace.speed is not None and pace.speed < 1:
        raise InputError("--speed must be at least 1 here: the monitor's clock would outrun a slower feed.")
    import logging
    from collections.abc import Iterable
    from contextlib import ExitStack, closing

    from kafka.errors import KafkaError

    from stream.bars import Reading
    from stream.clock import paced
    from stream.files.history import OrderedBars
    from stream.files.live import read_stream
    from stream.kafka.clients import Clients
    from stream.kafka.publish import Publisher
    from stream.kafka.retry import explain, until_reachable
    from stream.support.prefetch import Prefetch

    if vendor.feed:
        from jumpwatch.running.feed import feed_for_topic, open_feed

        adapter = open_feed(vendor)
        if "calendar" not in given(context, hours):
            hours = replace(hours, calendar=adapter.calendar())
    log, stop, market = logging.getLogger(__name__), stop_on_signal(), hours.make_calendar()
    clients, rejected = Clients(kafka), 0
    with ExitStack() as stack:
        readings: Iterable[Reading] = ()
        if files == ["-"]:
            readings = read_stream(stack.enter_context(open_stdin(stop)), reading, calendar=lambda: market)
        elif files:
            bars = stack.enter_context(warn_about(OrderedBars(files, reading, calendar=lambda: market)))
            readings = with_progress(bars, bars, "Publishing")
        items: Iterable[object] = readings
        if pace.speed is not None:
            items = paced(readings, market, pace.speed, stop, pace.start_minute(market.zone))
        publisher = until_reachable(lambda: Publisher(clients), kafka, stop, give_up_seconds=GIVES_UP_SECONDS)
        if publisher is None:
            raise typer.Exit(130)
        stack.enter_context(closing(publisher))
        if files:
            items = ahead = Prefetch(items, stop, lossless=files == ["-"])
            stack.callback(ahead.close, 0 if files == ["-"] else 5)
        else:
            items = stack.enter_context(closing(feed_for_topic(adapter, market, clients, stop)))
        for item in items:
            if not isinstance(item, Reading):
                continue
            for record in item.rejected[: max(SHOWN_REJECTED - rejected, 0)]:
                log.warning("Not sent: %s (%s, line %s)", record.reason, record.source, record.position)
            rejected += len(item.rejected)
            try:
                publisher.send_halts(item.halts)
                publisher.send(item.bars)
            except KafkaError as error:
                raise InputError(
                    f"{explain(error, kafka)}, after {publisher.sent:,} bars. Publishing again is safe: "
                    "a bar that comes twice changes nothing."
                ) from error
    console(stderr=True).print(
        f"Sent {publisher.sent:,} bars to {publisher.topic}; {rejected:,} records rejected."
    )
    if rejected and not publisher.sent:
        raise InputError("No bar could be read.")
    if stop.is_set() and files:  # a signal is the only end that a feed has
        raise typer.Exit(130)
