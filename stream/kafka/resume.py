"""Where a feed that publishes to the bars topic left off."""

import datetime as dt
import json
import time

from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError

from stream.future import latest_minute
from stream.kafka.clients import REQUEST_MS, Clients, close_quietly

_TAIL = 50  # messages of each partition, since the very last may revise an earlier minute


def last_minutes(clients: Clients, topic: str, symbols: set[str]) -> list[int]:
    """For each partition that ends in bars of these tickers, the latest minute among them."""
    topic = clients.settings.input_topic or topic  # where `publish` then writes
    consumer = clients.consumer(isolation_level="read_uncommitted")
    try:
        partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
        consumer.assign(partitions)
        starts, ends = (
            consumer.beginning_offsets(partitions, REQUEST_MS),
            consumer.end_offsets(partitions, REQUEST_MS),
        )
        for partition in partitions:
            consumer.seek(partition, max(ends[partition] - _TAIL, starts[partition]))
        latest: dict[TopicPartition, int] = {}
        deadline = time.monotonic() + REQUEST_MS / 1000
        while any(consumer.position(partition) < ends[partition] for partition in partitions):
            if time.monotonic() > deadline:
                raise KafkaTimeoutError
            for partition, records in consumer.poll(200).items():
                for record in records:
                    if (minute := _minute_of(record.value, symbols)) and minute <= latest_minute():
                        latest[partition] = max(minute, latest.get(partition, 0))
        return list(latest.values())
    finally:
        close_quietly(consumer)


def _minute_of(message: bytes, symbols: set[str]) -> int | None:
    try:
        bar = json.loads(message)
        seconds = dt.datetime.fromisoformat(bar["timestamp"]).timestamp()
        return int(seconds) // 60 if bar["symbol"] in symbols else None
    except (ValueError, KeyError, TypeError):  # another producer's
        return None
