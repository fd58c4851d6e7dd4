"""A pipe whose reader can be stopped without losing what it has taken."""

import io
import select
import time
from threading import Event

from stream.errors import Stopped

_LOOK_SECONDS = 0.1
_LINE_SECONDS = 1.0  # to wait for the rest of a line


class Pipe(io.FileIO):
    """Once `stop` is set it gives the rest of the current line, and then raises `Stopped`.

    The end of the file would not do, since a line that was cut off could pass for a whole one.
    """

    def __init__(self, descriptor: int, stop: Event) -> None:
        super().__init__(descriptor, "rb", closefd=False)
        self._stop, self._in_a_line = stop, False
        self._deadline: float | None = None

    def read(self, size: int | None = -1, /) -> bytes:
        while not self._stop.is_set():
            if self._is_ready():
                return self._take(size)
        if self._deadline is None:
            self._deadline = time.monotonic() + _LINE_SECONDS
            # A reader that is gathering a batch hands it on at a short read, and would lose it to an error.
            self._in_a_line |= not self.seekable() and self._is_ready()
        while self._in_a_line and time.monotonic() < self._deadline:
            if self._is_ready():
                return self._take(1)
        raise Stopped

    def _is_ready(self) -> bool:
        return bool(select.select([self], [], [], _LOOK_SECONDS)[0])

    def _take(self, size: int | None) -> bytes:
        data = super().read(size)
        self._in_a_line = data[-1:] not in b"\n" and not self.seekable()
        return data
