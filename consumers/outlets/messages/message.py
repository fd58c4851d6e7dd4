"""What waits in the queue for one receiver."""

from dataclasses import dataclass, field

import msgspec

from consumers.outlets.moves import Move
from stream.events import Event


@dataclass(frozen=True)
class Message:
    """Plain text: each receiver's transport escapes it."""

    title: str
    text: str
    link: str | None
    severity: str
    event: Event
    related: list[Event]
    related_count: int
    labels: dict[str, str] = field(default_factory=dict)  # to route on
    edits: str | None = None  # the id of the message whose words these replace

    @property
    def id(self) -> str:
        """Its idempotency key."""
        return self.event["id"]

    def as_json(self) -> bytes:
        """The leading event, with the message's words and the events folded into it."""
        words = {"title": self.title, "text": self.text, "link": self.link, "mode": self.labels.get("mode")}
        related = {"related": self.related, "related_count": self.related_count}
        return msgspec.json.encode(self.event | words | related)


def labels_of(move: Move, mode: str) -> dict[str, str]:
    labels = {
        "symbol" if move.kind in ("jump", "gap") else "scope": move.subject,
        "direction": "up" if move.direction > 0 else "down",
        "mode": mode,
        "type": move.first["type"],
    }
    marks = {"scheduled": move.scheduled, "suspect": "true" if move.suspect else None}
    return labels | {name: value for name, value in marks.items() if value}
