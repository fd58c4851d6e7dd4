"""The task that keeps some tickers' history, and fits and forecasts them."""

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.forecasts import built
from consumers.runners.kafka.forecasts.task import WorkTask
from consumers.runners.kafka.work_messages import COORDINATOR, WorkMessage
from model_store.forecasting.coordinator import Coordinator
from model_store.forecasting.shards.jobs import CHANGES, Job, Result
from stream.support.codec import State


class ShardTask(WorkTask):
    """Only the jobs that change the history are journaled, so a takeover repeats no fit."""

    entry_type = Job

    def _read(self, sender: str, work: WorkMessage) -> None:
        if work.events is not None:
            self.events.append(work.events)
        for job in work.jobs:
            if job.name in CHANGES:
                self.apply(job)
            else:
                self.outbox.append(WorkMessage(COORDINATOR, result=self._do(job)))

    def _do(self, job: Job) -> Result:
        with np.errstate(all="ignore"):
            return self._shard.do(job)

    def _build(self, config: Configuration) -> None:
        self._shard = built(Coordinator, config, live=True).shard

    def _apply(self, entry: Job) -> None:
        self._do(entry)

    def _state(self) -> State:
        return self._shard.history.state()

    def _restore(self, state: State) -> None:
        self._shard.history.restore(state)

    _seed = _restore
