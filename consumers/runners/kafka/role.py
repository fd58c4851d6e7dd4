"""What every role does: connect, keep an eye on the broker, and start over from Kafka after any failure."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from threading import Event
from typing import TYPE_CHECKING

from kafka.errors import KafkaTimeoutError

from consumers.engine.configuration import Configuration
from consumers.engine.update import Outlet, Update
from consumers.runners.kafka.manifest import Manifest
from consumers.runners.kafka.messages import PartitionStatus
from consumers.runners.kafka.metrics import KafkaMetrics
from consumers.runners.kafka.work_messages import WORK, has_topics
from stream.bars import Rejected
from stream.errors import InputError
from stream.kafka.clients import Clients, close_quietly
from stream.kafka.offsets import Identity, Offsets, identities
from stream.kafka.retry import StartOver, until_reachable

if TYPE_CHECKING:
    from consumers.outlets.server.outlet import Desk

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.5
SLOW_SECONDS = 3.0


@dataclass(frozen=True)
class Deployment:
    """What the roles of one process share."""

    clients: Clients
    config: Configuration
    partitions: int  # of the bars topic
    manifest: Manifest
    desk: "Desk"
    metrics: KafkaMetrics
    stop: Event
    until_end: bool


class Role(ABC):
    name: str
    MAY_TAKE_HOURS = False  # over one step, without being stuck
    TRUSTED_SECONDS = 5.0  # after a longer stall, records may be of a topic that was made anew

    def __init__(self, deployment: Deployment, outlets: Sequence[Outlet] = ()) -> None:
        self.deployment, self._outlets = deployment, outlets
        self.clients, self.config = deployment.clients, deployment.config
        self.metrics, self.stop = deployment.metrics, deployment.stop
        self.bar_ends: list[int] = []
        self.topics: dict[str, Identity] = {}  # those that the roles read, as they were on connecting
        self.all_routed = False  # known only with --until-end
        self._looked_at = self._checked_at = 0.0
        self._slow = False
        self.set_ready("starting")

    @abstractmethod
    def _work(self, stack: ExitStack) -> None:
        """Until stopped or done. Nothing in memory outlives a failure."""

    @abstractmethod
    def _look(self) -> bool:
        """With fresh `bar_ends`: update what depends on them. True once --until-end is met."""

    def _was_deaf(self) -> None:  # noqa: B027
        """The broker was out of reach for a while, so the silence meant nothing."""

    def run(self) -> None:
        until_reachable(self._connect_and_work, self.clients.settings, self.stop, self._failed)
        self.deployment.desk.health.rest(self.name)

    def _connect_and_work(self) -> None:
        with ExitStack() as stack:
            self.admin = self.clients.admin()
            stack.callback(close_quietly, self.admin)
            self.offsets = Offsets(self.clients, self.admin)
            stack.callback(self.offsets.close)
            self.topics = {}
            self.check_topics()
            self.refresh_bar_ends()
            self.metrics.connected.labels(self.name).set(1)
            self._work(stack)

    def _failed(self, problem: str) -> None:
        self.metrics.connected.labels(self.name).set(0)
        self.set_ready(problem)

    def publish(self, update: Update) -> None:
        for outlet in self._outlets:
            outlet.publish(update)

    def set_ready(self, problem: str | None) -> None:
        self.deployment.desk.set_ready(self.name, problem)
        self.deployment.desk.health.rest(self.name)  # a restart is no cure for waiting for Kafka

    def waiting(self, seconds: float) -> None:
        if seconds >= SLOW_SECONDS:
            self._slow = True
            self.set_ready(f"Kafka at {self.clients.settings.kafka} is slow to answer")
        if self.stop.is_set() and seconds >= 2 * SLOW_SECONDS:
            raise KafkaTimeoutError("stopped while waiting")

    def check_topics(self, unless_within: float = 0) -> None:
        """Start over if an input was made anew, and stop if the state has gone."""
        if time.monotonic() - self._checked_at < unless_within:
            return
        settings, manifest = self.clients.settings, self.deployment.manifest
        inputs = sorted({settings.name("bars"), settings.name("reports"), settings.producers_topic})
        found = identities(self.admin, [*inputs, *map(settings.name, manifest.topic_ids)])
        if found != self.topics:
            manifest.check(self.admin, settings)
            if missing := [name for name in inputs if name not in found]:
                raise StartOver(f"The topic {missing[0]} does not exist")
            if (partitions := found[settings.name("bars")].partitions) != self.deployment.partitions:
                raise InputError(
                    f"The topic {settings.name('bars')} now has {partitions} partitions, not "
                    f"{self.deployment.partitions}: see 'Changing the partitions' in docs/reference/kafka.md."
                )
            if self.topics:
                raise StartOver("A topic was made anew, or has more partitions")
        self.topics, self._checked_at = found, time.monotonic()

    @property
    def bars_id(self) -> str:
        return self.topics[self.clients.settings.name("bars")].id

    def made_anew(self, topic: str, partition: int, offset: int) -> Rejected:
        reason = (
            "the topic was made anew: it is read from its start, and what was unread in the old one is lost"
        )
        log.error("In %s, partition %s, %s.", topic, partition, reason)
        return Rejected(reason, f"{topic}/{partition}", offset, "")

    def _is_all_routed(self) -> bool:
        if (topic := self.clients.settings.input_topic) is None:
            return True
        topic_id, partitions = self.topics[topic]
        router = self.standings("router", topic_id).get(0, PartitionStatus())
        return router.offset >= sum(self.offsets.ends(topic, partitions))

    def refresh_bar_ends(self) -> None:
        self.bar_ends = self.offsets.ends(self.clients.settings.name("bars"), self.deployment.partitions)

    def look_around(self, *, idle: bool) -> bool:
        """Every so often ask the broker where the bars end, which also shows that it is there."""
        if not self.MAY_TAKE_HOURS:
            self.deployment.desk.health.beat(self.name)
        # While records flow there is less to learn, and the question would delay an alert.
        if time.monotonic() - self._looked_at < (LOOK_SECONDS if idle else 4 * LOOK_SECONDS):
            return False
        self.check_topics(unless_within=4 * LOOK_SECONDS)
        # Asked first, so that the ends then hold all that was routed.
        self.all_routed = self.deployment.until_end and self._is_all_routed()
        self.refresh_bar_ends()
        if self._slow or time.monotonic() - self._looked_at > SLOW_SECONDS:
            self._was_deaf()
        if self._slow:
            self._slow = False
            self.set_ready(None)
        self._looked_at = time.monotonic()
        self.config.refresh()
        return self._look()

    @property
    def is_hearing(self) -> bool:
        """Whether the broker answered a moment ago, so that silence is the feed's."""
        return time.monotonic() - self._looked_at < 3 * LOOK_SECONDS

    def standings(self, role: str, topic_id: str) -> dict[int, PartitionStatus]:
        committed = self.offsets.committed(self.clients.settings.name(role))
        return {
            p: PartitionStatus.from_note(offset.metadata).within(topic_id) for p, offset in committed.items()
        }

    def market_has_finished(self) -> bool:
        market = self.standings("market", self.bars_id).get(0, PartitionStatus())
        return self.all_routed and market.finished is not None and market.offset >= sum(self.bar_ends)

    def forecasts_have_finished(self) -> bool:
        """Asked once the market has. Work is sent before its cause counts as taken, so none is missed."""
        settings = self.clients.settings
        if not has_topics(settings):
            return True
        taken = self.offsets.committed(settings.name("forecasts"))
        ends = self.offsets.ends(settings.name(WORK), self.deployment.partitions + 1)
        return all((taken[p].offset if p in taken else 0) >= end for p, end in enumerate(ends))

    def lost_records(self, topic: str, partition: int, wanted: int, reached: int) -> Rejected | None:
        """Report a skip from `wanted` to `reached`, unless it was over transaction markers."""
        if reached == wanted:
            return None
        start = self.offsets.start(topic, partition)
        if reached < wanted:
            self.check_topics()
            reason = f"offsets went back: from {wanted} to {reached}, so the topic was truncated"
        elif start > wanted:
            self.metrics.lost.inc(min(start, reached) - wanted)
            reason = f"offsets lost to retention: {wanted} to {min(start, reached) - 1}"
        else:
            return None
        log.error("In %s, partition %s, %s.", topic, partition, reason)
        return Rejected(reason, f"{topic}/{partition}", wanted, "")
