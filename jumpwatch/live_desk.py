"""The monitor on a local store, with its desk, alerts and tape, as `run` and `demo` use it."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Literal

from consumers.engine.configuration import Configuration
from consumers.outlets.alerts.settings import AlertSettings
from consumers.outlets.desk.settings import ServeSettings
from consumers.outlets.terminal.summary import Summary
from consumers.outlets.terminal.tape import Tape
from jumpwatch.console import console
from jumpwatch.local import drive, open_monitor, open_store
from jumpwatch.outlets import alert_outlets, serving
from stream.bars import Reading
from stream.clock import LiveClock, paced
from stream.support.prefetch import Prefetch


@dataclass(frozen=True)
class Feed:
    readings: Iterable[Reading]
    mode: Literal["live", "replay", "simulated"]  # only a live feed cannot be read again
    speed: float | None = None
    start_minute: int = 0  # full speed until then


def run_desk(
    feed: Feed,
    config: Configuration,
    path: Path,
    serve: ServeSettings,
    alerts: AlertSettings,
    stop: Event,
    *,
    history: Path | None = None,
    stay: bool = False,
) -> None:
    """Run until the feed ends or `stop` is set. With `stay`, go on serving after the end."""
    live = feed.mode == "live"
    with ExitStack() as stack:
        store, config = stack.enter_context(open_store(path, config))
        desk = stack.enter_context(serving(serve, config, path, mode=feed.mode, speed=feed.speed or 1.0))
        desk.set_ready("engine", "starting")
        delivery = stack.enter_context(alert_outlets(alerts, config, path, desk, serve.public_url))
        summary = Summary(config.calendar.zone)
        tape = Tape(config.calendar.zone, config.sectors, since_minute=feed.start_minute)
        outlets = [*delivery, tape, desk, summary]
        monitor = stack.enter_context(
            open_monitor(store, config, outlets, history, journaled=live, live=True)
        )
        desk.set_ready("engine", None)

        inputs: Iterable[Reading | float] = feed.readings
        if feed.speed is not None:
            # What the store has already seen is not worth waiting for.
            start = max(feed.start_minute, monitor.engine.tickers.minute)
            inputs = paced(feed.readings, config.calendar, feed.speed, stop, start)
            if live:  # a stream need not be in order, so the pace proves nothing about its time
                inputs = (item for item in inputs if isinstance(item, Reading))
        ahead = Prefetch(inputs, stop)
        stack.callback(ahead.close, 0 if live else 5)
        drive(monitor, ahead, summary, stop, LiveClock(feed.speed or 1) if live else None)
        summary.show(console(), monitor.open_date)
        if stay and not stop.is_set():
            console(stderr=True).print(f"The input has ended. Still serving {desk.url} until Ctrl-C.")
            stop.wait()
