"""The numbered events behind the stream. Each client reads at its own pace, so none holds the engine up."""

import asyncio
import secrets
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile

import msgspec
import pyarrow as pa

from consumers.signals.registry import SIGNALS
from stream.events import Event, Kind, to_events

_CHUNK_EVENTS = 500
# Each group has room of its own, so that neither a close nor a flood of early alerts pushes the rest out.
_ROOM_EVENTS = {"jumps": 50_000, "tests": 50_000, "news": 20_000, "closes": 200_000}
_ROOM_CHUNKS = 5_000
_IDS_KEPT = 200_000


def _room(kind: str) -> str:
    if kind not in SIGNALS:
        return "closes"
    return "jumps" if SIGNALS[kind].table.topic == "events" else "tests" if SIGNALS[kind].evidence else "news"


@dataclass(slots=True)
class Chunk:
    kind: Kind
    first: int  # number of its first event
    table: pa.Table
    frames: list[bytes] | None = None  # made when a client first wants them

    @property
    def end(self) -> int:
        return self.first + len(self.table)


class EventLog:
    def __init__(self) -> None:
        self.run = secrets.token_hex(4)  # numbers mean nothing to the next process
        self.end = 0
        self._lock = threading.Lock()
        self._chunks: dict[str, deque[Chunk]] = {room: deque() for room in _ROOM_EVENTS}
        self._held = dict.fromkeys(_ROOM_EVENTS, 0)
        self._dropped_before = dict.fromkeys(_ROOM_EVENTS, 0)
        self._ids: dict[str, None] = {}
        self._awaited: dict[asyncio.AbstractEventLoop, asyncio.Event] = {}  # one for all of a loop's clients

    def news(self, tables: dict[Kind, pa.Table]) -> tuple[dict[Kind, pa.Table], list[Event]]:
        """`tables` without the alerts seen before, and the remaining alerts as events."""
        fresh, alerts = dict(tables), []
        for kind in (kind for kind in tables if _room(kind) != "closes"):
            events = to_events(kind, tables[kind])
            unseen = [event["id"] not in self._ids for event in events]
            alerts += [event for event, new in zip(events, unseen, strict=True) if new]
            fresh[kind] = tables[kind] if all(unseen) else tables[kind].filter(unseen)
        self._ids |= dict.fromkeys(event["id"] for event in alerts)
        if len(self._ids) > _IDS_KEPT:
            self._ids = dict.fromkeys(list(self._ids)[-_IDS_KEPT // 2 :])
        return fresh, alerts

    def append(self, tables: dict[Kind, pa.Table]) -> None:
        with self._lock:
            for kind, table in tables.items():
                room = _room(kind)
                chunks = self._chunks[room]
                for start in range(0, len(table), _CHUNK_EVENTS):
                    chunks.append(Chunk(kind, self.end, table.slice(start, _CHUNK_EVENTS)))
                    self.end = chunks[-1].end
                self._held[room] += len(table)
                while self._held[room] > _ROOM_EVENTS[room] or len(chunks) > _ROOM_CHUNKS:
                    dropped = chunks.popleft()
                    self._held[room] -= len(dropped.table)
                    self._dropped_before[room] = dropped.end
            while self._awaited and any(map(len, tables.values())):
                loop, grown = self._awaited.popitem()
                with suppress(RuntimeError):  # the server has stopped
                    loop.call_soon_threadsafe(grown.set)

    async def wait(self, position: int, seconds: float) -> None:
        """Until there are events from `position` on, or at most that long."""
        with self._lock:
            if position < self.end:
                return
            grown = self._awaited.setdefault(asyncio.get_running_loop(), asyncio.Event())
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await grown.wait()

    def position(self, last_event_id: str) -> int | None:
        """Where to go on after that id, or None if it is not from this process."""
        run, _, number = last_event_id.partition("-")
        known = run == self.run and number.isascii() and number.isdigit() and len(number) < 19
        return int(number) if known and int(number) <= self.end else None

    def event_id(self, position: int) -> str:
        return f"{self.run}-{position}"

    def read(self, position: int, kinds: frozenset[str]) -> tuple[list[Chunk], int, bool]:
        """The chunks from `position` on, the position after them, and whether some are gone."""
        rooms = {_room(kind) for kind in kinds}
        with self._lock:
            chunks = [
                chunk
                for room in rooms
                for chunk in takewhile(lambda c: c.end > position, reversed(self._chunks[room]))
                if chunk.kind in kinds
            ]
            missed = any(position < self._dropped_before[room] for room in rooms)
            return sorted(chunks, key=lambda chunk: chunk.first), self.end, missed

    def frames(self, chunk: Chunk, position: int) -> bytes:
        if chunk.frames is None:
            chunk.frames = [
                frame(chunk.kind, event, self.event_id(number))
                for number, event in enumerate(to_events(chunk.kind, chunk.table), chunk.first + 1)
            ]
        return b"".join(chunk.frames[max(position - chunk.first, 0) :])


def frame(name: str, data: object, event_id: str | None = None) -> bytes:
    """One server-sent event. JSON escapes line breaks, so no text can start a field of its own."""
    head = f"id: {event_id}\n" if event_id else ""
    return f"{head}event: {name}\ndata: ".encode() + msgspec.json.encode(data) + b"\n\n"
