"""The SQLite file that delivery keeps its state in, and its formats."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from consumers.outlets.messages.message import Message, labels_of
from stream.errors import StoreError

# What each format adds to the one before. A new file goes through them all.
_STEPS = (
    """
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
    CREATE INDEX told_at ON told (at)
    """,
    """
    ALTER TABLE gathering ADD by_interval INTEGER DEFAULT 1;
    ALTER TABLE gathering ADD mode TEXT;
    UPDATE gathering SET mode = CASE WHEN history THEN 'replay' ELSE 'live' END;
    ALTER TABLE messages ADD refusals INTEGER DEFAULT 0;
    ALTER TABLE messages ADD reason TEXT;
    CREATE TABLE recent (minute INTEGER, at REAL, event BLOB);
    CREATE INDEX recent_minute ON recent (minute);
    CREATE INDEX recent_at ON recent (at);
    CREATE TABLE notices (
        receiver TEXT, name TEXT, at REAL, notice BLOB, PRIMARY KEY (receiver, name)
    ) WITHOUT ROWID;
    CREATE INDEX notices_at ON notices (at);
    CREATE TABLE receipts (
        receiver TEXT, id TEXT, at REAL, receipt TEXT, PRIMARY KEY (receiver, id)
    ) WITHOUT ROWID;
    CREATE INDEX receipts_at ON receipts (at);
    CREATE TABLE backfills (symbol TEXT PRIMARY KEY, minute INTEGER) WITHOUT ROWID
    """,
    """
    CREATE TABLE waiting (
        id TEXT PRIMARY KEY, minute INTEGER, at REAL, history INTEGER, mode TEXT, event BLOB
    );
    INSERT OR IGNORE INTO waiting SELECT json_extract(CAST(event AS TEXT), '$.id'),
        strftime('%s', interval_end) / 60, at, history, mode, event FROM gathering;
    DROP TABLE gathering;
    DROP TABLE recent;
    UPDATE notices SET notice = json_object(
        'size', json_extract(CAST(notice AS TEXT), '$.extent.size'),
        'message', json_extract(CAST(notice AS TEXT), '$.message')
    );
    INSERT OR IGNORE INTO notices SELECT receiver, 'given/' || name, at, notice FROM notices
    """,
)
FORMAT = len(_STEPS)
AMONG = "IN (SELECT value FROM json_each(?))"  # takes a list
_KEPT_DAYS = {"seen": 30, "told": 30, "notices": 7, "receipts": 30}


def queue_path(store: Path) -> Path:
    return store / "alerts" / "queue.sqlite"


class Database:
    def __init__(self, path: Path | None) -> None:
        """Without a path it is held in memory."""
        self._path = path
        self._lock = threading.RLock()
        with self._plain_errors():
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path or ":memory:", isolation_level=None, check_same_thread=False)
            found = self._format()
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        if found < FORMAT:
            self._upgrade()

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock, self._plain_errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def query(self, sql: str, *values: object) -> list[tuple[Any, ...]]:
        with self._lock, self._plain_errors():
            given = [msgspec.json.encode(v).decode() if isinstance(v, list) else v for v in values]
            return self._db.execute(sql, given).fetchall()

    def each(self, sql: str, rows: Iterable[tuple[object, ...]]) -> None:
        with self._lock, self._plain_errors():
            self._db.executemany(sql, rows)

    def forget_old(self, now: float) -> None:
        for table, days in _KEPT_DAYS.items():
            self.query(f"DELETE FROM {table} WHERE at < ?", now - days * 86400)

    def _format(self) -> int:
        [(found,)] = self.query("PRAGMA user_version")
        if found > FORMAT:
            raise StoreError(
                f"{self._path} has format {found}, from a newer jumpwatch; this one reads up to {FORMAT}. "
                "Upgrade jumpwatch. Nothing was changed."
            )
        return found

    def _upgrade(self) -> None:
        with self.transaction():
            for step in _STEPS[self._format() :]:  # read again: another process may have been first
                for statement in step.split(";"):
                    self.query(statement)
            for number, body in self.query("SELECT number, message FROM messages"):
                message = msgspec.json.decode(body, type=Message)
                mode = "replay" if message.title.startswith("[replay]") else "live"
                message = replace(message, labels=message.labels or labels_of(message.event, mode))
                body = msgspec.json.encode(message)
                self.query("UPDATE messages SET message = ? WHERE number = ?", body, number)
            self.query(f"PRAGMA user_version = {FORMAT}")

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise StoreError(
                f"Cannot use the alert queue {self._path}: {error}. If the disk is full, make room. If the "
                "file is damaged, move its folder away; only alerts that were still waiting are lost."
            ) from error
