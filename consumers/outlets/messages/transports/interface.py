"""What every transport offers."""

from typing import Protocol

from consumers.outlets.messages.message import Message

ABOUT_THE_MESSAGE = (400, 413, 422)  # HTTP statuses of a receiver that works, but will not take this one


class Undelivered(Exception):
    """Its text is free of the receiver's address, which may be a secret."""

    def __init__(self, reason: str, *, retry_after_seconds: float = 0.0, refused: bool = False) -> None:
        super().__init__(reason)
        self.retry_after_seconds = retry_after_seconds
        self.refused = refused  # the fault lies with this message, so others may pass it


class Transport(Protocol):
    def send(self, message: Message, receipt: str | None = None) -> str | None:
        """Deliver, or raise Undelivered.

        A medium that can change a message returns a receipt for it, and gets that back with each edit.
        """

    def close(self) -> None: ...
