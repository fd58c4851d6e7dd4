"""Membership of a consumer group whose offsets are kept with the state."""

from kafka import ConsumerRebalanceListener, TopicPartition
from kafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from stream.kafka.batches import Messages
from stream.kafka.clients import Clients, close_quietly, poll_messages
from stream.kafka.workarounds import finish_joining


class Member(ConsumerRebalanceListener):
    """The callbacks run on the heartbeat loop, so they only take note; the role acts between polls."""

    def __init__(self, clients: Clients, group: str, topic: str, longest_step_seconds: int = 300) -> None:
        timeout_ms = 1000 * clients.settings.session_timeout_seconds
        self.topic = topic
        self.consumer = clients.batch_consumer(
            group_id=group,
            session_timeout_ms=timeout_ms,
            max_poll_interval_ms=1000 * longest_step_seconds,
            heartbeat_interval_ms=min(timeout_ms // 4, 1000),
            request_timeout_ms=max(30_000, timeout_ms + 5000),
            connections_max_idle_ms=timeout_ms + 540_000,  # it must exceed the request's timeout
            partition_assignment_strategy=(StickyPartitionAssignor,),
        )
        self._assignments: list[set[int]] = []
        self.consumer.partitions_for_topic(topic)  # or the first assignment is made from no metadata
        self.consumer.subscribe([topic], listener=self)

    def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        """Nothing to do: most come back, and the next owner of any other fences this one."""

    def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        self._assignments.append({partition.partition for partition in assigned})

    def poll(self, timeout_ms: int) -> tuple[set[int] | None, dict[int, Messages]]:
        """A new assignment, after which each partition needs a `seek`; or else records by partition."""
        records = poll_messages(self.consumer, timeout_ms) if finish_joining(self.consumer) else {}
        assignment = None
        while self._assignments:
            assignment = self._assignments.pop(0)
        return assignment, {} if assignment is not None else {tp.partition: r for tp, r in records.items()}

    def seek(self, partition: int, offset: int) -> None:
        if TopicPartition(self.topic, partition) in self.consumer.assignment():
            self.consumer.seek(TopicPartition(self.topic, partition), offset)

    def position(self, partition: int) -> int | None:
        """Past the last record given, and past any transaction markers after it."""
        wanted = TopicPartition(self.topic, partition)
        if wanted not in self.consumer.assignment():
            return None
        position: int | None = self.consumer.position(wanted, 100)
        return None if self._assignments else position

    def is_caught_up(self, partition: int, offset: int) -> bool:
        """By the end that the last fetch reported."""
        wanted = TopicPartition(self.topic, partition)
        # One more for a transaction's marker.
        return wanted in self.consumer.assignment() and offset + 1 >= (self.consumer.highwater(wanted) or 0)

    def close(self) -> None:
        close_quietly(self.consumer)
