"""What waits in the queue for one receiver."""

from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from consumers.outlets.alerts.events import DIRECTIONS, direction_of, subject_of
from consumers.signals.registry import SIGNALS
from consumers.signals.words import MARKET
from stream.events import Event


class Origin(NamedTuple):
    mode: str  # live, replay, simulated or test
    history: bool = False  # not about the market now, which its title then says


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
    about: list[str] = field(default_factory=list)  # the ids of the rows that its words tell of

    @property
    def id(self) -> str:
        """Its idempotency key."""
        return self.event["id"]

    @property
    def words(self) -> str:
        return f"{self.title}\n{self.text}"

    def as_json(self) -> bytes:
        """The leading event, with the message's words and the other events of its move."""
        words = {"title": self.title, "text": self.text, "link": self.link, "mode": self.labels.get("mode")}
        related = {"related": self.related, "related_count": self.related_count}
        return msgspec.json.encode(self.event | words | related)


def labels_of(event: Event, mode: str) -> dict[str, str]:
    with_market = event.get("market_gap") and not event.get("suspect")
    name = "symbol" if event.get("symbol") and not with_market else "scope"
    labels = {
        name: MARKET if with_market else subject_of(event),
        "direction": DIRECTIONS[direction_of(event)],
        "mode": mode,
        "type": event["type"],
        "kind": event.get("kind"),
        "scheduled": event.get("scheduled"),
        "suspect": "true" if event.get("suspect") else None,
        "alertname": None if SIGNALS[event["type"]].evidence else alert_name(event["type"]),
    }
    return {name: value for name, value in labels.items() if value}


def alert_name(type: str) -> str:
    """In Alertmanager."""
    return f"Jumpwatch{type.title().replace('_', '')}"
