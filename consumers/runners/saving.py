"""Everything that a local run writes to its store, except the journal, in the order it was asked for."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


class Saving:
    """In the `background` no alert waits for the disk, and a failure is raised by a later call."""

    def __init__(self, *, background: bool) -> None:
        self._thread = ThreadPoolExecutor(1, "saving") if background else None
        self._last: Future[None] = Future()
        self._last.set_result(None)
        self._failure: BaseException | None = None

    @property
    def is_busy(self) -> bool:
        self._raise_failure()
        return not self._last.done()

    def do(self, job: Callable[..., object], *arguments: Any) -> Future[None]:
        if self._thread is None:
            job(*arguments)
        else:
            self._raise_failure()
            self._last = self._thread.submit(self._run, job, *arguments)
        return self._last

    def wait(self) -> None:
        self._last.result()

    def close(self) -> None:
        """Nothing is written after this returns, so the store may be unlocked."""
        if self._thread is not None:
            self._thread.shutdown()

    def _run(self, job: Callable[..., object], *arguments: Any) -> None:
        # A checkpoint after tables that could not be written would lose their rows.
        self._raise_failure()
        try:
            job(*arguments)
        except BaseException as error:
            self._failure = error
            raise

    def _raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure
