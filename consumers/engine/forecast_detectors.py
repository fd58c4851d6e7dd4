"""Runs the detectors that need a close's forecasts, wherever those are pooled."""

from collections.abc import Iterable

from consumers.engine.detectors import Detectors
from consumers.engine.update import Update
from consumers.signals.detector import Context, ForecastDetector, Handoff
from consumers.signals.state import State
from stream.support import codec


class ForecastDetectors:
    def __init__(self, context: Context) -> None:
        self._detectors = Detectors(ForecastDetector, context)

    def __getitem__(self, name: str) -> State:
        return next(state for detector, state in self._detectors if detector.name == name)

    def take(self, handoffs: Iterable[Handoff]) -> list[Update]:
        update = Update()
        for handoff in handoffs:
            for detector, state in self._detectors:
                if detector.name == handoff.to:
                    self._detectors.file(detector.on_handoff(state, handoff.data), None, update)
        return [update] if update.rows or update.latest or update.warnings else []

    def after(self, forecasts: Update) -> Update:
        """Add to the update that has a close's forecasts."""
        rows = list(forecasts.rows)
        for detector, state in self._detectors:
            self._detectors.file(detector.on_forecast(state, rows), None, forecasts)
        return forecasts

    def state(self) -> codec.State:
        """It shares nothing with the detectors, whose fields are all values."""
        return self._detectors.saved()

    def restore(self, saved: codec.State) -> None:
        self._detectors.restore(saved, 0)
