"""Writes records and an input offset together, or not at all."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError
from kafka.structs import OffsetAndMetadata

from stream.kafka.clients import Clients, close_quietly
from stream.support.threads import TURN_SECONDS, side_by_side

PATIENCE_SECONDS = 45


class Record(NamedTuple):
    topic: str
    key: bytes
    value: bytes | memoryview
    partition: int | None = None


class Consumed(NamedTuple):
    group: str
    partition: TopicPartition
    offset: int
    note: str  # for the group's other members to read


class Writer:
    """The one writer of a name. `fence` aborts what the one before left open, and bars it."""

    def __init__(self, clients: Clients, name: str) -> None:
        self._producer = clients.producer(
            transactional_id=clients.settings.name(name),
            transaction_timeout_ms=60_000,
            linger_ms=100,  # a commit flushes, so this only saves requests
            max_block_ms=30_000,
        )

    def fence(self) -> None:
        self._producer.init_transactions()

    def commit(self, records: Iterable[Record], consumed: Consumed | None = None) -> None:
        producer = self._producer
        producer.begin_transaction()
        sent = [producer.send(r.topic, r.value, r.key, partition=r.partition) for r in records]
        if consumed is not None:
            # The name fences a zombie. Without the group's generation, a rebalance aborts nothing.
            offset = OffsetAndMetadata(consumed.offset, consumed.note, -1)
            producer.send_offsets_to_transaction({consumed.partition: offset}, consumed.group)
        producer.flush(PATIENCE_SECONDS)
        for future in sent:
            if future.failed():
                raise future.exception
        producer.commit_transaction()

    def close(self) -> None:
        close_quietly(self._producer)


def together(jobs: Sequence[Callable[[], None]], waiting: Callable[[float], None]) -> None:
    """Run transactions side by side, with a limit: kafka-python can wait for ever.

    `waiting` is told every half second how long it has been, and may raise to give up.
    """
    started = time.monotonic()

    def wait(turns: int) -> None:
        # Turns are counted, not seconds, because a paused process has not been waiting.
        if turns * TURN_SECONDS > PATIENCE_SECONDS:
            raise KafkaTimeoutError("a transaction did not finish")
        waiting(time.monotonic() - started)

    side_by_side(jobs, waiting=wait)
