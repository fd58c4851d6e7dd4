"""The durable queue: an SQLite file, in which every step is one transaction.

An event is first `gathering`. Its interval is then turned into messages, one row for each receiver,
and a row is deleted only when its receiver has taken it. The event's id stays, to recognise a repeat.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec

from consumers.outlets.alerts.message import Message
from stream.errors import StoreError
from stream.events import Event

FORMAT = 1
_REMEMBER_SECONDS = 30 * 86400
_SCHEMA = f"""
BEGIN;
CREATE TABLE seen (id TEXT PRIMARY KEY, at REAL) WITHOUT ROWID;
CREATE INDEX seen_at ON seen (at);
CREATE TABLE gathering (interval_end TEXT, at REAL, history INTEGER, event BLOB);
CREATE INDEX gathering_interval ON gathering (interval_end);
CREATE TABLE messages (number INTEGER PRIMARY KEY, receiver TEXT, at REAL, due REAL, message BLOB);
CREATE INDEX messages_receiver ON messages (receiver);
CREATE TABLE told (
    receiver TEXT, subject TEXT, minute INTEGER, severity INTEGER, at REAL,
    PRIMARY KEY (receiver, subject, minute)
) WITHOUT ROWID;
CREATE INDEX told_at ON told (at);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@dataclass(frozen=True)
class Gathered:
    interval_end: str
    since: float
    history: bool
    events: list[Event]


@dataclass(frozen=True)
class Backlog:
    messages: int
    oldest: float


class Queue:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.RLock()
        with self._plain_errors():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            found = self._db.execute("PRAGMA user_version").fetchone()[0]
            if found > FORMAT:
                raise StoreError(
                    f"{path} has format {found}, from a newer jumpwatch; this one reads up to {FORMAT}. "
                    "Upgrade jumpwatch. Nothing was changed."
                )
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
            if not found:
                self._db.executescript(_SCHEMA)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock, self._plain_errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def add(self, events: list[tuple[Event, bool]], now: float) -> None:
        """Start gathering those not seen before. Each comes with whether it is history."""
        with self.transaction():
            for event, history in events:
                if self._db.execute("INSERT OR IGNORE INTO seen VALUES (?, ?)", (event["id"], now)).rowcount:
                    row = (event["interval_end"], now, history, msgspec.json.encode(event))
                    self._db.execute("INSERT INTO gathering VALUES (?, ?, ?, ?)", row)
            self._db.execute("DELETE FROM seen WHERE at < ?", (now - _REMEMBER_SECONDS,))
            self._db.execute("DELETE FROM told WHERE at < ?", (now - _REMEMBER_SECONDS,))

    def gathering(self) -> dict[str, float]:
        """Since when each interval has been gathering, earliest interval first."""
        return dict(self._query("SELECT interval_end, min(at) FROM gathering GROUP BY 1 ORDER BY 1"))

    def gathered(self, interval_end: str) -> Gathered:
        rows = self._query("SELECT at, history, event FROM gathering WHERE interval_end = ?", interval_end)
        since, history, events = zip(*rows, strict=True)
        return Gathered(interval_end, min(since), all(history), [msgspec.json.decode(e) for e in events])

    def end_gathering(self, interval_end: str) -> None:
        self._query("DELETE FROM gathering WHERE interval_end = ?", interval_end)

    def told(self, receiver: str, subject: str, first_minute: int, last_minute: int) -> int | None:
        """The highest severity at which the receiver heard of `subject` in that span of market time."""
        sql = "SELECT max(severity) FROM told WHERE receiver = ? AND subject = ? AND minute BETWEEN ? AND ?"
        return self._query(sql, receiver, subject, first_minute, last_minute)[0][0]

    def tell(self, receiver: str, subject: str, minute: int, severity: int, now: float) -> None:
        self._query("REPLACE INTO told VALUES (?, ?, ?, ?, ?)", receiver, subject, minute, severity, now)

    def push(self, receiver: str, message: Message, now: float) -> None:
        body = msgspec.json.encode(message)
        self._query("INSERT INTO messages VALUES (NULL, ?, ?, 0, ?)", receiver, now, body)

    def head(self, receiver: str, now: float) -> tuple[int, Message] | None:
        """The receiver's oldest message that is due, with its number."""
        sql = "SELECT number, message FROM messages WHERE receiver = ? AND due <= ? ORDER BY number LIMIT 1"
        for number, body in self._query(sql, receiver, now):
            return number, msgspec.json.decode(body, type=Message)
        return None

    def remove(self, number: int) -> None:
        self._query("DELETE FROM messages WHERE number = ?", number)

    def postpone(self, number: int, due: float) -> None:
        self._query("UPDATE messages SET due = ? WHERE number = ?", due, number)

    def backlogs(self) -> dict[str, Backlog]:
        rows = self._query("SELECT receiver, count(*), min(at) FROM messages GROUP BY 1")
        return {receiver: Backlog(count, oldest) for receiver, count, oldest in rows}

    def _query(self, sql: str, *values: object) -> list[tuple]:
        with self._lock, self._plain_errors():
            return self._db.execute(sql, values).fetchall()

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise StoreError(
                f"Cannot use the alert queue {self._path}: {error}. If the disk is full, make room. If the "
                "file is damaged, move its folder away; only alerts that were still waiting are lost."
            ) from error
