"""Which topic a name stands for, where it ends, and where a group stands in it."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition, errors
from kafka.structs import OffsetAndMetadata

from stream.kafka.clients import REQUEST_MS, Clients, close_quietly
from stream.kafka.workarounds import forget_coordinators

T = TypeVar("T")

FAILOVER_SECONDS = 4


class Identity(NamedTuple):
    id: str  # a topic that is deleted and made anew has another
    partitions: int


def identities(admin: KafkaAdminClient, names: Sequence[str]) -> dict[str, Identity]:
    """Of those that exist."""

    def ask() -> dict[str, Identity]:
        found = {}
        for topic in admin.describe_topics(list(names)):
            if not topic["error_code"]:
                found[topic["name"]] = Identity(str(topic.get("topic_id")), len(topic["partitions"]))
            elif topic["error_code"] != errors.UnknownTopicOrPartitionError.errno:
                raise errors.for_code(topic["error_code"])(topic["name"])
        return found

    return _patiently(ask)


def _patiently(ask: Callable[[], T], failed: Callable[[], None] = lambda: None) -> T:
    """A broker that restarts fails a question, which is no reason for a role to start over."""
    deadline = time.monotonic() + FAILOVER_SECONDS
    while True:
        try:
            return ask()
        except (errors.RetriableError, errors.UnknownBrokerIdError):
            if time.monotonic() > deadline:
                raise
            failed()
            time.sleep(0.05)


class Offsets:
    """Has connections of its own, so that a question never queues behind a fetch."""

    def __init__(self, clients: Clients, admin: KafkaAdminClient) -> None:
        self._admin = admin
        self._consumer: KafkaConsumer = clients.consumer(isolation_level="read_uncommitted")

    def ends(self, topic: str, partitions: int) -> list[int]:
        wanted = [TopicPartition(topic, partition) for partition in range(partitions)]
        found = _patiently(lambda: self._consumer.end_offsets(wanted, REQUEST_MS // 2))
        return [found[partition] for partition in wanted]

    def start(self, topic: str, partition: int) -> int:
        wanted = TopicPartition(topic, partition)
        return int(_patiently(lambda: self._consumer.beginning_offsets([wanted], REQUEST_MS))[wanted])

    def committed(self, group: str) -> dict[int, OffsetAndMetadata]:
        admin = self._admin
        found = _patiently(lambda: admin.list_group_offsets(group), lambda: forget_coordinators(admin))[group]
        return {tp.partition: offset for tp, offset in found.items()}

    def close(self) -> None:
        close_quietly(self._consumer)
