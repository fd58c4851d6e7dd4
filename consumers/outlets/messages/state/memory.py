"""What one receiver has been told."""

from dataclasses import dataclass

import msgspec

from consumers.outlets.messages.state.database import Database
from consumers.outlets.moves import Move
from consumers.outlets.moves.news import Extent, News, names_of


@dataclass(frozen=True)
class Notice:
    """How a move stood in the last message about it."""

    move: str  # its id at the time
    extent: Extent
    message: str | None = None  # the id of a message that is about this move alone, and so can be edited
    news: News = "new"
    words: str = ""


class Memory:
    def __init__(self, database: Database, receiver: str, now: float) -> None:
        self._db, self._receiver, self._now = database, receiver, now

    def heard(self, subject: str, first_minute: int, last_minute: int) -> list[int]:
        """How severe it was, each time the receiver heard of `subject` in that span of market time."""
        sql = "SELECT severity FROM told WHERE receiver = ? AND subject = ? AND minute BETWEEN ? AND ?"
        return [row[0] for row in self._db.query(sql, self._receiver, subject, first_minute, last_minute)]

    def tell(self, subject: str, minute: int, severity: int = 0) -> None:
        row = self._receiver, subject, minute, severity, self._now
        self._db.query("REPLACE INTO told VALUES (?, ?, ?, ?, ?)", *row)

    def untell(self, subject: str, minute: int) -> None:
        sql = "DELETE FROM told WHERE receiver = ? AND subject = ? AND minute = ?"
        self._db.query(sql, self._receiver, subject, minute)

    def notice(self, move: Move) -> Notice | None:
        sql = "SELECT notice FROM notices WHERE receiver = ? AND name = ?"
        found = (body for name in names_of(move) for (body,) in self._db.query(sql, self._receiver, name))
        return next((msgspec.json.decode(body, type=Notice) for body in found), None)

    def note(self, move: Move, notice: Notice) -> None:
        body = msgspec.json.encode(notice)
        rows = ((self._receiver, name, self._now, body) for name in names_of(move))
        self._db.each("REPLACE INTO notices VALUES (?, ?, ?, ?)", rows)

    def forget(self, move: Move) -> None:
        rows = ((self._receiver, name) for name in names_of(move))
        self._db.each("DELETE FROM notices WHERE receiver = ? AND name = ?", rows)
