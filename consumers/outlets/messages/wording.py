"""Makes a message of a signal's words, with the time, the link and the labels."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from consumers.outlets.alerts.events import describe, severity_of, when
from consumers.outlets.messages.message import Message, Origin, labels_of
from stream.events import SCHEMA_VERSION, Event

_CARRIED = 1000  # events in one message, which keeps it under the usual limits on a request


@dataclass(frozen=True)
class Wording:
    zone: ZoneInfo
    interval_minutes: int
    link: str | None

    def message(
        self,
        head: Event,
        origin: Origin,
        *,
        event: Event | None = None,
        related: Sequence[Event] = (),
        more: Iterable[str] = (),
        status: str | None = None,
    ) -> Message:
        """The words are those of `head`. A program gets `event`, if that is another."""
        event, words = event or head, describe(head, self.zone, self.interval_minutes)
        severity = severity_of(event)
        footer = f"{when(head, self.zone, '%H:%M %Z, %a %d %b %Y')}. Severity {severity}."
        return Message(
            f"[{origin.mode}] {words.title}" if origin.history else words.title,
            "\n".join([*words.lines, *more, footer]),
            self._link(head),
            severity,
            event,
            list(related[:_CARRIED]),
            len(related),
            labels_of(event, origin.mode) | ({"status": status} if status else {}),
            about=head.get("parts") or [head["id"]],
        )

    def _link(self, head: Event) -> str | None:
        if not self.link:
            return None
        if head.get("symbol"):
            place = {"view": "ticker", "symbol": head["symbol"], "date": head["date"]}
        elif head.get("book"):
            place = {"view": "book", "book": head["book"], "date": head["date"]}
        else:
            place = {"date": head["date"], "alert": head.get("move_id") or head["id"]}
        return f"{self.link.rstrip('/')}/?{urlencode(place)}"


def trial_message(wording: Wording) -> Message:
    """A made-up jump of the ticker TEST, with a new id each time."""
    now = dt.datetime.now(dt.UTC)
    event = {
        "type": "jump",
        "schema_version": SCHEMA_VERSION,
        "id": f"test/{now:%Y-%m-%dT%H:%M:%S.%fZ}",
        "symbol": "TEST",
        "interval_end": f"{now:%Y-%m-%dT%H:%M:00Z}",
        "ret": 0.0123,
        "z": 7.5,
        "p_value": 1e-6,
        "severity": "low",
        "date": now.astimezone(wording.zone).date().isoformat(),
        "price": 101.24,
        "suspect": False,
    }
    return replace(wording.message(event, Origin("test", history=True)), link=wording.link)
