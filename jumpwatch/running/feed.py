"""A vendor's feed, for `run` and `publish`: opens it, shows its progress, and takes in late tickers."""

import logging
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing, suppress
from threading import Event
from typing import TYPE_CHECKING, Any

from consumers.outlets.secrets import read_secret_file
from jumpwatch.running.console import console
from stream.bars import Reading
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from stream.feeds.adapter import Adapter
from stream.feeds.handover import Earlier, Handover, Item, Past
from stream.feeds.settings import FeedSettings
from stream.feeds.status import FeedStatus
from stream.feeds.supervisor import Supervisor
from stream.feeds.vendors import open_adapter

if TYPE_CHECKING:
    from consumers.engine.configuration import Configuration
    from consumers.runners.local import LocalRunner
    from stream.kafka.clients import Clients

log = logging.getLogger(__name__)


def open_feed(settings: FeedSettings) -> Adapter:
    return open_adapter(settings, read_secret_file)


def calendar_for(adapter: Adapter, stored: str | None) -> str:
    """The store's calendar if it has one, or else the feed's."""
    if stored is None:
        return adapter.calendar()
    with suppress(InputError):
        if (own := adapter.calendar()) != stored:
            log.warning(
                "The store keeps the hours of %s, but these tickers trade in those of %s. "
                "Use another --store, or say --calendar %s if that is meant.",
                *(stored, own, stored),
            )
    return stored


def supervised(
    adapter: Adapter, calendar: Calendar, stop: Event, **options: Any
) -> Generator[Item | None, None, None]:
    """What the feed brings until `stop` is set, with its progress shown. None stands for a quiet moment."""
    out = Handover()
    supervisor = Supervisor(adapter, calendar, out, **options)
    with (
        closing(out.items(supervisor.run, stop)) as items,
        closing(_Progress(len(adapter.symbols))) as progress,
    ):
        for item in items:
            if isinstance(item, FeedStatus):
                progress.show(item)
            yield item


def feed_for_topic(
    adapter: Adapter, calendar: Calendar, clients: "Clients", stop: Event
) -> Generator[Item | None, None, None]:
    """From where the bars topic stands: a kill may have left some partitions behind the others."""
    from stream.kafka.feed_status import StatusSender
    from stream.kafka.resume import last_minutes
    from stream.kafka.retry import until_reachable

    kafka = clients.settings
    ends = until_reachable(
        lambda: last_minutes(clients, kafka.name("bars"), set(adapter.symbols)), kafka, stop
    )
    # A partition far behind has only a ticker that no longer trades.
    resume = max(min(ends), max(ends) - 1440 * max(adapter.settings.backfill_days, 1)) if ends else None
    with (
        closing(StatusSender(clients)) as desks,
        closing(supervised(adapter, calendar, stop, resume=resume)) as items,
    ):
        for item in items:
            desks.hear(item)
            yield item


def inputs_for(
    runner: "LocalRunner",
    adapter: Adapter,
    config: "Configuration",
    stop: Event,
    *,
    show: Callable[[FeedStatus], None],
    hush: Sequence[Callable[[int, Sequence[str] | None], None]],
) -> Generator[Reading | float | None, None, None]:
    """Bars and ticks from where the store stands. Each of `hush` is told what is history."""
    tickers, resume, newcomers = runner.engine.tickers, None, []
    if tickers.minute > 0:
        resume = tickers.minute + (tickers.open_day is None)  # an open day's last minute may be only begun
        newcomers = sorted(set(adapter.symbols) - set(tickers.symbols))
    grace = config.analysis.grace_seconds
    items = supervised(
        adapter, config.calendar, stop, resume=resume, newcomers=newcomers, grace_seconds=grace
    )
    with closing(items):
        for item in items:
            if isinstance(item, FeedStatus):
                show(item)
            elif isinstance(item, Past):
                for quiet_until in hush:
                    quiet_until(item.minute, item.symbols)
            elif isinstance(item, Earlier):
                runner.backfill(item.readings)
            else:
                yield item


class _Progress:
    """A bar on a terminal, and a line when the feed has become live."""

    def __init__(self, tickers: int) -> None:
        self._out, self._tickers = console(stderr=True), tickers
        self._stack = ExitStack()
        self._bar: Any = None
        self._state = ""

    def show(self, status: FeedStatus) -> None:
        if status.state != "backfilling":
            self.close()
        elif self._out.is_terminal:
            self._advance(status)
        if status.state != self._state:
            if status.state == "live":
                watched = self._tickers - len(status.refused)
                self._out.print(f"{status.name}: live, watching {watched:,} of {self._tickers:,} tickers.")
            elif status.state == "backfilling" and not self._out.is_terminal:
                self._out.print(f"{status.name}: {status.detail}", soft_wrap=True)
        self._state = status.state

    def close(self) -> None:
        self._stack.close()
        self._bar = None

    def _advance(self, status: FeedStatus) -> None:
        from rich.markup import escape
        from rich.progress import Progress

        if self._bar is None:
            # Alerts of a catch-up go to stdout as ever, whatever that is.
            self._bar = self._stack.enter_context(
                Progress(console=self._out, transient=True, redirect_stdout=False)
            )
            self._bar.add_task("", total=1)
        self._bar.update(
            self._bar.task_ids[0], completed=status.progress, description=escape(status.detail[:50])
        )
