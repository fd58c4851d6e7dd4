"""Says how a feed stands: each change as a status, and each trouble once in the log."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from stream.feeds.status import FeedStatus

log = logging.getLogger(__name__)


class Report:
    def __init__(self, name: str, send: Callable[[FeedStatus], None]) -> None:
        self.status, self._send = FeedStatus(name, "connecting"), send
        self._said: set[str] = set()
        self._troubles: set[str] = set()

    def update(self, **changes: Any) -> None:
        if (status := replace(self.status, **changes)) != self.status:
            self.status = status
            self._send(status)

    def warn(self, text: str, *, passing: bool = False) -> None:
        """A `passing` trouble is told again if it comes back after `recovered`."""
        said = self._troubles if passing else self._said
        if text not in said:
            said.add(text)
            log.warning("%s: %s", self.status.name, text)

    def recovered(self) -> None:
        self._troubles.clear()

    def refuse(self, symbols: Sequence[str], reason: str) -> None:
        self.update(refused=self.status.refused | dict.fromkeys(symbols, reason))

    def accept(self, symbols: Sequence[str]) -> None:
        if not self.status.refused.keys().isdisjoint(symbols):
            accepted = set(symbols)
            self.update(refused={s: why for s, why in self.status.refused.items() if s not in accepted})
