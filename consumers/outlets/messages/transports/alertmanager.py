"""A message as an alert in Alertmanager, which takes a post with the same labels as a change to it."""

import datetime as dt
from typing import Any
from urllib.parse import urlsplit

import msgspec

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.transports.http import HttpTransport
from stream.events import SEVERITIES

_FIRING = dt.timedelta(minutes=15)  # a jump has no end, but an alert in Alertmanager needs one
_UNRESOLVED = dt.timedelta(days=7)


class _Posted(msgspec.Struct, rename="camel"):
    labels: dict[str, str]
    starts_at: dt.datetime
    ends_at: dt.datetime


class Alertmanager(HttpTransport):
    def send(self, message: Message, receipt: str | None = None) -> str | None:
        now = dt.datetime.now(dt.UTC)
        name = "PriceJump" if "symbol" in message.labels else "PriceCoJump"  # unless it has its own
        labels = {"alertname": name, "severity": message.severity, "event_id": message.id}
        alerts = [_Posted(labels | message.labels, now, now + _FIRING)]
        if incident := message.event.get("incident"):
            alerts = [_incident(incident, message, now)]
        elif receipt:
            alerts = _changes(msgspec.json.decode(receipt, type=_Posted), message, now)
        if not alerts:
            return receipt
        parts = urlsplit(self._receiver.address)
        path = parts.path.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        words: dict[str, Any] = {"annotations": {"summary": message.title, "description": message.text}}
        words |= {"generatorURL": message.link} if message.link else {}
        body = msgspec.json.encode([msgspec.to_builtins(alert) | words for alert in alerts])
        self._post(parts._replace(path=path).geturl(), message, body, {}, read=False)
        return msgspec.json.encode(alerts[-1]).decode()


def _incident(incident: str, message: Message, now: dt.datetime) -> _Posted:
    """It fires until a later message resolves it, so the labels of the two must be the same."""
    labels = {name: value for name, value in message.labels.items() if name != "status"}
    end = now if message.event["status"] == "resolved" else now + _UNRESOLVED
    return _Posted(labels | {"severity": message.severity, "incident": incident}, now, end)


def _changes(old: _Posted, edit: Message, now: dt.datetime) -> list[_Posted]:
    """To post an alert that has ended would fire it again."""
    ended = [_Posted(old.labels, min(old.starts_at, now), now)] if old.ends_at > now else []
    if edit.labels.get("status") == "withdrawn":
        return ended
    if SEVERITIES.index(edit.severity) > SEVERITIES.index(old.labels["severity"]):
        # Routes go by labels, and the one for this severity has not heard of the move yet.
        return [*ended, _Posted(old.labels | {"severity": edit.severity}, now, now + _FIRING)]
    return [old] if ended else []
