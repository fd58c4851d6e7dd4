"""A message for people that is about no market event: the monitor's health, or a brief."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from consumers.outlets.messages.message import Message, alert_name
from stream.events import SCHEMA_VERSION

NOTICE_TYPES = ("health", "brief")


@dataclass(frozen=True)
class Notice:
    type: str  # one of NOTICE_TYPES
    key: str  # what makes it this one and no other, such as `stale/2025-02-03T15:01`
    title: str  # the news, for a lock screen
    text: str = ""
    severity: str = "medium"
    query: str = ""  # of its page on the dashboard, such as `view=book`
    fields: Mapping[str, Any] = field(default_factory=dict)  # for a program that asks for its type

    @property
    def id(self) -> str:
        return f"{self.type}/{self.key}"

    def message(self, mode: str, dashboard: str | None) -> Message:
        head = {"type": self.type, "schema_version": SCHEMA_VERSION, "id": self.id}
        event = head | {"severity": self.severity, **self.fields}
        title = self.title if mode == "live" else f"[{mode}] {self.title}"
        link = dashboard and f"{dashboard.rstrip('/')}/?{self.query}".removesuffix("?")
        labels = {"alertname": alert_name(self.type), "type": self.type, "mode": mode}
        return Message(title, self.text or self.title, link, self.severity, event, [], 0, labels)
