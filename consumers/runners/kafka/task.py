"""A stage whose state lives in Kafka. Every change goes through the journal, and leaves in a transaction."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from consumers.engine.configuration import Configuration
from consumers.runners.kafka.messages import Report, Standing
from model_store.storage.state_log import Snapshot, StateLog
from stream.bars import Rejected
from stream.kafka.batches import Messages
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import read_to_end
from stream.kafka.transaction import Consumed, Record, Writer
from stream.support.codec import State, pack, unpack

COMMIT_SECONDS = 1.0  # between commits while catching up, or with nothing urgent to send


class Task(ABC):
    role: str
    input_topic: str
    state_topic: str
    entry_type: Any

    def __init__(self, settings: KafkaSettings, config: Configuration, partition: int) -> None:
        self.partition = partition
        self.offset = 0  # of the next record to take
        self.topic_id = ""  # of the input
        self.report = Report()  # not committed yet
        self._dirty_since = 0.0
        self._settings, self._config = settings, config
        self._log = StateLog(TopicPartition(settings.name(self.state_topic), partition))
        self._entries: list[bytes] = []
        self._settings_changed = False
        self._committed = Standing()  # so a takeover commits once, and renews a note that has expired
        self._build(config)

    @property
    @abstractmethod
    def sender(self) -> str: ...

    @abstractmethod
    def standing(self) -> Standing: ...

    @abstractmethod
    def take(self, records: Messages) -> None: ...

    @abstractmethod
    def _build(self, config: Configuration) -> None: ...

    @abstractmethod
    def _apply(self, entry: Any) -> None: ...

    @abstractmethod
    def _state(self) -> State: ...

    @abstractmethod
    def _restore(self, state: State) -> None: ...

    def apply(self, entry: Any) -> None:
        self._entries.append(pack(entry))
        self._apply(entry)

    def reject(self, rejected: Rejected) -> None:
        self.report.update.rejected.append(rejected)

    def load(self, reader: KafkaConsumer) -> None:
        """Take over the committed state. The writer before must have been fenced."""
        saved, entries = self._log.load(read_to_end(reader, self._log.partition))
        if saved is None:
            return
        self._settings_changed = saved.info != self._config.info()
        if self._settings_changed:
            self._build(self._config.as_remembered(saved.info))
        self._restore(saved.state)
        for entry in entries:
            self._apply(unpack(entry, self.entry_type))
            self.report = Report()  # it went out with the entry
        if self._settings_changed:
            state = unpack(pack(self._state()), dict)
            self._build(self._config)
            self._restore(state)
        self.offset, self.topic_id = self._log.head.offset, self._log.head.topic_id

    @property
    def is_dirty(self) -> bool:
        update = self.report.update
        return bool(self._entries or update.rejected or update.running) or self.standing() != self._committed

    def is_overdue(self) -> bool:
        """Counted from the first change, so that a burst's start is not committed ahead of its alerts."""
        self._dirty_since = self._dirty_since or time.monotonic()
        return time.monotonic() - self._dirty_since >= COMMIT_SECONDS

    def state_records(self, *, whole: bool = False, hurried: bool = False) -> list[Record]:
        def snapshot() -> Snapshot:
            return Snapshot(self._config.info(), self._state())

        whole |= self._settings_changed
        records = self._log.advance(
            self.offset, self.topic_id, self._entries, snapshot, whole=whole, hurried=hurried
        )
        self._entries, self._settings_changed = [], False
        return records

    def transaction(self, writer: Writer, *, whole: bool = False) -> tuple[Report, Callable[[], None]]:
        """What is to be committed, and the call that does it. If that fails, throw the task away."""
        report, self.report = self.report, Report()
        report.standing, settings = self.standing(), self._settings
        records = [
            *report.records(self.sender, settings),
            *self.state_records(whole=whole, hurried=report.is_urgent),
        ]
        # The offset that counts is in the state. The group's only informs, so alerts need not wait for it.
        consumed = None
        if whole or not report.is_urgent or self.is_overdue():
            source = TopicPartition(settings.name(self.input_topic), self.partition)
            consumed = Consumed(settings.name(self.role), source, self.offset, report.standing.note())
            self._committed, self._dirty_since = report.standing, 0.0
        return report, lambda: writer.commit(records, consumed)
