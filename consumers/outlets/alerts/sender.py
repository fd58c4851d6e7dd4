"""Empties one receiver's queue, in order, on a thread of its own."""

import logging
import random
import threading
import time

from consumers.outlets.alerts.queue import Queue
from consumers.outlets.alerts.receivers import Receiver
from consumers.outlets.alerts.transport import Failure, Transport
from stream.errors import StoreError

log = logging.getLogger(__name__)

FIRST_WAIT_SECONDS = 0.5
LONGEST_WAIT_SECONDS = 30.0
_REFUSED_WAIT_SECONDS = 600.0


class Sender(threading.Thread):
    def __init__(
        self, queue: Queue, receiver: Receiver, timeout_seconds: float, stopping: threading.Event
    ) -> None:
        super().__init__(name=f"alerts-{receiver.name}", daemon=True)
        self.receiver = receiver
        self.wake = threading.Event()
        self.delivered = 0
        self.failed = 0
        self._queue = queue
        self._transport = Transport(receiver, timeout_seconds)
        self._stopping = stopping
        self._backoff_seconds = 0.0
        self._last_reason = ""

    def run(self) -> None:
        while not self._stopping.is_set():
            self.wake.clear()
            try:
                self._send_next()
            except StoreError as error:
                if not self._stopping.is_set():
                    self._note(Failure(str(error)))
                    self._back_off(0)
        self._transport.close()

    def _send_next(self) -> None:
        head = self._queue.head(self.receiver.name, time.time())
        if head is None:
            self.wake.wait(LONGEST_WAIT_SECONDS)
            return
        number, message = head
        failure = self._transport.send(message)
        if failure is None:
            self._queue.remove(number)
            self.delivered += 1
            if self._last_reason:
                log.warning("Receiver %r takes alerts again.", self.receiver.name)
            self._backoff_seconds, self._last_reason = 0.0, ""
            return
        self._note(failure)
        if failure.message_refused:  # keep it, but let those behind it pass
            self._queue.postpone(number, time.time() + _REFUSED_WAIT_SECONDS)
        self._back_off(failure.retry_after_seconds)

    def _note(self, failure: Failure) -> None:
        self.failed += 1
        if failure.reason != self._last_reason:
            log.warning("Receiver %r: %s. Its alerts wait in the queue.", self.receiver.name, failure.reason)
        self._last_reason = failure.reason

    def _back_off(self, at_least_seconds: float) -> None:
        self._backoff_seconds = min(2 * self._backoff_seconds or FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS)
        self._stopping.wait(max(at_least_seconds, self._backoff_seconds * random.uniform(0.7, 1)))
