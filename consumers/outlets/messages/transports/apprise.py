"""A message through Apprise, which speaks to Teams, Telegram, e-mail, PagerDuty and many more."""

import logging
import re

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.transports.interface import ABOUT_THE_MESSAGE, Undelivered
from stream.errors import InputError

_TYPES = {"critical": "failure", "high": "warning"}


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
        self._timeout_seconds = timeout_seconds
        # With two, a retry for one would repeat the message to the other.
        if not self._services.add(receiver.address) or len(self._services) != 1:
            raise InputError(
                f"Receiver {receiver.name!r}: its address must be one URL that Apprise understands, "
                "such as tgram://TOKEN/CHAT."
            )

    def send(self, message: Message, receipt: str | None = None) -> None:
        withdrawn = message.labels.get("status") == "withdrawn"
        result = self._services.notify(
            "\n".join(filter(None, [message.text, message.link])),
            message.title,
            notify_type="info" if withdrawn else _TYPES.get(message.severity, "info"),
            body_format="text",  # so that it is escaped for a service that reads HTML or Markdown
            timeout=self._timeout_seconds,
        )
        if result:
            return
        # Its log may name the address, so only the status is taken from it.
        said = " ".join(entry.message for entry in result.logs())
        if status := re.search(r"error=(\d{3})\b", said):
            raise Undelivered(f"it answered {status[1]}", refused=int(status[1]) in ABOUT_THE_MESSAGE)
        if result.status.name == "TIMEOUT":
            raise Undelivered(f"no answer within {self._timeout_seconds:g} s")
        raise Undelivered("cannot connect" if "connection" in said.lower() else "Apprise could not deliver")

    def close(self) -> None:
        """Apprise keeps no connection open."""
