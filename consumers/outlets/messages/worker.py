"""A delivery thread that no error ends, and that says when it is in trouble."""

import logging
import threading
from collections.abc import Callable

from stream.errors import JumpwatchError

log = logging.getLogger(__name__)

ERROR_WAIT_SECONDS = 5.0

Health = Callable[[str, str | None], None]  # takes a part's name, and its problem or None


class Worker(threading.Thread):
    def __init__(
        self, name: str, step: Callable[[], None], stopping: threading.Event, on_health: Health | None
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._step, self._stopping, self._on_health = step, stopping, on_health
        self._problem: str | None = None

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                try:
                    self._step()
                    self._report(None)
                except Exception as error:
                    plain = isinstance(error, JumpwatchError)
                    self._report(str(error) if plain else f"unexpected {type(error).__name__}", not plain)
                    self._stopping.wait(ERROR_WAIT_SECONDS)
        finally:
            self._report("its thread has ended, so alerts are not delivered; restart jumpwatch")

    def _report(self, problem: str | None, trace: bool = False) -> None:
        if problem == self._problem or self._stopping.is_set():
            return
        self._problem = problem
        if problem:
            log.error("%s: %s", self.name, problem, exc_info=trace)
        if self._on_health:
            self._on_health(self.name, problem)
