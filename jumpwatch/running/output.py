"""Standard output and error for a monitor, which nothing that reads them can hold up or stop.

Text waits in memory, and a thread writes it. The store and the receivers have every alert, so what a
reader has no room for is dropped, and counted.
"""

import atexit
import io
import logging
import os
import select
import sys
import threading
import time
from collections import deque
from typing import Any, TextIO

log = logging.getLogger(__name__)

MAX_WAITING_BYTES = 4 << 20
LAST_SECONDS = 1.0  # that a reader is given once the process has been told to stop


class Output(io.RawIOBase):
    def __init__(self, descriptor: int, name: str) -> None:
        self._descriptor, self.name = descriptor, name
        self._changed = threading.Condition()
        self._waiting: deque[bytes] = deque()
        self._bytes = self._dropped_lines = 0
        self._failure = ""
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, data: Any) -> int:
        data = bytes(data)
        with self._changed:
            if self._bytes < MAX_WAITING_BYTES and not self._dropped_lines:
                self._waiting.append(data)
                self._bytes += len(data)
                self._changed.notify_all()
            else:
                self._dropped_lines += data.count(b"\n")
        return len(data)

    def drain(self, stop: threading.Event) -> None:
        """Waits for the reader, as any program does at its end, unless `stop` is set."""
        deadline = time.monotonic() + LAST_SECONDS
        with self._changed:
            while self._waiting and time.monotonic() < deadline:
                self._changed.wait(0.1)
                if not stop.is_set():
                    deadline = time.monotonic() + LAST_SECONDS

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                data = self._waiting[0]
            self._send(data)
            with self._changed:
                self._bytes -= len(self._waiting.popleft())
                if self._dropped_lines and not self._waiting:
                    lines, self._dropped_lines = self._dropped_lines, 0
                    self.write(
                        f"({lines:,} lines were left out here: they were not read in time.)\n".encode()
                    )
                self._changed.notify_all()

    def _send(self, data: bytes) -> None:
        try:
            while data:
                select.select([], [self._descriptor], [])  # another process may have made it non-blocking
                data = data[os.write(self._descriptor, data) :]
                self._failure = ""
        except OSError as error:
            if self._failure != error.strerror:  # once, since the message may come this way too
                self._failure = error.strerror or ""
                log.warning("Cannot write to %s: %s. Going on without it.", self.name, error.strerror)


def unblock_output(stop: threading.Event) -> None:
    """For the rest of the process. Streams that a caller has replaced are left alone."""
    stdout, stderr = sys.stdout, sys.stderr
    if not (stdout and stderr) or (stdout, stderr) != (sys.__stdout__, sys.__stderr__):
        return
    out = errors = Output(stdout.fileno(), "standard output")
    if not os.path.sameopenfile(stdout.fileno(), stderr.fileno()):  # or one writer keeps them in order
        errors = Output(stderr.fileno(), "standard error")
    sys.stdout, sys.stderr = _in_place_of(stdout, out), _in_place_of(stderr, errors)
    for handler in logging.getLogger().handlers:
        if isinstance(handler, logging.StreamHandler) and handler.stream is stderr:
            handler.setStream(sys.stderr)
    atexit.register(errors.drain, stop)
    atexit.register(out.drain, stop)  # first, since it may have something to say


def _in_place_of(stream: TextIO, output: Output) -> TextIO:
    stream.flush()
    return io.TextIOWrapper(output, stream.encoding, stream.errors, write_through=True)
