"""Lets a long job on another thread stand aside for urgent work.

Python runs one thread at a time. An urgent thread lets go in most array operations, and must then wait for
its turn again. Beside a job that is mostly Python, its work takes twice as long.
"""

import math
import threading
import time

LINGER_SECONDS = 0.01  # after urgent work, for other threads to send its results and read what follows
MAX_PAUSE_SECONDS = 0.5
_STEP_SECONDS = 0.002

_thread = threading.local()


class RightOfWay:
    """The job never pauses for longer than it has worked, so endless urgent work only halves its speed."""

    def __init__(self) -> None:
        self._free_at = self._credit = self._worked = 0.0

    def bind(self) -> None:
        """Call this on the job's thread."""
        _thread.way, self._worked = self, time.thread_time()

    def claim(self) -> None:
        self._free_at = math.inf

    def release(self) -> None:
        self._free_at = min(self._free_at, time.monotonic() + LINGER_SECONDS)

    def pause(self) -> None:
        if (started := time.monotonic()) >= self._free_at:
            return
        worked = time.thread_time()
        deadline = started + min(self._credit + worked - self._worked, MAX_PAUSE_SECONDS)
        while time.monotonic() < min(self._free_at, deadline):
            time.sleep(_STEP_SECONDS)
        self._credit, self._worked = max(deadline - time.monotonic(), 0.0), time.thread_time()


def give_way() -> None:
    """A long job calls this between its steps. It does nothing on a thread that is not bound."""
    if way := getattr(_thread, "way", None):
        way.pause()
