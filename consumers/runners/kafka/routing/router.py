"""The routing step: from the producers' topic to the bars topic, in time order and each ticker to its home.

The router-state topic has one partition, so its group makes one router active. Routed bars, rejected
records and the place in the input leave in one transaction.
"""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

import numpy as np
from kafka import TopicPartition

from consumers.engine.update import Outlet, Update
from consumers.runners.kafka.messages import PartitionStatus, Report
from consumers.runners.kafka.role import Deployment, Role
from consumers.runners.kafka.routing.merge import Merge
from consumers.runners.kafka.routing.owners import Owners
from consumers.runners.kafka.routing.routed import routed_records
from model_store.storage.sealed import seal, unseal
from stream.bars import BarBatch, Rejected
from stream.files.formats.message_parser import MessageParser
from stream.files.options import InputOptions
from stream.kafka.batches import Messages
from stream.kafka.clients import close_quietly, poll_messages
from stream.kafka.group import Member
from stream.kafka.topics import read_to_end
from stream.kafka.transaction import Consumed, Record, Writer, together
from stream.limits import MAX_TICKERS

FORMAT = 1
ASK_SECONDS = 0.1  # between questions about the input's ends, while something waits


@dataclass(frozen=True)
class Offset:
    topic_id: str = ""
    offsets: list[int] = field(default_factory=list)  # of the first message not yet routed


class RouterRole(Role):
    name = "router"

    def __init__(self, deployment: Deployment, reading: InputOptions, outlets: Sequence[Outlet] = ()) -> None:
        super().__init__(deployment, outlets)
        settings = self.clients.settings
        self._parser = MessageParser(reading, self.config.analysis.bar_columns)
        self._topic, self._state = settings.producers_topic, TopicPartition(settings.name("router-state"), 0)
        self._place: Offset | None = None  # None on standby

    def _work(self, stack: ExitStack) -> None:
        member = Member(self.clients, self.clients.settings.name(self.name), self._state.topic)
        stack.callback(member.close)
        active = stack.enter_context(ExitStack())
        self._place = None
        while not self.stop.is_set():
            assignment, _ = member.poll(100 if self._place is None else 0)
            if assignment is not None:
                self.metrics.rebalances.labels(self.name).inc()
                if not assignment:
                    active.close()
                elif self._place is None:
                    self._take_over(active)
                member.consumer.pause(*member.consumer.assignment())  # it is only there to elect
                self.set_ready(None)
            busy = self._place is not None and self._route()
            if self.look_around(idle=not busy):
                break

    def _take_over(self, stack: ExitStack) -> None:
        self.set_ready("restoring state")
        self._writer = stack.enter_context(closing(Writer(self.clients, self.name)))
        together([self._writer.fence], self.waiting)
        self._owners = stack.enter_context(closing(Owners(self.clients)))
        reader = self.clients.consumer(fetch_max_wait_ms=10)
        try:
            saved = {record.key: record.value for record in read_to_end(reader, self._state)}
        finally:
            close_quietly(reader)
        self._consumer = self.clients.batch_consumer(max_partition_fetch_bytes=4 << 20)
        stack.callback(close_quietly, self._consumer)
        place = unseal(saved[b"place"], Offset, FORMAT, self._state.topic) if saved else Offset()
        topic_id, count = self.topics[self._topic]
        self._notes: list[Rejected] = []
        if place.topic_id != topic_id:
            if place.topic_id:
                self._notes.append(self.made_anew(self._topic, 0, sum(place.offsets)))
            place = Offset(topic_id)
        self._partitions = [TopicPartition(self._topic, number) for number in range(count)]
        # A new router has lost nothing: it starts with whatever history is left.
        self._read = place.offsets + [self.offsets.start(*p) for p in self._partitions[len(place.offsets) :]]
        self._consumer.assign(self._partitions)
        for partition, offset in zip(self._partitions, self._read, strict=True):
            self._consumer.seek(partition, offset)
        self._merge, self._homes = Merge(count), dict[str, int]()
        self._rejected: list[list[Rejected]] = [[] for _ in range(count)]
        self._place = Offset()  # so a takeover commits once, and renews a note that has expired
        stack.callback(self._stand_by)
        self._ask()

    def _stand_by(self) -> None:
        self._place = None
        for partition in self._partitions:
            self.metrics.forget(self.name, partition.partition)

    def _ask(self) -> None:
        self._asked_at = time.monotonic()
        self._ends = self.offsets.ends(self._topic, len(self._partitions))

    def _route(self) -> bool:
        busy = self._fetch()
        if self._merge.is_holding and time.monotonic() - self._asked_at >= ASK_SECONDS and not busy:
            self._ask()
        ends = [
            max(end, self._consumer.highwater(p) or 0)
            for p, end in zip(self._partitions, self._ends, strict=True)
        ]
        behind = {number for number, end in enumerate(ends) if self._read[number] < end}
        bars = self._merge.release(behind, self._asked_at)
        waiting = map(self._merge.next_offset, range(len(ends)))
        offsets = [read if held is None else held for read, held in zip(self._read, waiting, strict=True)]
        if (place := Offset(self.topics[self._topic].id, offsets)) != self._place:
            self._commit(bars, place)
        return busy

    def _fetch(self) -> bool:
        consumer = self._consumer
        for partition in self._partitions:
            (consumer.pause if self._merge.is_full(partition.partition) else consumer.resume)(partition)
        fetched = poll_messages(consumer, 100)
        if fetched:
            self.check_topics(unless_within=self.TRUSTED_SECONDS)
        for number, partition in enumerate(self._partitions):
            records = fetched.get(partition, Messages())
            reached = records.offsets[0] if records else consumer.position(partition, 100)
            if reached is None:
                continue
            if lost := self.lost_records(self._topic, number, self._read[number], reached):
                self._rejected[number].append(lost)
            self._read[number] = records.offsets[-1] + 1 if records else reached
            if records:
                sent = dict(zip(records.offsets, records.timestamps, strict=True))
                reading = self._parser.parse(records.values, f"{self._topic}/{number}", records.offsets)
                self._rejected[number] += reading.rejected
                self._merge.add(number, reading.bars, sent, time.monotonic())
        return bool(fetched)

    def _commit(self, bars: BarBatch, place: Offset) -> None:
        settings, rejected = self.clients.settings, self._notes
        for waiting, offset in zip(self._rejected, place.offsets, strict=True):
            rejected += [item for item in waiting if (item.position or 0) < offset]
            waiting[:] = [item for item in waiting if (item.position or 0) >= offset]
        update, self._notes = Update(rejected=rejected), []
        if len(self._homes) > 10 * MAX_TICKERS:
            self._homes.clear()
        if new := set(bars.symbols) - self._homes.keys():
            self._owners.refresh()
            self._homes |= {symbol: self._owners.home(symbol, self.deployment.partitions) for symbol in new}
        homes = np.array([self._homes[symbol] for symbol in bars.symbols], int)
        records = [
            *routed_records(bars, homes, settings.name("bars")),
            *(Report(update=update).records(self.name, settings) if rejected else ()),
            Record(self._state.topic, b"place", seal(place, FORMAT), 0),
        ]
        note = PartitionStatus(sum(place.offsets), topic_id=place.topic_id).note()
        consumed = Consumed(settings.name(self.name), self._state, 0, note)
        together([lambda: self._writer.commit(records, consumed)], self.waiting)
        self._place = place
        self.metrics.commits.labels(self.name).inc()
        if rejected:
            self.publish(update)

    def _look(self) -> bool:
        if self._place is not None:
            self._ask()
            for number, (end, offset) in enumerate(zip(self._ends, self._place.offsets, strict=False)):
                self.metrics.lag.labels(self.name, number).set(max(end - offset, 0))
        return self.deployment.until_end and self.all_routed
