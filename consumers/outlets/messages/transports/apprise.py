"""A message through Apprise, which speaks to Teams, Telegram, e-mail, PagerDuty and many more."""

import logging
import re
from contextvars import ContextVar
from functools import cache
from hashlib import sha256
from typing import Any

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.transports.http import retry_after
from consumers.outlets.messages.transports.interface import ABOUT_THE_MESSAGE, Undelivered
from stream.errors import InputError

_TYPES = {"critical": "failure", "high": "warning"}
_OVER = ("withdrawn", "resolved")
_waits: ContextVar[list[float]] = ContextVar("waits")  # that the answers to this message ask for


class Apprise:
    def __init__(self, receiver: Receiver, timeout_seconds: float) -> None:
        try:
            import apprise
        except ImportError:
            raise InputError(
                f'Receiver {receiver.name!r} needs Apprise: pip install "jumpwatch[apprise]"'
            ) from None
        logging.getLogger("apprise").propagate = False  # it logs addresses
        asset = apprise.AppriseAsset(app_id="jumpwatch", app_desc="jumpwatch", async_mode=False)
        self._services = apprise.Apprise(asset=asset)
        self._address, self._timeout_seconds = receiver.address, timeout_seconds
        _hear_retry_after()
        # With two, a retry for one would repeat the message to the other.
        if not self._services.add(receiver.address) or len(self._services) != 1:
            raise InputError(
                f"Receiver {receiver.name!r}: its address must be one URL that Apprise understands, "
                "such as tgram://TOKEN/CHAT."
            )

    def send(self, message: Message, receipt: str | None = None) -> None:
        over = (message.labels.get("status") or message.event.get("status")) in _OVER
        if self._address.lower().startswith("pagerduty:"):
            self._services.clear()
            self._services.add(_for_incident(self._address, message, over=over))
        waits: list[float] = []
        _waits.set(waits)
        result = self._services.notify(
            "\n".join(filter(None, [message.text, message.link])),
            message.title,
            notify_type="info" if over else _TYPES.get(message.severity, "info"),
            body_format="text",  # so that it is escaped for a service that reads HTML or Markdown
            timeout=self._timeout_seconds,
        )
        if result:
            return
        # Its log may name the address, so only the status is taken from it.
        said = " ".join(entry.message for entry in result.logs())
        if status := re.search(r"error=(\d{3})\b", said):
            raise Undelivered(
                f"it answered {status[1]}",
                retry_after_seconds=max(waits, default=0),
                refused=int(status[1]) in ABOUT_THE_MESSAGE,
            )
        if result.status.name == "TIMEOUT":
            raise Undelivered(f"no answer within {self._timeout_seconds:g} s")
        reason = "cannot connect" if "connection" in said.lower() else "Apprise could not deliver"
        raise Undelivered(reason, retry_after_seconds=max(waits, default=0))

    def close(self) -> None:
        """Apprise keeps no connection open."""


def _for_incident(address: str, message: Message, *, over: bool) -> str:
    """PagerDuty opens an incident for each message, unless a key says which one the message is about."""
    story = message.event.get("incident") or message.event.get("move_id") or message.id
    key = sha256(f"{message.labels.get('mode')}/{story}".encode()).hexdigest()
    options = [] if re.search(r"[?&]dedup=", address) else [f"dedup={key}"]
    options += ["action=resolve"] if over else []
    return address + ("&" if "?" in address else "?") + "&".join(options)


@cache
def _hear_retry_after() -> None:
    """Apprise passes on no header, and takes no session, so the answers are read where `requests` gives
    them. Requests made for anything but one of our messages are left as they are.
    """
    from requests import Session

    send = Session.send

    def send_and_listen(session: Session, *args: Any, **options: Any) -> Any:
        response = send(session, *args, **options)
        if (waits := _waits.get(None)) is not None:
            waits.append(retry_after(response.headers.get("Retry-After")))
        return response

    Session.send = send_and_listen  # type: ignore[method-assign, assignment]
