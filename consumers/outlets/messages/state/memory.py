"""What one receiver has been told."""

from collections.abc import Iterable
from dataclasses import dataclass

import msgspec

from consumers.outlets.messages.state.database import Database


@dataclass(frozen=True)
class Told:
    """How a move, or an event, stood in the last message about it."""

    minute: int = 0
    size: float = 0.0  # in basis points
    message: str | None = None  # the id of a message that is about this alone, and so can be edited
    words: str = ""


class Memory:
    def __init__(self, database: Database, receiver: str) -> None:
        self._db, self._receiver = database, receiver
        self.now = 0.0  # wall time, from which what is noted ages

    def heard(self, subject: str, first_minute: int, last_minute: int) -> list[int]:
        """How severe it was, each time the receiver heard of `subject` in that span of market time."""
        sql = "SELECT severity FROM told WHERE receiver = ? AND subject = ? AND minute BETWEEN ? AND ?"
        return [row[0] for row in self._db.query(sql, self._receiver, subject, first_minute, last_minute)]

    def hear(self, subject: str, minute: int, severity: int) -> None:
        row = self._receiver, subject, minute, severity, self.now
        self._db.query("REPLACE INTO told VALUES (?, ?, ?, ?, ?)", *row)

    def unhear(self, subject: str, minute: int) -> None:
        """Of either direction, since a withdrawal has none."""
        sql = "DELETE FROM told WHERE receiver = ? AND minute = ? AND substr(subject, -?) = ?"
        self._db.query(sql, self._receiver, minute, len(subject) + 1, f"/{subject}")

    def told(self, *names: str) -> Told | None:
        sql = "SELECT notice FROM notices WHERE receiver = ? AND name = ?"
        found = (body for name in names for (body,) in self._db.query(sql, self._receiver, name))
        return next((msgspec.json.decode(body, type=Told) for body in found), None)

    def note(self, names: Iterable[str], told: Told) -> None:
        body = msgspec.json.encode(told)
        self._db.each(
            "REPLACE INTO notices VALUES (?, ?, ?, ?)", ((self._receiver, n, self.now, body) for n in names)
        )

    def forget(self, *names: str) -> None:
        self._db.each(
            "DELETE FROM notices WHERE receiver = ? AND name = ?", ((self._receiver, n) for n in names)
        )
