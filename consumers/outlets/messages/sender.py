"""Empties one receiver's queue, in order."""

import logging
import random
import threading
import time

from consumers.outlets.messages.state.queue import TRIES, Queue, Queued
from consumers.outlets.messages.transports.interface import Transport, Undelivered

log = logging.getLogger(__name__)

FIRST_WAIT_SECONDS = 0.5
LONGEST_WAIT_SECONDS = 30.0
REFUSED_WAIT_SECONDS = 2.0  # also how often an idle sender looks for what a person has told it to retry


class Sender:
    def __init__(self, queue: Queue, name: str, transport: Transport, stopping: threading.Event) -> None:
        self.name = name
        self.wake = threading.Event()
        self.delivered = 0
        self.failed = 0
        self._queue = queue
        self._transport = transport
        self._stopping = stopping
        self._backoff_seconds = 0.0
        self._last_reason = ""

    def step(self) -> None:
        """Try the next message, or wait for one."""
        self.wake.clear()
        queued = self._queue.head(self.name, time.time())
        if queued is None:
            if not self._stopping.is_set():
                self.wake.wait(REFUSED_WAIT_SECONDS)
            return
        try:
            receipt = self._send(queued)
        except Undelivered as failure:
            self.failed += 1
            self._keep(queued, failure)
            self._backoff_seconds = min(2 * self._backoff_seconds or FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS)
            # After a refusal the receiver is up, and the next message should not pay for this one.
            wait = FIRST_WAIT_SECONDS if failure.refused else self._backoff_seconds * random.uniform(0.7, 1)
            self._stopping.wait(max(failure.retry_after_seconds, wait))
            return
        self._queue.delivered(queued, receipt, time.time())
        self.delivered += 1
        if self._last_reason:
            log.warning("Receiver %r takes alerts again.", self.name)
        self._backoff_seconds, self._last_reason = 0.0, ""

    def close(self) -> None:
        self._transport.close()

    def _send(self, queued: Queued) -> str | None:
        message = queued.message
        receipt = self._queue.receipt(self.name, message.edits) if message.edits else None
        if message.edits and receipt is None:  # the receiver never took what this would change
            return None
        try:
            return self._transport.send(message, receipt)
        except Undelivered:
            raise
        except Exception as error:  # its text might hold the address
            raise Undelivered(f"sending failed unexpectedly ({type(error).__name__})", refused=True) from None

    def _keep(self, queued: Queued, failure: Undelivered) -> None:
        reason = str(failure)
        if not failure.refused:
            self._queue.failed(queued, reason)
            if reason != self._last_reason:
                log.warning("Receiver %r: %s. Its alerts wait in the queue.", self.name, reason)
            self._last_reason = reason
            return
        self._queue.refused(queued, reason, time.time() + REFUSED_WAIT_SECONDS)
        if queued.refusals + 1 >= TRIES:
            advice = "It is set aside; see `jumpwatch alerts`."
            log.warning("Receiver %r refused message %d: %s. %s", self.name, queued.number, reason, advice)
