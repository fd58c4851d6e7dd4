"""jumpwatch publish"""

from typing import Annotated

import typer

from jumpwatch.console import console, open_stdin, stop_on_signal, warn_about, with_progress
from jumpwatch.settings import PaceSettings
from stream.errors import InputError
from stream.files.options import InputOptions
from stream.kafka.settings import KafkaSettings

GIVES_UP_SECONDS = 60
SHOWN_REJECTED = 20


def publish(
    files: Annotated[list[str], typer.Argument(help="Files or folders of bars, or - for a feed on stdin.")],
    kafka: KafkaSettings,
    pace: PaceSettings,
    reading: InputOptions,
    calendar: Annotated[
        str, typer.Option(help="Whose closed hours --speed skips.", envvar="JUMPWATCH_CALENDAR")
    ] = "XNYS",
) -> None:
    """Send bars to Kafka, keyed by symbol: files in time order, stdin as it comes."""
    if kafka.kafka is None:
        raise InputError("Name the brokers with --kafka HOST:PORT.")
    if pace.speed is not None and pace.speed < 1:
        raise InputError("--speed must be at least 1 here: the monitor's clock would outrun a slower feed.")
    import logging
    from collections.abc import Iterable
    from contextlib import ExitStack, closing

    from kafka.errors import KafkaError

    from stream.bars import Reading
    from stream.calendars.calendar import Calendar
    from stream.clock import paced
    from stream.files.history import OrderedBars
    from stream.files.live import read_stream
    from stream.kafka.clients import Clients
    from stream.kafka.publish import Publisher
    from stream.kafka.retry import explain, until_reachable
    from stream.support.prefetch import Prefetch

    log, stop, market = logging.getLogger(__name__), stop_on_signal(), Calendar(calendar)
    clients, rejected = Clients(kafka), 0
    with ExitStack() as stack:
        readings: Iterable[Reading | float]
        if files == ["-"]:
            readings = read_stream(stack.enter_context(open_stdin()), reading, calendar=lambda: market)
        else:
            bars = stack.enter_context(warn_about(OrderedBars(files, reading, calendar=lambda: market)))
            readings = with_progress(bars, bars, "Publishing")
        if pace.speed is not None:
            readings = paced(readings, market, pace.speed, stop, pace.start_minute(market.zone))
        publisher = until_reachable(lambda: Publisher(clients), kafka, stop, give_up_seconds=GIVES_UP_SECONDS)
        if publisher is None:
            raise typer.Exit(130)
        stack.enter_context(closing(publisher))
        ahead = Prefetch(readings, stop)
        stack.callback(ahead.close, 0 if files == ["-"] else 5)
        for item in ahead:
            if not isinstance(item, Reading):
                continue
            for record in item.rejected[: max(SHOWN_REJECTED - rejected, 0)]:
                log.warning("Not sent: %s (%s, line %s)", record.reason, record.source, record.position)
            rejected += len(item.rejected)
            try:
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
    if stop.is_set():
        raise typer.Exit(130)
