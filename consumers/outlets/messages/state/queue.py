"""The durable queue of messages. A row is deleted only when its receiver has taken it, or by a person."""

from collections.abc import Iterable
from dataclasses import dataclass

import msgspec

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.state.database import Database

TRIES = 3  # a message that is refused this often is set aside


@dataclass(frozen=True)
class Queued:
    number: int
    receiver: str
    at: float
    refusals: int
    reason: str | None  # why its last try failed
    message: Message

    @property
    def is_set_aside(self) -> bool:
        return self.refusals >= TRIES


@dataclass(frozen=True)
class Backlog:
    messages: int = 0  # without those set aside
    oldest: float | None = None
    set_aside: int = 0


class Queue:
    def __init__(self, database: Database) -> None:
        self._db = database

    def push(self, receiver: str, message: Message, now: float) -> None:
        sql = "INSERT INTO messages (receiver, at, due, message) VALUES (?, ?, 0, ?)"
        self._db.query(sql, receiver, now, msgspec.json.encode(message))

    def head(self, receiver: str, now: float) -> Queued | None:
        """The receiver's oldest message that is due."""
        where = "WHERE receiver = ? AND due <= ? AND refusals < ? ORDER BY number LIMIT 1"
        return next(iter(self._select(where, receiver, now, TRIES)), None)

    def everything(self) -> list[Queued]:
        return self._select("ORDER BY number")

    def receipt(self, receiver: str, id: str) -> str | None:
        rows = self._db.query("SELECT receipt FROM receipts WHERE receiver = ? AND id = ?", receiver, id)
        return rows[0][0] if rows else None

    def delivered(self, queued: Queued, receipt: str | None, now: float) -> None:
        with self._db.transaction():
            self._db.query("DELETE FROM messages WHERE number = ? AND at = ?", queued.number, queued.at)
            if receipt:
                id = queued.message.edits or queued.message.id
                self._db.query("REPLACE INTO receipts VALUES (?, ?, ?, ?)", queued.receiver, id, now, receipt)

    def failed(self, queued: Queued, reason: str) -> None:
        if reason != queued.reason:
            self._db.query("UPDATE messages SET reason = ? WHERE number = ?", reason, queued.number)

    def refused(self, queued: Queued, reason: str, due: float) -> None:
        sql = "UPDATE messages SET refusals = refusals + 1, reason = ?, due = ? WHERE number = ?"
        self._db.query(sql, reason, due, queued.number)

    def retry(self, numbers: Iterable[int]) -> None:
        with self._db.transaction():
            self._db.each("UPDATE messages SET refusals = 0, due = 0 WHERE number = ?", zip(numbers))

    def drop(self, numbers: Iterable[int]) -> None:
        with self._db.transaction():
            self._db.each("DELETE FROM messages WHERE number = ?", zip(numbers))

    def backlogs(self) -> dict[str, Backlog]:
        rows = self._db.query(
            f"SELECT receiver, sum(refusals < {TRIES}), min(CASE WHEN refusals < {TRIES} THEN at END), "
            f"sum(refusals >= {TRIES}) FROM messages GROUP BY 1"
        )
        return {receiver: Backlog(*figures) for receiver, *figures in rows}

    def _select(self, clauses: str, *values: object) -> list[Queued]:
        sql = f"SELECT number, receiver, at, refusals, reason, message FROM messages {clauses}"
        return [
            Queued(number, receiver, at, refusals, reason, msgspec.json.decode(body, type=Message))
            for number, receiver, at, refusals, reason, body in self._db.query(sql, *values)
        ]
