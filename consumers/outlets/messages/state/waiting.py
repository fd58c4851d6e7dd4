"""The tests' events that wait for the row of their move.

On Kafka it comes from another process, and live only once the minute has closed.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable

import msgspec

from consumers.outlets.alerts.events import minute_of
from consumers.outlets.messages.message import Origin
from consumers.outlets.messages.state.database import AMONG, Database
from stream.events import Event

PATIENCE = 12  # times the gathering time: by default, the grace that a slow partition has and a bit


class Waiting:
    def __init__(self, database: Database, seconds: float) -> None:
        self._db, self._seconds = database, seconds
        self.moved_at = time.time()  # when the last row of a move came

    def __len__(self) -> int:
        return self._db.query("SELECT count(*) FROM waiting")[0][0]

    def add(self, events: Iterable[Event], origin: Origin, now: float) -> None:
        rows = (
            (e["id"], minute_of(e), now, origin.history, origin.mode, msgspec.json.encode(e)) for e in events
        )
        self._db.each("INSERT OR IGNORE INTO waiting VALUES (?, ?, ?, ?, ?, ?)", rows)

    def take(self, ids: list[str]) -> list[Event]:
        if not ids:
            return []
        found = self._db.query(f"SELECT event FROM waiting WHERE id {AMONG}", ids)
        self._db.query(f"DELETE FROM waiting WHERE id {AMONG}", ids)
        return [msgspec.json.decode(body) for (body,) in found]

    def overdue(self, now: float, *, hurry_the_lone: bool) -> dict[Origin, list[str]]:
        """The ids of those that go without their move. One alone in its minute is no part of a broad one."""
        rows = self._db.query("SELECT id, minute, at, history, mode FROM waiting")
        crowd, due = Counter(row[1] for row in rows), defaultdict(list)
        for id, minute, at, history, mode in rows:
            # In a backlog the tickers' events run far ahead of the market's, which are still coming.
            waited = abs(now - (max(at, self.moved_at) if history else at))
            lone = hurry_the_lone and not history and crowd[minute] == 1
            if waited >= self._seconds * (1 if lone else PATIENCE):
                due[Origin(mode, bool(history))].append(id)
        return due
