"""Does jobs in the order they were asked for: at once, or on a thread of their own."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


class InOrder:
    """In the `background` a failure is raised by a later call, and no later job is done."""

    def __init__(self, name: str, *, background: bool) -> None:
        self._thread = ThreadPoolExecutor(1, name) if background else None
        self._latest = Future[None]()  # done when all the jobs so far are
        self._latest.set_result(None)
        self._failure: BaseException | None = None

    @property
    def is_busy(self) -> bool:
        self._raise_failure()
        return not self._latest.done()

    def do(self, job: Callable[..., object], *arguments: Any) -> Future[None]:
        if self._thread is None:
            job(*arguments)
        else:
            self._raise_failure()
            self._latest = self._thread.submit(self._run, job, *arguments)
        return self._latest

    def wait(self) -> None:
        self._latest.result()

    def close(self) -> None:
        """No job runs after this returns."""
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
