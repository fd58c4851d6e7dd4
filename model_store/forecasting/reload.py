"""What an operator may change under a running forecaster: pinned versions, and the file of covariates."""

import logging
from pathlib import Path

from model_store.forecasting.forecaster import Forecaster
from model_store.forecasting.versions import read_pins
from stream.errors import JumpwatchError

log = logging.getLogger(__name__)


class Reloader:
    def __init__(self, forecaster: Forecaster, store: Path | None) -> None:
        """Trouble with the files stops a run at its start. Later it is only logged."""
        self._forecaster, self._store = forecaster, store
        self._stamp, self._problem = self._covariates_stamp(), ""
        self._read()

    def refresh(self) -> None:
        try:
            self._read()
            self._problem = ""
        except (JumpwatchError, OSError) as error:
            if str(error) != self._problem:
                log.error("%s Going on with what was read before.", error)
            self._problem = str(error)

    def _read(self) -> None:
        if self._store is not None:
            self._forecaster.pin(read_pins(self._store))
        path = self._forecaster.settings.covariates
        if path is not None and (stamp := self._covariates_stamp()) != self._stamp:
            from model_store.daily.covariates import read_covariates

            self._stamp = stamp
            self._forecaster.use_covariates(read_covariates(path))

    def _covariates_stamp(self) -> tuple[int, int] | None:
        if (path := self._forecaster.settings.covariates) is None:
            return None
        found = Path(path).stat()
        return found.st_mtime_ns, found.st_size
