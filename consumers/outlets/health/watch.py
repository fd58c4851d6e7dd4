"""Tells people once when a live monitor goes blind, and once when it sees again.

An outage is saved first and then announced by its id, so a kill neither loses nor repeats a message.
"""

import datetime as dt
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from consumers.outlets.health.model import Condition, Health, Outage, duration
from consumers.outlets.messages.notice import Notice
from model_store.storage.sealed import read_json, write_atomically
from stream.errors import StoreError

log = logging.getLogger(__name__)

FORMAT = 1
FILE_NAME = "health.json"
STEADY_SECONDS = 240.0  # of bars before an outage is over, so that a feed that flaps has only one


@dataclass(frozen=True)
class Record:
    seen_until: float | None = None  # when the market was last seen; None after a deliberate stop
    outage: Outage | None = None
    format: int = FORMAT


class Watch:
    def __init__(self, health: Health, store: Path, tell: Callable[[Notice], None]) -> None:
        """`tell` must pass over a notice that it has had before."""
        self._health, self._path, self._tell = health, store / FILE_NAME, tell
        self._saved, now = self._read(), time.time()
        self._seen_until, self._outage = self._saved.seen_until or now, self._saved.outage
        self._told: Notice | None = None
        self._seeing_since: float | None = None
        if self._is_overdue(now):
            text = f"It last saw the market at {health.moment(self._seen_until)}, and has just started again."
            self._begin("The monitor was down", text)

    def look(self) -> None:
        """Call every second or so."""
        now, condition = time.time(), self._health.condition()
        if condition.newest_bar:
            self._seen_until = max(self._seen_until, min(condition.newest_bar + 60, now))
        # A run that has just begun gets time to catch up.
        is_only_behind = condition.has("stale") and not self._is_overdue(now)
        if condition.troubles and not is_only_behind:
            self._begin(condition.troubles[0].title, " ".join(trouble.text for trouble in condition.troubles))
        self._seeing_since = (self._seeing_since or now) if condition.state == "ok" else None
        if self._outage and self._seeing_since and self._is_steady(condition, now - self._seeing_since):
            self._outage = replace(self._outage, until=self._outage.until or self._seeing_since)
        self._save_and_tell()

    def failed(self, reason: str) -> None:
        """The monitor is stopping on an error. The run that follows sends the recovery."""
        self._begin("The monitor has stopped", reason)
        self._save_and_tell(logged=False)  # the error itself is about to be printed

    def stopped(self) -> None:
        """On purpose, so the time until the next run is no outage."""
        with suppress(StoreError):
            self._write(Record(None, self._outage))

    def _is_overdue(self, now: float) -> bool:
        clock = self._health.clock
        return clock.trading_seconds(self._seen_until, now) > clock.stale_seconds

    def _is_steady(self, condition: Condition, seconds: float) -> bool:
        stale = self._health.clock.stale_seconds
        has_last_minute = condition.timing.feed_age_seconds <= max(stale - 75, stale / 2)
        is_open = condition.timing.market == "open"
        return seconds >= min(STEADY_SECONDS, 1.6 * stale) and (has_last_minute or not is_open)

    def _begin(self, title: str, text: str) -> None:
        if self._outage is None:
            since = self._seen_until if self._is_overdue(time.time()) else time.time()
            self._outage = Outage(since, title, text)

    def _save_and_tell(self, *, logged: bool = True) -> None:
        with suppress(StoreError):  # a full disk is when people most need to hear
            self._write(Record(self._seen_until, self._outage))
        if (outage := self._outage) is None:
            return
        if (notice := self._notice(outage)).key != (self._told and self._told.key):
            self._tell(notice)
            if logged:
                log.warning("%s. %s", notice.title, notice.text)
            self._told = notice
        if outage.until is not None:
            self._health.outages.append(outage)
            self._outage = None
            self._save_and_tell()

    def _notice(self, outage: Outage) -> Notice:
        incident = dt.datetime.fromtimestamp(outage.since, dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        fields = {
            "incident": f"health/{incident}",
            "status": "firing" if outage.until is None else "resolved",
        }
        if outage.until is None:
            title, text = f"⚠ jumpwatch is blind: {outage.title.lower()}", outage.text
            text += " Silence does not mean calm until it says that it sees again."
        else:
            times = f"from {self._health.moment(outage.since)} to {self._health.moment(outage.until)}"
            title = "✓ jumpwatch sees the market again"
            text = f"Alerts may be late or missing {times} ({duration(outage.until - outage.since)})."
        return Notice("health", f"{incident}/{fields['status']}", title, text, "critical", fields=fields)

    def _read(self) -> Record:
        try:
            return read_json(self._path.read_bytes(), Record, FORMAT, self._path)
        except (OSError, StoreError):  # at worst a recovery goes untold
            return Record()

    def _write(self, record: Record) -> None:
        if record != self._saved:
            write_atomically(self._path, msgspec.json.encode(record))
            self._saved = record
