"""The forecast stage on a thread of its own, so that a live run goes on alerting through a close.

The thread hands long refits to another process, and waits for them.
"""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from consumers.engine.configuration import Configuration
from consumers.engine.forecasts import ForecastStage
from consumers.engine.update import Closing, Update
from consumers.signals.detector import Handoff
from model_store.forecasting.forecaster import Forecaster


class BackgroundForecasts(ForecastStage):
    """Days are worked one at a time and in order, so which version serves a day never depends on timing."""

    def __init__(self, config: Configuration) -> None:
        super().__init__(config, live=True)
        self._thread = ThreadPoolExecutor(1, "forecasts")
        self._in_hand: Future[Any] | None = None
        self._behind: list[Handoff] = []

    @property
    def is_busy(self) -> bool:
        return self._in_hand is not None and not self._in_hand.done()

    @property
    def forecaster(self) -> Forecaster:
        """Waits for the day in hand."""
        if self._in_hand is not None:
            wait([self._in_hand])
        return super().forecaster

    def close(self, closing: Closing) -> list[Update]:
        """Gives what the day before has brought. Only history at full speed has to wait for it."""
        earlier = self.finished(waiting=True)
        self._in_hand = self._thread.submit(super().close, closing)
        return earlier

    def take(self, handoffs: list[Handoff]) -> list[Update]:
        """They wait for the day in hand."""
        self._behind += handoffs
        return self.finished(waiting=False)

    def lend(self, until: Future[None]) -> None:
        """With no day in hand: another thread is saving the forecaster, which must not change meanwhile."""
        self._in_hand = until

    def finished(self, *, waiting: bool) -> list[Update]:
        if self.is_busy and not waiting:
            return []
        day, behind, self._in_hand, self._behind = self._in_hand, self._behind, None, []
        return [*((day and day.result()) or []), *super().take(behind)]
