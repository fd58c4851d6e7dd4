"""The deployment's topics: created where they are missing, and checked where they are not."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import (
    AuthorizationError,
    InvalidConfigurationError,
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
# Only closed segments are compacted, and a takeover reads all that is left.
TUNING = {"segment.bytes": str(64 << 20), "segment.ms": str(_DAY_MS // 4), "min.cleanable.dirty.ratio": "0.2"}


class Topic(NamedTuple):
    kept_days: int | None  # None for a compacted topic, which keeps each key's last value for good
    partitions: int | None  # None for as many as the bars topic has
    without: str = ""  # what happens if it cannot be created, where a deployment can go on
    more_partitions: int = 0  # than that

    @property
    def configs(self) -> dict[str, str]:
        if self.kept_days is not None:
            return {"cleanup.policy": "delete", "retention.ms": str(self.kept_days * _DAY_MS)}
        return {"cleanup.policy": "compact"} | TUNING


_IN_THE_MARKET = "the market makes the forecasts itself, and co-jumps wait for them"
TOPICS = {
    "bars": Topic(14, None),
    "events": Topic(90, 1),
    "signals": Topic(90, 1, "its events reach only the desk"),
    "rejected": Topic(30, 1),
    "reports": Topic(30, 1),
    "settings": Topic(None, 1),
    "ticker-state": Topic(None, None),
    "market-state": Topic(None, 1),
    "forecast-work": Topic(30, None, _IN_THE_MARKET, 1),
    "forecast-state": Topic(None, None, _IN_THE_MARKET, 1),
    "router-state": Topic(None, 1),  # only with --input-topic
}


def prepare_topics(
    admin: KafkaAdminClient, settings: KafkaSettings, suffixes: tuple[str, ...] = tuple(TOPICS)
) -> int:
    """Gives the number of partitions of the bars topic, which comes first among `suffixes`."""
    existing, partitions = set(admin.list_topics()), settings.partitions
    if settings.name("bars") not in existing and (state := settings.name("ticker-state")) in existing:
        partitions = len(admin.describe_topics([state])[0]["partitions"]) or partitions
    for suffix in suffixes:
        if suffix == "router-state" and settings.input_topic is None:
            continue
        name, topic = settings.name(suffix), TOPICS[suffix]
        wanted = (topic.partitions or partitions) + topic.more_partitions
        if name not in existing:
            try:
                _create(admin, settings, name, topic, wanted)
            except InputError as error:
                if not topic.without:
                    raise
                log.warning("%s Until then and a restart, %s.", error, topic.without)
                settings.missing.add(suffix)
                continue
        described = _partitions_of(admin, name)
        found = len(described)
        if suffix == "bars":
            partitions = found
        elif found != wanted and suffix == "ticker-state":
            raise _parted(settings, found, wanted)
        elif found != wanted and suffix in ("reports", "router-state", "forecast-work", "forecast-state"):
            count = "one partition" if wanted == 1 else f"{wanted} partitions"
            raise InputError(f"The topic {name} must have {count}, not {found}.")
        if name in existing:
            _check(admin, name, topic, len(described[0]["replica_nodes"]))
    return partitions


def input_partitions(admin: KafkaAdminClient, settings: KafkaSettings) -> int:
    """Of the topic that producers write to. Raises if the monitor would refuse to read so many."""
    found = len(_partitions_of(admin, settings.producers_topic))
    state = settings.name("ticker-state")
    is_read = settings.input_topic is None and state in admin.list_topics()  # a router takes any number
    if is_read and (kept := len(_partitions_of(admin, state))) != found:
        raise _parted(settings, kept, found)
    return found


def _parted(settings: KafkaSettings, state: int, bars: int) -> InputError:
    return InputError(
        f"The topic {settings.name('ticker-state')} has {state} partitions and {settings.name('bars')} has "
        f"{bars}. Adding partitions parts tickers from their state, so the monitor stops: "
        "see 'Changing the partitions' in docs/reference/kafka.md."
    )


def prepare_input(admin: KafkaAdminClient, settings: KafkaSettings) -> None:
    """Creates the topic that producers write to, if that is for us to do."""
    name = settings.input_topic
    if name is None:
        prepare_topics(admin, settings, ("bars",))
        return
    if name in map(settings.name, TOPICS):
        raise InputError(
            f"--input-topic cannot be {name}, which this deployment writes to. Point the producers at "
            "another topic, or route this one into a deployment with another --topic-prefix."
        )
    if name not in admin.list_topics():
        if not name.startswith(settings.name("")):  # not ours to create, and perhaps a slip
            raise InputError(f"The topic {name}, given as --input-topic, does not exist.")
        _create(admin, settings, name, TOPICS["bars"], settings.partitions)
    _partitions_of(admin, name)  # until the brokers know of it


def _partitions_of(admin: KafkaAdminClient, name: str) -> list[dict[str, Any]]:
    """Each question may go to another broker, and one of them may not have heard of a new topic yet."""
    admin.wait_for_topics([name], REQUEST_MS)
    deadline = time.monotonic() + REQUEST_MS / 1000
    while not (partitions := admin.describe_topics([name])[0]["partitions"]):
        if time.monotonic() > deadline:
            raise KafkaTimeoutError(f"a broker does not know {name}")
        time.sleep(0.1)
    return list(partitions)


def _create(
    admin: KafkaAdminClient, settings: KafkaSettings, name: str, topic: Topic, partitions: int
) -> None:
    wanted = topic.configs | (
        {"max.message.bytes": str(BARS_MESSAGE_BYTES)} if topic is TOPICS["bars"] else {}
    )
    configs = " ".join(f"{key}={value}" for key, value in wanted.items())
    advice = f"Have it created with {partitions} partition(s) and {configs}."
    if not settings.create_topics:
        raise InputError(f"The topic {name} does not exist. {advice}")
    replicas = settings.replicas or min(len(admin.describe_cluster()["brokers"]), 3)
    if replicas >= 3:  # or a commit could rest on one disk
        wanted["min.insync.replicas"] = "2"
    # Managed services refuse some keys, so ask for less and less.
    untuned = {key: value for key, value in wanted.items() if key not in TUNING}
    for asked in (wanted, untuned, {"cleanup.policy": wanted["cleanup.policy"]}):
        try:
            with suppress(TopicAlreadyExistsError):  # another worker was quicker
                shape = {"num_partitions": partitions, "replication_factor": replicas}
                admin.create_topics({name: shape | {"configs": asked}})
        except (InvalidConfigurationError, PolicyViolationError) as error:
            refusal: Exception = error
        except (AuthorizationError, InvalidReplicationFactorError) as error:
            refusal = error
            break
        else:
            if left_out := ", ".join(key for key in wanted if key not in asked):
                log.warning("The broker refused some settings, so %s was created without %s.", name, left_out)
            return
    raise InputError(f"The broker refused to create {name} ({type(refusal).__name__}). {advice}") from refusal


def _check(admin: KafkaAdminClient, name: str, topic: Topic, replicas: int) -> None:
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
    if replicas >= 3 and found.get("min.insync.replicas") == "1":
        log.warning(
            "The topic %s has min.insync.replicas=1, so one broker's loss can undo a commit. Set it to 2.",
            name,
        )
    if topic.kept_days is not None and 0 <= int(found["retention.ms"]) < 4 * _DAY_MS:
        log.warning(
            "The topic %s keeps records for under 4 days: a long weekend's outage could lose some.", name
        )


def read_to_end(consumer: KafkaConsumer, partition: TopicPartition, start: int = 0) -> Iterator[Any]:
    """Every committed record that the partition holds now, from `start` on."""
    consumer.assign([partition])
    if start:
        consumer.seek(partition, start)
    else:
        consumer.seek_to_beginning(partition)
    end = consumer.end_offsets([partition], REQUEST_MS)[partition]
    idle_polls = 0
    while (consumer.position(partition, REQUEST_MS) or 0) < end:
        records = consumer.poll(100).get(partition, [])
        idle_polls = 0 if records else idle_polls + 1
        if idle_polls > 300:
            raise KafkaTimeoutError(f"nothing came from {partition.topic}")
        yield from records
