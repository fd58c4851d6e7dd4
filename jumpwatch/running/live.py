"""The monitor on a local store, with its desk, alerts and tape, as `run` and `demo` use it."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Literal

from consumers.engine.configuration import Configuration
from consumers.engine.update import Outlet
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.server.settings import ServeSettings
from consumers.outlets.terminal.summary import Summary
from consumers.outlets.terminal.tape import Tape
from jumpwatch.running.console import console
from jumpwatch.running.health import watched
from jumpwatch.running.local import drive, open_monitor, open_store
from jumpwatch.running.outlets import alert_outlets, serving
from jumpwatch.running.turn_back import turn_back
from model_store.storage.kept_bars import KeptBars
from model_store.storage.sources import UNKNOWN, Source
from stream.bars import Reading
from stream.clock import LiveClock, paced
from stream.feeds.status import FeedStatus
from stream.support.allocator import keep_pauses_short
from stream.support.prefetch import Prefetch

if TYPE_CHECKING:
    from stream.feeds.adapter import Adapter


@dataclass(frozen=True)
class Input:
    """Where a run's bars come from: files, stdin, a vendor or the simulator."""

    readings: "Iterable[Reading] | Adapter"
    mode: Literal["live", "replay", "simulated"]  # only a live feed cannot be read again
    speed: float | None = None
    start_minute: int = 0  # full speed until then
    source: Source = UNKNOWN  # the files, for the store to remember
    keep_days: int = 0  # of its bars, in the store


def run_locally(
    feed: Input,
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
        kept = KeptBars(path, feed.keep_days) if feed.keep_days else None
        if live:
            turn_back(store, config, kept)
        desk = stack.enter_context(serving(serve, config, path, mode=feed.mode, speed=feed.speed or 1.0))
        desk.set_ready("engine", "starting")
        messenger = stack.enter_context(watched(desk, alerts, config, path, serve.public_url, stop))
        delivery = stack.enter_context(alert_outlets(alerts, config, path, desk, serve.public_url))
        stack.enter_context(messenger.through(delivery))
        summary = Summary(config.calendar.zone)
        tape = Tape(config.calendar.zone, since_minute=feed.start_minute)
        outlets: list[Outlet] = [*delivery, tape, desk, summary]
        monitor = stack.enter_context(
            open_monitor(
                store, config, outlets, history, journaled=live, live=True, background=True, kept=kept
            )
        )
        if not isinstance(feed.readings, Iterable):
            desk.set_feed(FeedStatus(feed.readings.settings.feed or "", "connecting"))
        keep_pauses_short()
        desk.set_ready("engine", None)

        inputs: Iterable[Reading | float | None]
        if isinstance(feed.readings, Iterable):
            readings = _at_pace(feed, feed.readings, config, monitor.engine.tickers.minute, stop)
            ahead = Prefetch(readings, stop, lossless=live)
            stack.callback(ahead.close, 0 if live else 5)
            inputs, clock = ahead, LiveClock(feed.speed or 1) if live else None
        else:
            from jumpwatch.running.feed import inputs_for

            hush = [tape.quiet_until, *(alerts.quiet_until for alerts in delivery)]
            items = inputs_for(monitor, feed.readings, config, stop, show=desk.set_feed, hush=hush)
            # A supervised feed tells the time itself, so that none passes while it is down.
            inputs, clock = stack.enter_context(closing(items)), LiveClock(speed=0)
        drive(monitor, desk.health.beating("engine", inputs), summary, stop, clock, feed.source)
        summary.show(console(), monitor.open_date)
        if stay and not stop.is_set():
            console(stderr=True).print(f"The input has ended. Still serving {desk.url} until Ctrl-C.")
            stop.wait()


def _at_pace(
    feed: Input, readings: Iterable[Reading], config: Configuration, seen: int, stop: Event
) -> Iterable[Reading | float]:
    if feed.speed is None:
        return readings
    # What the store has already seen is not worth waiting for.
    inputs = paced(readings, config.calendar, feed.speed, stop, max(feed.start_minute, seen))
    # A stream need not be in order, so the pace proves nothing about its time.
    return (item for item in inputs if isinstance(item, Reading) or feed.mode != "live")
