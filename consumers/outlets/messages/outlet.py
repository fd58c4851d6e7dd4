"""The outlet that turns the engine's alerts into messages and delivers them, at least once."""

import datetime as dt
import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from consumers.engine.update import Update
from consumers.outlets.alerts.backfills import Backfills
from consumers.outlets.alerts.events import MOVE, alerts_in, minute_of, time_of
from consumers.outlets.alerts.stories import new_evidence
from consumers.outlets.messages.dispatch.router import Addressed, Router
from consumers.outlets.messages.message import Origin
from consumers.outlets.messages.notice import Notice
from consumers.outlets.messages.receivers import receivers_of
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.messages.state.database import Database, queue_path
from consumers.outlets.messages.state.queue import Queue
from consumers.outlets.messages.unmatched import SymbolWatch, unmatched_rules
from consumers.outlets.messages.wording import Wording
from consumers.outlets.messages.worker import Health, Worker
from consumers.signals.registry import SIGNALS
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.errors import JumpwatchError
from stream.events import Event

if TYPE_CHECKING:
    from prometheus_client import CollectorRegistry

    from consumers.outlets.briefs.compose import Briefs
    from consumers.outlets.briefs.due import Due

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
_IDLE_SECONDS = 5.0
_BRIEF_SECONDS = 2.0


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
        schedule: Schedule | None = None,
        briefs: "Briefs | None" = None,
    ) -> None:
        """`mode` is live, replay or simulated. `on_health` hears of a thread in trouble."""
        self.mode = mode
        self._settings, self._calendar, self._sectors = settings, calendar, sectors
        self._receivers = receivers_of(settings)
        self._stopping, self._draining, self._wake = (threading.Event() for _ in range(3))
        self._started = self._skipped_history = False
        self._due: Due | None = None
        if not self._receivers:
            return
        # Only now, because they bring an HTTP client with them.
        from consumers.outlets.messages.metrics import DeliveryCollector
        from consumers.outlets.messages.sender import Sender
        from consumers.outlets.messages.transports import transport_for

        transports = {r.name: transport_for(r, settings.alert_timeout_seconds) for r in self._receivers}
        self._db = Database(queue_path(store))
        self._queue = Queue(self._db)
        self._backfills = Backfills(dict(self._db.query("SELECT symbol, minute FROM backfills")))
        self._heeded = {MOVE, *(kind for receiver in self._receivers for kind in receiver.kinds)}
        self._wording = Wording(calendar.zone, calendar.interval, link)
        self._router = Router(
            self._db, self._receivers, sectors, self._wording, settings.alert_gather_seconds
        )
        self._symbols = SymbolWatch(self._receivers)
        self._senders = [Sender(self._queue, *named, self._stopping) for named in transports.items()]
        steps = {"alerts": self._release} | {f"alerts to {s.name}": s.step for s in self._senders}
        self._workers = [Worker(name, step, self._stopping, on_health) for name, step in steps.items()]
        if briefs and any(receiver.briefs for receiver in self._receivers):
            from consumers.outlets.briefs import due

            self._due = due.Due(briefs, by_clock=mode == "live", history=settings.alert_history)
            self._briefing = Worker("briefs", self._brief_when_due, self._stopping, on_health)
        self._registry = registry
        self._metrics = DeliveryCollector(self._queue, self._router.withheld, self._senders)
        if registry is not None:
            registry.register(self._metrics)
        self._warn(schedule)

    def start(self) -> None:
        if self._receivers:
            self._started = True
            for worker in self._workers:
                worker.start()
            if self._due:
                self._briefing.start()

    def quiet_until(self, minute: int, symbols: Iterable[str] | None = None) -> None:
        """Events up to this minute, of these tickers or of all, are a backfill. That outlasts a restart."""
        if self._receivers:
            with self._db.transaction():
                self._db.each("REPLACE INTO backfills VALUES (?, ?)", self._backfills.add(minute, symbols))

    def publish(self, update: Update) -> None:
        """Queue the update's new alerts. They are on disk when this returns."""
        if not self._receivers or update.restored:
            return
        if self._due:
            self._due.publish(update)
        for warning in self._symbols.look(update):
            log.warning("%s", warning)
        now, wanted = time.time(), defaultdict[Origin, list[Event]](list)
        events = alerts_in([rows for rows in update.rows if rows.kind in self._heeded])
        at_close = {event["id"] for event in events if SIGNALS[event["type"]].found_at_close(event)}
        for event in events:
            backfilled = event in self._backfills
            history = backfilled or self._is_old(event, at_close, now)
            if self._settings.alert_history or not history:
                wanted[Origin("replay" if history and self.mode == "live" else self.mode, history)].append(
                    event
                )
            elif not (backfilled or self._skipped_history):
                self._skipped_history = True
                log.warning("Alerts about old bars are not sent. Pass --alert-history to send them.")
        for origin in sorted(wanted, key=lambda origin: not origin.history):
            self._push(self._router.take(wanted[origin], origin, now), now)
            self._wake.set()

    def announce(self, notice: Notice) -> None:
        """Queue a message that is about no move, once for each id. Any thread may call this."""
        if self._receivers:
            message = notice.message(self.mode, self._wording.link)
            self._once(notice.id, [(r.name, message) for r in self._receivers if r.wants_notice(notice.type)])

    def _once(self, id: str, messages: Iterable[Addressed]) -> None:
        now = time.time()
        with self._db.transaction():
            if not self._has_seen(id):
                self._db.query("INSERT INTO seen VALUES (?, ?)", id, now)
                for name, message in messages:
                    self._queue.push(name, message, now)
        for sender in self._senders:
            sender.wake.set()

    def _has_seen(self, id: str) -> bool:
        return bool(self._db.query("SELECT 1 FROM seen WHERE id = ?", id))

    def _brief_when_due(self) -> None:
        self._brief()
        self._stopping.wait(_BRIEF_SECONDS)

    def _brief(self, *, last: bool = False) -> None:
        for brief in self._due.look(time.time(), self._has_seen, last=last) if self._due else ():
            mode = "replay" if brief.history and self.mode == "live" else self.mode
            messages = [
                (
                    r.name,
                    Notice(**brief.notice(amounts=r.rule.shows_amounts)).message(mode, self._wording.link),
                )
                for r in self._receivers
                if brief.time in r.briefs
            ]
            self._once(brief.id, messages)

    def stop(self, drain_seconds: float = 0) -> None:
        """Try for up to `drain_seconds` to deliver what waits. The rest stays queued for the next start."""
        if not self._started:
            return
        self._started = False
        with suppress(JumpwatchError):  # the thread has said why
            self._brief(last=True)
        for warning in self._symbols.finish():
            log.warning("%s", warning)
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
        if self._due:
            self._briefing.join()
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
        """Messages yet to be delivered, and events that wait for their move."""
        if not self._receivers:
            return 0
        events, backlogs = len(self._router.waiting), self._queue.backlogs()
        return events + sum(backlogs[r.name].messages for r in self._receivers if r.name in backlogs)

    def _is_old(self, event: Event, at_close: set[str], now: float) -> bool:
        known_at = minute_of(event)
        if time_of(event) is None:
            known_at = next(self._calendar.sessions(dt.date.fromisoformat(event["date"]))).close
        elif not at_close.isdisjoint(new_evidence(event) if event["type"] == MOVE else [event["id"]]):
            known_at = self._calendar.session_from(known_at - 1).close
        # A simulation can run ahead of the wall clock, and is no more news than a replay.
        return abs(now / 60 - known_at) > self._settings.alert_max_age_minutes

    def _push(self, messages: Iterable[Addressed], now: float) -> None:
        with self._db.transaction():
            for name, message in messages:
                self._queue.push(name, message, now)
        for sender in self._senders:
            sender.wake.set()

    def _release(self) -> None:
        """Send the events whose move is overdue, then wait for more."""
        self._wake.clear()
        router, now = self._router, time.time()
        by = math.inf if self._draining.is_set() else now
        for origin, ids in router.waiting.overdue(by, hurry_the_lone=router.has_seen_a_move).items():
            self._push(router.release(ids, origin, now), now)
        if len(router.waiting):
            self._stopping.wait(_POLL_SECONDS)
        elif not self._stopping.is_set():
            self._wake.wait(_IDLE_SECONDS)

    def _warn(self, schedule: Schedule | None) -> None:
        for warning in unmatched_rules(self._receivers, self._sectors, schedule):
            log.warning("%s", warning)
        for receiver in self._receivers:
            if receiver.kind == "webhook" and receiver.key is None:
                log.warning("Receiver %r has no secret, so its requests are not signed.", receiver.name)
        for name, backlog in self._queue.backlogs().items():
            if backlog.messages and all(name != receiver.name for receiver in self._receivers):
                log.warning(
                    "%d messages wait for receiver %r, which is no longer set.", backlog.messages, name
                )
            if backlog.set_aside:
                log.warning(
                    "Receiver %r refused %d messages; see `jumpwatch alerts`.", name, backlog.set_aside
                )
