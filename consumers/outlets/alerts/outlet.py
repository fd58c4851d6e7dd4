"""The outlet that delivers jumps and co-jumps, at least once."""

import logging
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from consumers.engine.update import Update
from consumers.outlets.alerts.dispatch import Dispatcher
from consumers.outlets.alerts.message import Wording
from consumers.outlets.alerts.queue import Queue
from consumers.outlets.alerts.receivers import Receiver, receivers_of
from consumers.outlets.alerts.settings import AlertSettings
from consumers.outlets.moves import LIVE_METHODS, end_of
from stream.calendars.calendar import Calendar
from stream.errors import StoreError
from stream.events import Event, alerts_in

if TYPE_CHECKING:
    from prometheus_client import CollectorRegistry

    from consumers.outlets.alerts.sender import Sender

log = logging.getLogger(__name__)

_BURST_PATIENCE = 12  # times the gathering time: by default, the grace that a slow partition has and a bit
_POLL_SECONDS = 0.05


class Alerts:
    def __init__(
        self,
        settings: AlertSettings,
        calendar: Calendar,
        store: Path,
        sectors: Mapping[str, str],
        *,
        link: str | None = None,
        registry: "CollectorRegistry | None" = None,
    ) -> None:
        self._settings = settings
        self._calendar = calendar
        self._senders: list[Sender] = []
        self._stopping = threading.Event()
        self._draining = threading.Event()
        self._wake = threading.Event()
        self._gatherer = threading.Thread(target=self._gather, name="alerts-gather", daemon=True)
        self._skipped_history = False
        receivers = receivers_of(settings)
        if not receivers:
            return
        # Only now, because they bring an HTTP client with them.
        from consumers.outlets.alerts import sender
        from consumers.outlets.alerts.metrics import DeliveryCollector

        self._queue = Queue(store / "alerts" / "queue.sqlite")
        wording = Wording(calendar.zone, calendar.interval, link)
        self._dispatcher = Dispatcher(self._queue, receivers, sectors, wording)
        timeout = settings.alert_timeout_seconds
        self._senders = [sender.Sender(self._queue, r, timeout, self._stopping) for r in receivers]
        self._registry, self._metrics = (
            registry,
            DeliveryCollector(self._queue, self._dispatcher, self._senders),
        )
        if registry is not None:
            registry.register(self._metrics)
        self._warn_about(receivers, sectors)

    def start(self) -> None:
        if self._senders:
            for thread in (self._gatherer, *self._senders):
                thread.start()

    def publish(self, update: Update) -> None:
        """Queue the update's new jumps and co-jumps. They are on disk when this returns."""
        if not self._senders or update.restored:
            return
        now = time.time()
        events = [(event, self._is_history(event, now)) for event in alerts_in(update.rows)]
        wanted = [(event, old) for event, old in events if self._settings.alert_history or not old]
        if len(wanted) < len(events) and not self._skipped_history:
            self._skipped_history = True
            log.warning("Alerts about old bars are not sent. Pass --alert-history to send them.")
        if wanted:
            self._queue.add(wanted, now)
            self._wake.set()

    def stop(self, drain_seconds: float = 0) -> None:
        """Try for up to `drain_seconds` to deliver what waits. The rest stays queued for the next start."""
        if not self._gatherer.is_alive():
            return
        if drain_seconds > 0:
            self._draining.set()
            self._wake.set()
            deadline = time.monotonic() + drain_seconds
            while self.waiting() and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
        self._stopping.set()
        for wake in (self._wake, *(sender.wake for sender in self._senders)):
            wake.set()
        self._gatherer.join()
        for sender in self._senders:
            sender.join(0.2)  # one stuck on a dead receiver is left behind; its message is still queued
        if waiting := self.waiting():
            log.warning("%d alert messages are still queued, and will be sent after the next start.", waiting)
        if self._registry is not None:
            self._registry.unregister(self._metrics)
        self._queue.close()

    def waiting(self) -> int:
        """Messages not yet delivered, counting each interval that is still gathering as one."""
        if not self._senders:
            return 0
        gathering, backlogs = self._queue.gathering(), self._queue.backlogs()
        names = backlogs.keys() & {sender.receiver.name for sender in self._senders}
        return len(gathering) + sum(backlogs[name].messages for name in names)

    def _is_history(self, event: Event, now: float) -> bool:
        known_at = end_of(event).timestamp()
        if event["type"] == "cojump" and event["method"] not in LIVE_METHODS:
            known_at = self._calendar.session_from(int(known_at) // 60 - 1).close * 60
        # A simulation can run ahead of the wall clock, and is no more news than a replay.
        return abs(now - known_at) > self._settings.alert_max_age_minutes * 60

    def _gather(self) -> None:
        while not self._stopping.is_set():
            self._wake.clear()
            try:
                pending = self._dispatch_due()
            except StoreError as error:
                log.error("%s", error)
                self._stopping.wait(5)
            else:
                self._wake.wait(_POLL_SECONDS if pending else None)

    def _dispatch_due(self) -> bool:
        """Whether some interval is still gathering."""
        gather_seconds = self._settings.alert_gather_seconds
        for interval_end, since in self._queue.gathering().items():
            now = time.time()
            waited = abs(now - since)
            if self._stopping.is_set():
                return False
            if not self._draining.is_set() and (
                waited < gather_seconds
                or (
                    waited < _BURST_PATIENCE * gather_seconds
                    and self._dispatcher.looks_unfinished(self._queue.gathered(interval_end))
                )
            ):
                return True
            self._dispatcher.dispatch(interval_end, now)
            for sender in self._senders:
                sender.wake.set()
        return False

    def _warn_about(self, receivers: list[Receiver], sectors: Mapping[str, str]) -> None:
        for receiver in receivers:
            if receiver.kind == "webhook" and receiver.key is None:
                log.warning("Receiver %r has no secret, so its requests are not signed.", receiver.name)
            for sector in sorted(receiver.rule.sectors - {"market", *sectors.values()}):
                log.warning("Receiver %r asks for sector %r, which no ticker is in.", receiver.name, sector)
        for name, backlog in self._queue.backlogs().items():
            if all(name != receiver.name for receiver in receivers):
                log.warning(
                    "%d messages wait for receiver %r, which is no longer set.", backlog.messages, name
                )
