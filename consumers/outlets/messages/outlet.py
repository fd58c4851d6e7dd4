"""The outlet that turns the engine's alerts into messages and delivers them, at least once."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from consumers.engine.update import Update
from consumers.outlets.messages.dispatch import REASONS, Dispatch
from consumers.outlets.messages.notice import Notice
from consumers.outlets.messages.receivers import receivers_of
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.messages.state.database import Database, queue_path
from consumers.outlets.messages.state.gathering import Gathering, Slot
from consumers.outlets.messages.state.memory import Memory
from consumers.outlets.messages.state.queue import Queue
from consumers.outlets.messages.wording import Wording
from consumers.outlets.messages.worker import Health, Worker
from consumers.outlets.moves import alerts_in, minute_of
from consumers.outlets.moves.events import INTERVAL_KINDS
from consumers.outlets.moves.news import Backfills, is_live, judged_minute
from stream.calendars.calendar import Calendar
from stream.events import Event

if TYPE_CHECKING:
    from prometheus_client import CollectorRegistry

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
_IDLE_SECONDS = 5.0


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
        mode: str = "live",
        on_health: Health | None = None,
    ) -> None:
        """`mode` is live, replay or simulated. `on_health` hears of a thread in trouble."""
        self.mode = mode
        self._settings, self._calendar, self._sectors = settings, calendar, sectors
        self._receivers = receivers_of(settings)
        self._stopping, self._draining, self._wake = (threading.Event() for _ in range(3))
        self._started = self._skipped_history = False
        if not self._receivers:
            return
        # Only now, because they bring an HTTP client with them.
        from consumers.outlets.messages.metrics import DeliveryCollector
        from consumers.outlets.messages.sender import Sender
        from consumers.outlets.messages.transports import transport_for

        transports = {r.name: transport_for(r, settings.alert_timeout_seconds) for r in self._receivers}
        self._db = Database(queue_path(store))
        self._queue = Queue(self._db)
        self._gathering = Gathering(self._db, sectors, calendar.interval, settings.alert_gather_seconds)
        self._backfills = Backfills(dict(self._db.query("SELECT symbol, minute FROM backfills")))
        self._heeded = {*INTERVAL_KINDS, *(kind for receiver in self._receivers for kind in receiver.kinds)}
        self._wording = Wording(calendar.zone, calendar.interval, link)
        self._withheld = Counter({(name, reason): 0 for name in transports for reason in REASONS})
        self._senders = [Sender(self._queue, *named, self._stopping) for named in transports.items()]
        steps = {"alerts": self._gather} | {f"alerts to {s.name}": s.step for s in self._senders}
        self._workers = [Worker(name, step, self._stopping, on_health) for name, step in steps.items()]
        self._registry = registry
        self._metrics = DeliveryCollector(self._queue, self._withheld, self._senders)
        if registry is not None:
            registry.register(self._metrics)
        self._warn()

    def start(self) -> None:
        if self._receivers:
            self._started = True
            for worker in self._workers:
                worker.start()

    def quiet_until(self, minute: int, symbols: Iterable[str] | None = None) -> None:
        """Events up to this minute, of these tickers or of all, are a backfill. That outlasts a restart."""
        if self._receivers:
            with self._db.transaction():
                self._db.each("REPLACE INTO backfills VALUES (?, ?)", self._backfills.add(minute, symbols))

    def publish(self, update: Update) -> None:
        """Queue the update's new alerts. They are on disk when this returns."""
        if not self._receivers or update.restored:
            return
        now, wanted = time.time(), []
        for event in alerts_in([rows for rows in update.rows if rows.kind in self._heeded]):
            backfilled = event in self._backfills
            history = backfilled or self._is_old(event, now)
            if self._settings.alert_history or not history:
                wanted.append((event, history, "replay" if history and self.mode == "live" else self.mode))
            elif not (backfilled or self._skipped_history):
                self._skipped_history = True
                log.warning("Alerts about old bars are not sent. Pass --alert-history to send them.")
        if wanted:
            self._gathering.add(wanted, now)
            self._wake.set()
        # Second, so that a minute is never thought complete without its co-jump.
        self._gathering.judged_minute = judged_minute(update) or self._gathering.judged_minute

    def announce(self, notice: Notice) -> None:
        """Queue a message that is about no move, once for each id. Any thread may call this."""
        if not self._receivers:
            return
        now = time.time()
        with self._db.transaction():
            if self._db.query("SELECT 1 FROM seen WHERE id = ?", notice.id):
                return
            self._db.query("INSERT INTO seen VALUES (?, ?)", notice.id, now)
            message = notice.message(self.mode, self._wording.link)
            for receiver in self._receivers:
                if receiver.wants_notice(notice.type):
                    self._queue.push(receiver.name, message, now)
        for sender in self._senders:
            sender.wake.set()

    def stop(self, drain_seconds: float = 0) -> None:
        """Try for up to `drain_seconds` to deliver what waits. The rest stays queued for the next start."""
        if not self._started:
            return
        self._started = False
        if drain_seconds > 0:
            self._draining.set()
            self._wake.set()
            deadline = time.monotonic() + drain_seconds
            while self.waiting() and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
        self._stopping.set()
        for wake in (self._wake, *(sender.wake for sender in self._senders)):
            wake.set()
        self._workers[0].join()
        for worker, sender in zip(self._workers[1:], self._senders, strict=True):
            worker.join(0.2)  # one stuck on a dead receiver is left behind; its message is still queued
            if not worker.is_alive():
                sender.close()
        if waiting := self.waiting():
            log.warning("%d alert messages are still queued, and will be sent after the next start.", waiting)
        if self._registry is not None:
            self._registry.unregister(self._metrics)
        self._db.close()

    def waiting(self) -> int:
        """Messages yet to be delivered, counting each time that is still gathering as one."""
        if not self._receivers:
            return 0
        gathering, backlogs = self._gathering.slots(), self._queue.backlogs()
        return len(gathering) + sum(backlogs[r.name].messages for r in self._receivers if r.name in backlogs)

    def _is_old(self, event: Event, now: float) -> bool:
        known_at = minute_of(event)
        if not is_live(event):
            known_at = self._calendar.session_from(known_at - 1).close
        # A simulation can run ahead of the wall clock, and is no more news than a replay.
        return abs(now / 60 - known_at) > self._settings.alert_max_age_minutes

    def _gather(self) -> None:
        """Dispatch what is due, in order of time, then wait for more."""
        self._wake.clear()
        wait, errors = _IDLE_SECONDS, []
        for slot in self._gathering.slots():
            if self._stopping.is_set():
                break
            try:
                if not self._draining.is_set() and self._gathering.must_wait(slot, time.time()):
                    wait = _POLL_SECONDS
                    break
                self._dispatch(slot)
            except Exception as error:  # its events stay, and must not hold up later ones
                errors.append(error)
        if errors:
            raise errors[0]
        if not self._stopping.is_set():
            self._wake.wait(wait)

    def _dispatch(self, slot: Slot) -> None:
        now, withheld = time.time(), Counter[tuple[str, str]]()
        with self._db.transaction():
            batch = self._gathering.batch(slot.time)
            for receiver in self._receivers:
                memory = Memory(self._db, receiver.name, now)
                dispatch = Dispatch(batch, receiver, memory, self._sectors, self._wording)
                for message in dispatch.messages():
                    self._queue.push(receiver.name, message, now)
                withheld.update({(receiver.name, why): n for why, n in dispatch.withheld.items()})
            self._gathering.end(batch, now)
        self._withheld.update(withheld)
        for sender in self._senders:
            sender.wake.set()

    def _warn(self) -> None:
        for receiver in self._receivers:
            if receiver.kind == "webhook" and receiver.key is None:
                log.warning("Receiver %r has no secret, so its requests are not signed.", receiver.name)
            for sector in sorted(receiver.rule.sectors - {"market", *self._sectors.values()}):
                log.warning("Receiver %r asks for sector %r, which no ticker is in.", receiver.name, sector)
        for name, backlog in self._queue.backlogs().items():
            if backlog.messages and all(name != receiver.name for receiver in self._receivers):
                log.warning(
                    "%d messages wait for receiver %r, which is no longer set.", backlog.messages, name
                )
            if backlog.set_aside:
                log.warning(
                    "Receiver %r refused %d messages; see `jumpwatch alerts`.", name, backlog.set_aside
                )
