"""The loop that the tickers, market and forecasts roles share: own partitions, take records, commit."""

from abc import abstractmethod
from contextlib import ExitStack
from functools import partial
from typing import Generic, TypeVar

from kafka import KafkaConsumer

from consumers.runners.kafka.role import Role
from consumers.runners.kafka.task import Task, Transaction
from stream.kafka.batches import Messages
from stream.kafka.clients import close_quietly
from stream.kafka.group import Member
from stream.kafka.transaction import Writer, together
from stream.support.allocator import release_memory

T = TypeVar("T", bound=Task)

BYTES_AT_ONCE = 32 << 20  # in the transactions that run side by side
BURST_PAUSE_MS = 20  # a shorter silence is within a burst, and no time for chores


class Worker(Role, Generic[T]):
    task_type: type[T]
    LONGEST_STEP_SECONDS = 300  # between two polls, before the group gives a worker up

    @abstractmethod
    def _take_over(self, partition: int, reader: KafkaConsumer) -> T:
        """A task with the partition's committed state."""

    @abstractmethod
    def _between_polls(self, *, idle: bool) -> None:
        """Let time pass."""

    def _release(self, task: T) -> None:
        self.metrics.forget(self.name, task.partition)

    def _work(self, stack: ExitStack) -> None:
        settings = self.clients.settings
        self.tasks: dict[int, T] = {}
        self._writers: dict[int, Writer] = {}
        self.member = Member(
            self.clients,
            settings.name(self.name),
            settings.name(self.task_type.input_topic),
            self.LONGEST_STEP_SECONDS,
        )
        stack.callback(self.member.close)
        stack.callback(self._own, set())
        busy = False
        while not self.stop.is_set():
            assignment, records = self.member.poll(BURST_PAUSE_MS if busy else 100)
            if assignment is not None:
                self.metrics.rebalances.labels(self.name).inc()
                self._own(assignment)
                self.set_ready(None)
                continue
            if records:
                self.check_topics(unless_within=self.TRUSTED_SECONDS)
            for partition in records.keys() & self.tasks.keys() if records else self.tasks:
                self._take(self.tasks[partition], records.get(partition, Messages()))
            busy = bool(records)
            self._between_polls(idle=not busy)
            self._commit([task for task in self.tasks.values() if self._is_due(task, idle=not busy)])
            if self.look_around(idle=not busy):
                break
        # A snapshot makes the next takeover quick, and leaves no journal for a newer version to apply.
        self._commit(list(self.tasks.values()), whole=True)

    def _own(self, partitions: set[int]) -> None:
        for partition in self._writers.keys() - partitions:
            self._writers.pop(partition).close()
            if partition in self.tasks:
                self._release(self.tasks.pop(partition))
        new = sorted(partitions - self.tasks.keys())
        if new:
            self.set_ready("restoring state")
            for partition in new:
                self._writers[partition] = Writer(self.clients, f"{self.name}.{partition}")
            together([self._writers[partition].fence for partition in new], self.waiting)
            reader = self.clients.consumer(max_partition_fetch_bytes=16 << 20, fetch_max_wait_ms=10)
            try:
                for partition in new:
                    self.tasks[partition] = self._take_over(partition, reader)
                    self._tie(self.tasks[partition])
            finally:
                close_quietly(reader)
        for partition, task in self.tasks.items():
            self.member.seek(partition, task.offset)

    def _tie(self, task: T) -> None:
        """An offset means nothing in another topic of the same name."""
        topic_id = self.topics[self.member.topic].id
        if task.topic_id not in ("", topic_id):
            task.reject(self.made_anew(self.member.topic, task.partition, task.offset))
            task.offset = 0
        task.topic_id = topic_id

    def _take(self, task: T, records: Messages) -> None:
        reached = records.offsets[0] if records else self.member.position(task.partition)
        if reached is None:
            return
        if lost := self.lost_records(self.member.topic, task.partition, task.offset, reached):
            task.reject(lost)
        if records:
            task.take(records)
        task.offset = records.offsets[-1] + 1 if records else reached

    def _is_due(self, task: T, *, idle: bool) -> bool:
        if task.is_urgent and (idle or self.member.is_caught_up(task.partition, task.offset)):
            return True
        if task.assembler.partial and not task.is_urgent:
            return False  # a message is committed whole, so its rest is on the way
        return task.is_dirty and (task.is_overdue() or (idle and bool(task.report.update.running)))

    def _commit(self, tasks: list[T], *, whole: bool = False) -> None:
        ready: dict[int, Transaction] = {}
        for task in tasks:
            ready[task.partition] = task.transaction(whole=whole)
            size = sum(len(record.value) for found in ready.values() for record in found.records)
            if task is not tasks[-1] and size < BYTES_AT_ONCE:
                continue
            jobs = [partial(self._writers[p].commit, t.records, t.consumed) for p, t in ready.items()]
            together(jobs, self.waiting)
            self.metrics.commits.labels(self.name).inc(len(jobs))
            reports = [found.report for found in ready.values()]
            ready, jobs = {}, []
            for report in reports:
                self.publish(report.update)
            if size >= BYTES_AT_ONCE or any(report.days or report.update.forecasting for report in reports):
                release_memory()
