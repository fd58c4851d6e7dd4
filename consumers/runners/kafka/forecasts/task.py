"""What the coordinator's task and the shards' have in common."""

from abc import abstractmethod

from consumers.runners.kafka.messages import PartitionStatus
from consumers.runners.kafka.task import Task
from consumers.runners.kafka.work_messages import STATE, WORK, WorkMessage, read_work
from stream.kafka.batches import Messages
from stream.support.codec import State


class WorkTask(Task):
    role, input_topic, state_topic = "forecasts", WORK, STATE

    @property
    def sender(self) -> str:
        """Not a bare number, which in the reports topic is a partition of the bars."""
        return f"{self.role}/{self.partition}"

    @abstractmethod
    def _read(self, sender: str, work: WorkMessage) -> None: ...

    @abstractmethod
    def _seed(self, state: State) -> None: ...

    def standing(self) -> PartitionStatus:
        return PartitionStatus(self.offset, topic_id=self.topic_id)

    def take(self, records: Messages) -> None:
        for sender, chunk in records.keyed():
            if message := self.assembler.add(sender, chunk):
                work = read_work(message)
                if work.seed is None:
                    self._read(sender, work)
                else:
                    self._seed(work.seed)
                    self.needs_snapshot = True

    def _is_worth_reporting(self) -> bool:
        update = self.report.update
        return bool(update.forecasting or update.rejected or update.rows or update.latest)
