"""The forecast stage on a thread of its own, so that a live run goes on alerting through a refit."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait

from consumers.engine.configuration import Configuration
from consumers.engine.forecasts import ForecastStage
from consumers.engine.update import Closing, Update
from model_store.forecasting.forecaster import Forecaster


class BackgroundForecasts(ForecastStage):
    """Days are worked one at a time and in order, so which version serves a day never depends on timing."""

    def __init__(self, config: Configuration) -> None:
        super().__init__(config)
        self._thread = ThreadPoolExecutor(1, "forecasts")
        self._closes: deque[Future[list[Update]]] = deque()

    @property
    def is_busy(self) -> bool:
        return bool(self._closes) and not self._closes[-1].done()

    @property
    def forecaster(self) -> Forecaster:
        """Waits for the day in hand."""
        wait(self._closes)
        return super().forecaster

    def close(self, closing: Closing) -> list[Update]:
        """Gives what the days before have brought. Only history at full speed has to wait for them."""
        earlier = self.finished(waiting=True)
        self._closes.append(self._thread.submit(super().close, closing))
        return earlier

    def finished(self, *, waiting: bool) -> list[Update]:
        updates = []
        while self._closes and (waiting or self._closes[0].done()):
            updates += self._closes.popleft().result()
        return updates
