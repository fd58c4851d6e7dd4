"""The forecasts role. Its group deals the coordinator and the shards among any number of workers."""

from collections.abc import Sequence
from pathlib import Path

from kafka import KafkaConsumer

from consumers.engine.update import Outlet
from consumers.runners.kafka.forecasts.coordinator import CoordinatorTask
from consumers.runners.kafka.forecasts.shard import ShardTask
from consumers.runners.kafka.forecasts.task import WorkTask
from consumers.runners.kafka.role import Deployment
from consumers.runners.kafka.work_messages import COORDINATOR
from consumers.runners.kafka.worker import Worker
from model_store.forecasting.reload import Reloader
from stream.kafka.batches import Messages


class ForecastsRole(Worker[WorkTask]):
    name, task_type = "forecasts", WorkTask
    LONGEST_STEP_SECONDS = 6 * 3600  # a refit of --volatility-jumps may take hours
    MAY_TAKE_HOURS = True

    def __init__(self, deployment: Deployment, store: Path | None, outlets: Sequence[Outlet] = ()) -> None:
        """Pinned model versions are read from `store`."""
        super().__init__(deployment, outlets)
        self._store, self._market_is_done = store, False

    def _take_over(self, partition: int, reader: KafkaConsumer) -> WorkTask:
        kind = CoordinatorTask if partition == COORDINATOR else ShardTask
        task = kind(self.clients.settings, self.config, partition, self.deployment.partitions)
        task.load(reader)
        if isinstance(task, CoordinatorTask):
            pinned = task.coordinator.pinned  # a close in progress keeps its own
            self._reloader = Reloader(task.coordinator, self._store)
            task.coordinator.pin(pinned)
        return task

    def _take(self, task: WorkTask, records: Messages) -> None:
        """Each batch of events gets a short transaction, since readers of alerts wait for an open one."""
        for one in records.singly() if records else [records]:
            super()._take(task, one)
            if task.events:
                self._commit([task])

    def _between_polls(self, *, idle: bool) -> None:
        task = self.tasks.get(COORDINATOR)
        while isinstance(task, CoordinatorTask) and task.can_begin:
            self._reloader.refresh()
            task.begin()

    def _is_due(self, task: WorkTask, *, idle: bool) -> bool:
        # The end is known by the group's offsets, so they are not left to wait.
        ending = self.deployment.until_end and idle and self._market_is_done
        return task.is_urgent or (ending and task.is_dirty) or super()._is_due(task, idle=idle)

    def _look(self) -> bool:
        ends = self.offsets.ends(self.member.topic, self.deployment.partitions + 1)
        for partition, task in self.tasks.items():
            self.metrics.lag.labels(self.name, partition).set(max(ends[partition] - task.offset, 0))
        self._market_is_done = self.deployment.until_end and self.market_has_finished()
        return self._market_is_done and self.forecasts_have_finished()
