"""The deployment's topics: created where they are missing, and checked where they are not."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import (
    AuthorizationError,
    InvalidReplicationFactorError,
    KafkaTimeoutError,
    PolicyViolationError,
    TopicAlreadyExistsError,
)

from stream.errors import InputError
from stream.kafka.clients import REQUEST_MS
from stream.kafka.settings import KafkaSettings
from stream.limits import MAX_MESSAGE_BYTES

log = logging.getLogger(__name__)

_DAY_MS = 86_400_000
MIN_MESSAGE_BYTES = 1_000_000
BARS_MESSAGE_BYTES = MAX_MESSAGE_BYTES + (64 << 10)  # a whole market's minute, and its framing


class Topic(NamedTuple):
    kept_days: int | None  # None for a compacted topic, which keeps each key's last value for good
    partitions: int | None  # None for as many as the bars topic has
    optional: bool = False  # a deployment goes on without it

    @property
    def configs(self) -> dict[str, str]:
        if self.kept_days is not None:
            return {"cleanup.policy": "delete", "retention.ms": str(self.kept_days * _DAY_MS)}
        # Only closed segments are compacted, and a takeover reads all that is left.
        return {
            "cleanup.policy": "compact",
            "segment.bytes": str(64 << 20),
            "segment.ms": str(_DAY_MS // 4),
            "min.cleanable.dirty.ratio": "0.2",
        }


TOPICS = {
    "bars": Topic(14, None),
    "events": Topic(90, 1),
    "signals": Topic(90, 1, optional=True),
    "rejected": Topic(30, 1),
    "reports": Topic(30, 1),
    "settings": Topic(None, 1),
    "ticker-state": Topic(None, None),
    "market-state": Topic(None, 1),
}


def prepare_topics(
    admin: KafkaAdminClient, settings: KafkaSettings, suffixes: tuple[str, ...] = tuple(TOPICS)
) -> int:
    """Gives the number of partitions of the bars topic, which comes first among `suffixes`."""
    existing, partitions = set(admin.list_topics()), settings.partitions
    for suffix in suffixes:
        name, topic = settings.name(suffix), TOPICS[suffix]
        wanted = topic.partitions or partitions
        if name not in existing:
            try:
                _create(admin, settings, name, topic, wanted)
            except InputError as error:
                if not topic.optional:
                    raise
                log.warning("%s Until then and a restart, its events reach only the desk.", error)
                settings.missing.add(suffix)
                continue
        admin.wait_for_topics([name], REQUEST_MS)
        found = len(admin.describe_topics([name])[0]["partitions"])
        if suffix == "bars":
            partitions = found
        elif found != wanted and suffix == "ticker-state":
            raise InputError(
                f"The topic {name} has {found} partitions and {settings.name('bars')} has {wanted}. Adding "
                "partitions parts tickers from their state: see 'Changing the partitions' in docs/kafka.md."
            )
        elif found != wanted and suffix == "reports":
            raise InputError(f"The topic {name} must have one partition, not {found}.")
        if name in existing:
            _check(admin, name, topic)
    return partitions


def _create(
    admin: KafkaAdminClient, settings: KafkaSettings, name: str, topic: Topic, partitions: int
) -> None:
    wanted = topic.configs | (
        {"max.message.bytes": str(BARS_MESSAGE_BYTES)} if name.endswith(".bars") else {}
    )
    configs = " ".join(f"{key}={value}" for key, value in wanted.items())
    advice = f"Have it created with {partitions} partition(s) and {configs}."
    if not settings.create_topics:
        raise InputError(f"The topic {name} does not exist. {advice}")
    replicas = settings.replicas or min(len(admin.describe_cluster()["brokers"]), 3)
    try:
        with suppress(TopicAlreadyExistsError):  # another worker was quicker
            admin.create_topics(
                {
                    name: {
                        "num_partitions": partitions,
                        "replication_factor": replicas,
                        "configs": wanted,
                    }
                }
            )
    except (AuthorizationError, PolicyViolationError, InvalidReplicationFactorError) as error:
        raise InputError(f"The broker refused to create {name} ({type(error).__name__}). {advice}") from error


def _check(admin: KafkaAdminClient, name: str, topic: Topic) -> None:
    try:
        described = admin.describe_configs(
            [ConfigResource(ConfigResourceType.TOPIC, name)], config_filter="all"
        )
        found = {key: config["value"] for key, config in described["topic"][name].items()}
        policy = found["cleanup.policy"]
    except (AuthorizationError, KeyError):
        log.warning("Cannot read the configuration of %s, so its retention is unchecked.", name)
        return
    if policy != topic.configs["cleanup.policy"]:
        raise InputError(
            f"The topic {name} has cleanup.policy={policy}, which would lose data. "
            f"Set it to {topic.configs['cleanup.policy']}."
        )
    if int(found["max.message.bytes"]) < MIN_MESSAGE_BYTES and not name.endswith(".bars"):
        raise InputError(f"The topic {name} needs max.message.bytes of {MIN_MESSAGE_BYTES} or more.")
    if topic.kept_days is not None and 0 <= int(found["retention.ms"]) < 4 * _DAY_MS:
        log.warning(
            "The topic %s keeps records for under 4 days: a long weekend's outage could lose some.", name
        )


def read_to_end(consumer: KafkaConsumer, partition: TopicPartition) -> Iterator[Any]:
    """Every committed record that the partition holds now."""
    consumer.assign([partition])
    consumer.seek_to_beginning(partition)
    end = consumer.end_offsets([partition], REQUEST_MS)[partition]
    idle_polls = 0
    while (consumer.position(partition, REQUEST_MS) or 0) < end:
        records = consumer.poll(100).get(partition, [])
        idle_polls = 0 if records else idle_polls + 1
        if idle_polls > 300:
            raise KafkaTimeoutError(f"nothing came from {partition.topic}")
        yield from records
