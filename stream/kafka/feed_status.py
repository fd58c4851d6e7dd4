"""How a publisher's feed stands, for the desks: a note in the reports topic, renewed as a heartbeat."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import msgspec
from kafka.errors import KafkaError

from stream.feeds.status import FeedStatus
from stream.kafka.clients import Clients, close_quietly

FORMAT = 1
KEY = b"feed"
RENEW_SECONDS = 20
FRESH_SECONDS = 90
_FORGOTTEN_SECONDS = 86_400


@dataclass(frozen=True)
class _Note:
    status: FeedStatus
    sent: float
    format: int = FORMAT


class StatusSender:
    """The bars matter more, so it has a producer of its own, and a note that cannot be sent is dropped."""

    def __init__(self, clients: Clients) -> None:
        self._topic, self._producer = clients.settings.name("reports"), clients.producer(max_block_ms=200)
        self._status: FeedStatus | None = None
        self._sent_at = -float("inf")

    def hear(self, item: object) -> None:
        """Call with everything that the feed brings."""
        before = self._status
        self._status = item if isinstance(item, FeedStatus) else before
        changed = before is None or (self._status and self._status.state) != before.state
        if changed or time.monotonic() - self._sent_at >= (1 if self._status != before else RENEW_SECONDS):
            self._send()

    def close(self) -> None:
        if self._status is not None and self._status.state != "failed":
            self._status = replace(
                self._status, state="failed", detail="Its publisher has stopped.", progress=None
            )
            self._send()
        with suppress(KafkaError):
            self._producer.flush(2)
        close_quietly(self._producer)

    def _send(self) -> None:
        if self._status is not None:
            with suppress(KafkaError):
                self._producer.send(
                    self._topic, msgspec.json.encode(_Note(self._status, time.time())), KEY, partition=0
                )
            self._sent_at = time.monotonic()


class Statuses:
    """What a desk has heard, by feed."""

    def __init__(self) -> None:
        self._notes: dict[str, _Note] = {}

    def add(self, message: bytes) -> None:
        with suppress(msgspec.DecodeError):
            note = msgspec.json.decode(message, type=_Note)
            self._notes[note.status.name] = note

    def worst(self, *, is_stale: bool) -> FeedStatus | None:
        """A publisher that has gone may have been replaced, so it counts only while bars are missing."""
        found = []
        for note in self._notes.values():
            age, status = time.time() - note.sent, note.status
            if age <= FRESH_SECONDS or (is_stale and age <= _FORGOTTEN_SECONDS and status.state == "failed"):
                found.append(status)
            elif is_stale and age <= _FORGOTTEN_SECONDS:
                found.append(
                    replace(status, state="failed", detail="Its publisher has fallen silent.", progress=None)
                )
        return min(found, key=lambda status: status.state == "live", default=None)
