"""A message as a line of a JSON Lines file."""

import os
from pathlib import Path

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.transports.interface import Undelivered


class File:
    def __init__(self, receiver: Receiver) -> None:
        self._path = Path(receiver.address)

    def send(self, message: Message, receipt: str | None = None) -> None:
        path = self._path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A line cut short by a crash must not swallow the next.
            start = b"\n" if path.is_file() and _ends_mid_line(path) else b""
            with path.open("ab") as file:
                file.write(start + message.as_json() + b"\n")
                file.flush()
                if path.is_file():  # a pipe or a terminal cannot be synced
                    os.fsync(file.fileno())
        except OSError as error:
            raise Undelivered(f"cannot write {path}: {error.strerror}") from None

    def close(self) -> None:
        """The file is open only while a line is written, so that it can be rotated."""


def _ends_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        return file.read(1) not in (b"", b"\n")
