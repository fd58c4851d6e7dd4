"""A message as each kind of receiver expects it."""

import base64
import datetime as dt
import hmac
from dataclasses import dataclass
from html import escape
from urllib.parse import quote, urlsplit

import msgspec

from consumers.outlets.alerts.message import Message
from consumers.outlets.alerts.receivers import Receiver
from consumers.outlets.moves import direction_of

_FIRING = dt.timedelta(minutes=15)  # a jump has no end, but an alert in Alertmanager needs one


@dataclass(frozen=True, repr=False)
class Request:
    url: str
    headers: dict[str, str]
    body: bytes


def as_json(message: Message) -> bytes:
    """The leading event, with the message's words and the events folded into it."""
    words = {"title": message.title, "text": message.text, "link": message.link}
    related = {"related": message.related, "related_count": message.related_count}
    return msgspec.json.encode(message.event | words | related)


def request_for(receiver: Receiver, message: Message, now: float) -> Request:
    # A header is ASCII, and a ticker or a sector need not be.
    key = quote(message.event["id"], safe="/:^=")
    headers = {"Content-Type": "application/json", "User-Agent": "jumpwatch", "Idempotency-Key": key}
    if receiver.kind == "slack":
        return Request(receiver.address, headers, _slack(message))
    if receiver.kind == "alertmanager":
        parts = urlsplit(receiver.address)
        path = parts.path.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        return Request(parts._replace(path=path).geturl(), headers, _alertmanager(message, now))
    body, stamp = as_json(message), str(int(now))
    headers |= {"webhook-id": key, "webhook-timestamp": stamp}
    if receiver.key:  # as the Standard Webhooks specification signs
        digest = hmac.digest(receiver.key, f"{key}.{stamp}.".encode() + body, "sha256")
        headers["webhook-signature"] = f"v1,{base64.b64encode(digest).decode()}"
    return Request(receiver.address, headers, body)


def _slack(message: Message) -> bytes:
    # Slack reads <...> as a mention or a link. Names go in plain_text blocks, and escaped besides.
    title, text = (escape(words, quote=False) for words in (message.title, message.text))
    blocks = [
        {"type": "header", "text": {"type": "plain_text", "text": title[:150], "emoji": False}},
        {"type": "section", "text": {"type": "plain_text", "text": text[:3000], "emoji": False}},
    ]
    if message.link:
        link = f"<{escape(message.link, quote=False)}|Open in jumpwatch>"
        blocks.append({"type": "section", "text": {"type": "mrkdwn", "text": link, "verbatim": True}})
    return msgspec.json.encode({"text": title, "mrkdwn": False, "blocks": blocks, "unfurl_links": False})


def _alertmanager(message: Message, now: float) -> bytes:
    event, sent = message.event, dt.datetime.fromtimestamp(now, dt.UTC)
    subject = "symbol" if event["type"] == "jump" else "scope"
    alert = {
        "labels": {
            "alertname": "PriceJump" if event["type"] == "jump" else "PriceCoJump",
            "severity": message.severity,
            "direction": "up" if direction_of(event) > 0 else "down",
            subject: event[subject],
            "event_id": event["id"],
        },
        "annotations": {"summary": message.title, "description": message.text},
        "startsAt": sent,
        "endsAt": sent + _FIRING,
    }
    return msgspec.json.encode([alert | ({"generatorURL": message.link} if message.link else {})])
