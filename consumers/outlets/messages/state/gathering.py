"""Events on their way to becoming messages, and how long they wait for the rest of their move."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import msgspec

from consumers.outlets.messages.state.database import Database
from consumers.outlets.moves import Move, minute_of, moves_of
from consumers.outlets.moves.events import INTERVAL_KINDS, time_of
from consumers.outlets.moves.news import BURST, STORY_MINUTES, is_crowded
from stream.events import Event

_PATIENCE = 12  # times the gathering time: by default, the grace that a slow partition has and a bit


class Slot(NamedTuple):
    """The events of one time. Once it has some of the five-minute tests, it waits as those do."""

    time: str
    by_interval: bool
    since: float
    size: int


@dataclass(frozen=True)
class Batch:
    time: str
    history: bool
    mode: str
    events: list[Event]
    earlier: list[Event]  # already dispatched, and near enough in time to be of the same moves


class Gathering:
    def __init__(self, database: Database, sectors: Mapping[str, str], interval: int, seconds: float) -> None:
        self._db, self._sectors, self._interval, self._seconds = database, sectors, interval, seconds
        self.judged_minute = 0  # the market's early test has spoken up to here
        self._held: tuple[Slot, int] | None = None  # what was last found unfinished

    def add(self, events: Iterable[tuple[Event, bool, str]], now: float) -> None:
        """Start gathering those not seen before. Each comes with whether it is history, and its mode."""
        with self._db.transaction():
            for event, history, mode in events:
                if not self._db.query("SELECT 1 FROM seen WHERE id = ?", event["id"]):
                    self._db.query("INSERT INTO seen VALUES (?, ?)", event["id"], now)
                    row = time_of(event), now, history, msgspec.json.encode(event)
                    by_interval = event["type"] in INTERVAL_KINDS
                    self._db.query("INSERT INTO gathering VALUES (?, ?, ?, ?, ?, ?)", *row, by_interval, mode)
            self._db.forget_old(now)

    def slots(self) -> list[Slot]:
        """Earliest first."""
        rows = self._db.query(
            "SELECT interval_end, max(by_interval), "
            "coalesce(min(CASE WHEN by_interval THEN at END), min(at)), "
            "count(*) FROM gathering GROUP BY 1 ORDER BY 1"
        )
        return [Slot(*row) for row in rows]

    def must_wait(self, slot: Slot, now: float) -> bool:
        waited = abs(now - slot.since)
        if not self._seconds <= waited < _PATIENCE * self._seconds:
            return waited < self._seconds
        grounds = slot, self.judged_minute
        if grounds != self._held and not self._looks_unfinished(slot):
            return False
        self._held = grounds
        return True

    def batch(self, time: str) -> Batch:
        sql = "SELECT history, mode, event FROM gathering WHERE interval_end = ?"
        history, modes, bodies = zip(*self._db.query(sql, time), strict=True)
        events = [msgspec.json.decode(body) for body in bodies]
        span = (minute_of(events[0]) + way * STORY_MINUTES for way in (-1, 1))
        rows = self._db.query("SELECT event FROM recent WHERE minute BETWEEN ? AND ?", *span)
        mode = "live" if "live" in modes else modes[0]
        return Batch(time, all(history), mode, events, [msgspec.json.decode(body) for (body,) in rows])

    def end(self, batch: Batch, now: float) -> None:
        rows = ((minute_of(event), now, msgspec.json.encode(event)) for event in batch.events)
        self._db.each("INSERT INTO recent VALUES (?, ?, ?)", rows)
        self._db.query("DELETE FROM gathering WHERE interval_end = ?", batch.time)

    def _looks_unfinished(self, slot: Slot) -> bool:
        """Several tickers, and the market's test has yet to speak: it may be waiting for slower bars."""
        batch = self.batch(slot.time)
        if slot.by_interval:
            return len(self._moves([e for e in batch.events if e["type"] in INTERVAL_KINDS])) >= BURST
        minute = minute_of(batch.events[0])
        return minute > self.judged_minute and is_crowded(self._moves(batch.earlier + batch.events), minute)

    def _moves(self, events: list[Event]) -> list[Move]:
        return moves_of(events, self._sectors, self._interval, join_sectors=False)
