"""What an operator may change under a running forecaster: pinned versions, and the outside series."""

import logging
from pathlib import Path

from model_store.daily.covariates import read_outside
from model_store.forecasting.coordinator import Coordinator
from model_store.forecasting.versions import read_pins
from stream.errors import JumpwatchError
from stream.files.side_tables.watched import Watched

log = logging.getLogger(__name__)


class Reloader:
    def __init__(self, forecaster: Coordinator, store: Path | None) -> None:
        """Trouble with the files stops a run at its start. Later it is only logged."""
        self._forecaster, self._store, self._problem = forecaster, store, ""
        self._paths = forecaster.settings.covariates, forecaster.settings.implied
        self._covariates = Watched([path for path in self._paths if path is not None], self._read_covariates)
        self._pin()

    def refresh(self) -> None:
        self._covariates.refresh()
        try:
            self._pin()
            self._problem = ""
        except (JumpwatchError, OSError) as error:
            if str(error) != self._problem:
                log.error("%s Going on with what was read before.", error)
            self._problem = str(error)

    def _read_covariates(self) -> None:
        if (outside := read_outside(*self._paths)) is not None:
            self._forecaster.use_covariates(outside)

    def _pin(self) -> None:
        if self._store is not None:
            self._forecaster.pin(read_pins(self._store))
