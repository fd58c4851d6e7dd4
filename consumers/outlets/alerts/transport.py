"""One attempt to hand one message to one receiver."""

import logging
import os
import time
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from pathlib import Path

import httpx

from consumers.outlets.alerts.formats import as_json, request_for
from consumers.outlets.alerts.message import Message
from consumers.outlets.alerts.receivers import Receiver

_LONGEST_WAIT_SECONDS = 3600.0
_ABOUT_THE_MESSAGE = (400, 413, 422)


@dataclass(frozen=True)
class Failure:
    reason: str  # free of the receiver's address, which may be a secret
    retry_after_seconds: float = 0.0
    message_refused: bool = False  # the receiver works, but will not take this one


class Transport:
    def __init__(self, receiver: Receiver, timeout_seconds: float) -> None:
        self._receiver = receiver
        self._timeout_seconds = timeout_seconds
        self._client: httpx.Client | None = None
        for library in ("httpx", "httpcore"):  # they log each address
            logging.getLogger(library).setLevel(logging.WARNING)

    def send(self, message: Message) -> Failure | None:
        return self._append(message) if self._receiver.kind == "file" else self._post(message)

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _post(self, message: Message) -> Failure | None:
        request = request_for(self._receiver, message, time.time())
        try:
            self._client = self._client or httpx.Client(timeout=self._timeout_seconds)
            # The body is never read, so an endless one holds nothing up. Redirects are not followed.
            with self._client.stream(
                "POST", request.url, headers=request.headers, content=request.body
            ) as response:
                status, wait = response.status_code, response.headers.get("Retry-After")
        except httpx.TimeoutException:
            return Failure(f"no answer within {self._timeout_seconds:g} s")
        except httpx.ConnectError as error:
            untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
            return Failure("its certificate is not trusted" if untrusted else "cannot connect")
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
            return Failure(f"the request failed ({type(error).__name__})")
        if 200 <= status < 300:
            return None
        phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
        return Failure(f"it answered {status}{phrase}", retry_after(wait), status in _ABOUT_THE_MESSAGE)

    def _append(self, message: Message) -> Failure | None:
        path = Path(self._receiver.address)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            regular = path.is_file()
            # A line cut short by a crash must not swallow the next.
            start = b"\n" if regular and _ends_mid_line(path) else b""
            with path.open("ab") as file:
                file.write(start + as_json(message) + b"\n")
                file.flush()
                if path.is_file():  # a pipe or a terminal cannot be synced
                    os.fsync(file.fileno())
        except OSError as error:
            return Failure(f"cannot write {path}: {error.strerror}")
        return None


def retry_after(header: str | None) -> float:
    """The seconds that a Retry-After header asks for, as a number or as a date.

    >>> retry_after("30"), retry_after("soon"), retry_after("Wed, 21 Oct 2015 07:28:00 GMT")
    (30.0, 0.0, 0.0)
    """
    try:
        text = header or "0"
        seconds = float(text) if text[0].isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_WAIT_SECONDS)


def _ends_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        return file.read(1) not in (b"", b"\n")
