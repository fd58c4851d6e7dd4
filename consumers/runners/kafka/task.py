"""A stage whose state lives in Kafka. Every change goes through the journal, and leaves in a transaction."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from kafka import KafkaConsumer, TopicPartition

from consumers.engine.configuration import Configuration
from consumers.runners.kafka.messages import PartitionStatus, Report, event_records
from consumers.runners.kafka.work_messages import WorkMessage, has_topics
from model_store.storage.state_log import Snapshot, StateLog
from stream.bars import Rejected
from stream.events import Rows
from stream.kafka.batches import Messages
from stream.kafka.chunks import Assembler
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import read_to_end
from stream.kafka.transaction import Consumed, Record
from stream.support.codec import State, pack, unpack

COMMIT_SECONDS = 1.0  # between commits while catching up, or with nothing urgent to send
EVENTS_AT_ONCE = 1000


class Transaction(NamedTuple):
    report: Report
    records: list[Record]
    consumed: Consumed | None


class Task(ABC):
    role: str
    input_topic: str
    state_topic: str
    entry_type: Any

    def __init__(self, settings: KafkaSettings, config: Configuration, partition: int, shards: int) -> None:
        """`shards` is the number of partitions of the bars topic."""
        self.partition, self.shards = partition, shards
        self.offset = 0  # of the next record to take
        self.topic_id = ""  # of the input
        self.assembler = Assembler()
        self._clear_outbox()
        self._dirty_since = 0.0
        self._settings, self._config = settings, config
        self._log = StateLog(TopicPartition(settings.name(self.state_topic), partition))
        self._entries: list[bytes] = []
        self.needs_snapshot = False
        self._side_files = b""  # as in the last snapshot
        self._committed = PartitionStatus()  # so a takeover commits once, and renews a note that has expired
        self._build(config)

    @property
    @abstractmethod
    def sender(self) -> str: ...

    @abstractmethod
    def standing(self) -> PartitionStatus: ...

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

    def _turn_back(self, now: int) -> None:  # noqa: B027
        """Return from far past this minute, if the state is there."""

    def _is_worth_reporting(self) -> bool:
        return True

    def _clear_outbox(self) -> None:
        """It holds what is not committed yet. `events` are published without being reported."""
        self.report, self.outbox, self.events = Report(), list[WorkMessage](), list[Rows]()

    def apply(self, entry: Any) -> None:
        self._entries.append(pack(entry))
        self._apply(entry)

    def reject(self, rejected: Rejected) -> None:
        self.report.update.rejected.append(rejected)

    def load(self, reader: KafkaConsumer) -> None:
        """Take over the committed state. The writer before must have been fenced."""
        saved, entries, partial = self._log.load(read_to_end(reader, self._log.partition))
        if saved is None:
            return
        then = self._config if saved.info == self._config.info() else self._config.as_remembered(saved.info)
        self._side_files = saved.side_files
        if entries and saved.side_files not in (b"", then.watched.saved()):
            then = then.with_side_files(saved.side_files)
        self.needs_snapshot = settings_changed = then is not self._config
        if settings_changed:
            self._build(then)
        self._restore(saved.state)
        for entry in entries:
            self._apply(unpack(entry, self.entry_type))
            self._clear_outbox()  # it went out with the entry
        if settings_changed:
            state = unpack(pack(self._state()), dict)
            self._build(self._config)
            self._restore(state)
        # Only an earlier release, which saved no side files, let wrong timestamps take a state to the future.
        if not saved.side_files and self._settings.kafka_mode in (None, "live"):
            self._turn_back(int(time.time()) // 60)
        self._clear_outbox()
        if partial is not None:
            self.assembler.partial = partial
        self.offset, self.topic_id = self._log.head.offset, self._log.head.topic_id

    @property
    def is_urgent(self) -> bool:
        return self.report.is_urgent or bool(self.outbox or self.events)

    @property
    def is_dirty(self) -> bool:
        update = self.report.update
        return bool(self._entries or update.rejected or update.running) or self.standing() != self._committed

    def is_overdue(self) -> bool:
        """Counted from the first change, so that a burst's start is not committed ahead of its alerts."""
        self._dirty_since = self._dirty_since or time.monotonic()
        return time.monotonic() - self._dirty_since >= COMMIT_SECONDS

    def state_records(self, *, whole: bool = False, hurried: bool = False) -> list[Record]:
        # An edit may have come between two entries, so those cannot go into the journal.
        self.needs_snapshot |= (side_files := self._config.watched.saved()) != self._side_files
        self._side_files = side_files

        def snapshot() -> Snapshot:
            return Snapshot(self._config.info(), self._state(), side_files)

        records = self._log.advance(
            self.offset, self.topic_id, self._entries, snapshot, self.assembler.partial,
            whole=whole or self.needs_snapshot, hurried=hurried,
        )  # fmt: skip
        self._entries, self.needs_snapshot = [], False
        return records

    def outgoing(self) -> Iterator[Record]:
        """Empties the outbox. A wide market's rows are left to the shards, which publish a few at a time."""
        settings, report, outbox, events = self._settings, self.report, self.outbox, self.events
        is_worth_reporting, turns = self._is_worth_reporting(), cycle(range(1, self.shards + 1))
        self._clear_outbox()
        for rows in report.update.rows:
            if (
                len(rows) <= EVENTS_AT_ONCE
                or rows.kind not in ("daily", "forecast")
                or not has_topics(settings)
            ):
                events.append(rows)
            else:
                parts = np.array_split(np.arange(len(rows)), -(-len(rows) // EVENTS_AT_ONCE))
                outbox += [WorkMessage(next(turns), events=rows.take(part)) for part in parts]
        yield from event_records(events, settings)
        if is_worth_reporting:
            yield from report.records(self.sender, settings)
        while outbox:
            yield from outbox.pop(0).records(self.sender, settings)

    def transaction(self, *, whole: bool = False) -> Transaction:
        """What is to be committed. If that fails, throw the task away."""
        report, hurried, settings = self.report, self.is_urgent, self._settings
        report.standing = self.standing()
        records = [*self.outgoing(), *self.state_records(whole=whole, hurried=hurried)]
        # The offset that counts is in the state. The group's only informs, so alerts need not wait for it.
        if hurried and not whole and not self.is_overdue():
            return Transaction(report, records, None)
        self._committed, self._dirty_since = report.standing, 0.0
        source = TopicPartition(settings.name(self.input_topic), self.partition)
        consumed = Consumed(settings.name(self.role), source, self.offset, report.standing.note())
        return Transaction(report, records, consumed)
