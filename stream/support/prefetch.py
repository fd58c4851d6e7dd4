"""Reads ahead on another thread."""

import queue
import threading
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from stream.errors import Stopped

T = TypeVar("T")

_END = object()
PATIENCE_SECONDS = 0.1


class Prefetch(Generic[T]):
    """Starts at once. Iterating gives the items, and None whenever none has come for a moment.

    Once `stop` is set nothing more is read. A pipe cannot give again what was taken from it, so with
    `lossless` the items are read until they end or raise `Stopped`, as those of a `Pipe` soon do.
    """

    def __init__(
        self, items: Iterable[T], stop: threading.Event, ahead: int = 2, *, lossless: bool = False
    ) -> None:
        self._queue: queue.Queue[object] = queue.Queue(ahead)
        self._stop, self._lossless, self._closed = stop, lossless, False
        self._thread = threading.Thread(target=self._fill, args=(items,), name="reader", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[T | None]:
        while True:
            try:
                item = self._queue.get(timeout=PATIENCE_SECONDS)
            except queue.Empty:
                item = _END if self._is_cut_short else None
            if item is _END:
                return
            if isinstance(item, BaseException):
                raise item
            yield item  # type: ignore[misc]

    def close(self, wait_seconds: float = 5) -> None:
        """Let the thread end: a process that exits while it is inside Arrow can abort."""
        self._closed = True
        while not self._queue.empty():
            self._queue.get_nowait()
        self._thread.join(wait_seconds)

    @property
    def _is_cut_short(self) -> bool:
        return self._stop.is_set() and not self._lossless

    def _fill(self, items: Iterable[T]) -> None:
        last: object = _END
        try:
            for item in items:
                if not self._closed:
                    self._queue.put(item)
                if self._closed or self._is_cut_short:
                    break
        except Stopped:
            pass
        except BaseException as error:
            last = error
        if not self._closed:
            self._queue.put(last)
