"""Sends bars to the bars topic, keyed by symbol."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress

from kafka.errors import KafkaError
from kafka.partitioner import murmur2

from stream.bars import BarBatch, HaltNotice
from stream.kafka.clients import Clients, close_quietly
from stream.kafka.topics import input_partitions, prepare_input
from stream.messages.encoding import encode_bars
from stream.messages.halts import encode_halt

SLICE = 20_000  # bars in flight; it also bounds how far one partition runs ahead of another
CHECK_SECONDS = 30  # between looks at the number of partitions


def partition_of(symbol: str, partitions: int) -> int:
    """As Kafka's Java client and kafka-python choose it."""
    return int(murmur2(symbol.encode()) & 0x7FFFFFFF) % partitions


class Publisher:
    def __init__(self, clients: Clients) -> None:
        self.topic = clients.settings.producers_topic
        with closing(clients.admin()) as admin:
            prepare_input(admin, clients.settings)
            self._partitions = input_partitions(admin, clients.settings)
        self._clients, self._checked = clients, time.monotonic()
        self._producer = clients.producer(linger_ms=50)
        self._routes: dict[str, tuple[bytes, int]] = {}
        self.sent = 0

    def send(self, bars: BarBatch) -> None:
        """Returns when the broker has them all."""
        for name in set(bars.symbols) - self._routes.keys():
            self._routes[name] = name.encode(), partition_of(name, self._partitions)
        routes = [self._routes[name] for name in bars.symbols]
        for start in range(0, len(bars), SLICE):
            part = bars[start : start + SLICE]
            futures = [
                self._producer.send(self.topic, value, routes[code][0], partition=routes[code][1])
                for code, value in zip(part.code.tolist(), encode_bars(part), strict=True)
            ]
            self._producer.flush()
            for future in futures:
                if future.failed():
                    raise future.exception
            self.sent += len(part)
            self._check()

    def send_halts(self, halts: Sequence[HaltNotice]) -> None:
        """Send them before the bars that came with them."""
        for notice in halts:
            partition = partition_of(notice.symbol, self._partitions)
            self._producer.send(
                self.topic, encode_halt(notice), notice.symbol.encode(), partition=partition
            ).get()

    def _check(self) -> None:
        """Partitions that are added stop the monitor, and whoever sends to it should hear of that."""
        if time.monotonic() - self._checked < CHECK_SECONDS:
            return
        self._checked = time.monotonic()
        # A broker that cannot be reached will be named by the next send.
        with suppress(KafkaError), closing(self._clients.admin()) as admin:
            input_partitions(admin, self._clients.settings)

    def close(self) -> None:
        close_quietly(self._producer)
