"""Which partition of the bars topic each ticker belongs to: the first one that claimed it.

Claims stand in the settings topic, whose one partition gives every worker the same order. Only a new
ticker costs a request.
"""

import time
import uuid
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError

from model_store.storage.sealed import seal, unseal
from stream.kafka.clients import REQUEST_MS, Clients, close_quietly
from stream.kafka.publish import partition_of
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import read_to_end
from stream.kafka.transaction import PATIENCE_SECONDS, Record

FORMAT = 1
_KEY = b"claim/"
_SYMBOLS_A_RECORD = 3000


@dataclass(frozen=True)
class Claim:
    partition: int
    symbols: list[str]
    # An earlier release may have left a ticker's state in several partitions. Each says that it holds
    # some, and of those the first to get a bar is the owner.
    only_held: bool = False


def claim_records(
    settings: KafkaSettings, partition: int, symbols: Iterable[str], *, only_held: bool = False
) -> list[Record]:
    """Each has a key of its own, so that compaction keeps them all."""
    names = sorted(symbols)
    parts = (names[start : start + _SYMBOLS_A_RECORD] for start in range(0, len(names), _SYMBOLS_A_RECORD))
    values = (seal(Claim(partition, part, only_held), FORMAT) for part in parts)
    return [Record(settings.name("settings"), _KEY + uuid.uuid4().hex.encode(), v, 0) for v in values]


class Owners:
    def __init__(self, clients: Clients) -> None:
        self._settings = clients.settings
        self._topic = TopicPartition(clients.settings.name("settings"), 0)
        self._reader = clients.consumer(fetch_max_wait_ms=10)
        try:
            self._producer = clients.producer(linger_ms=0, max_block_ms=REQUEST_MS)
        except BaseException:
            close_quietly(self._reader)
            raise
        self._offset = 0
        self._owner: dict[str, int] = {}
        self._holders: dict[str, list[int]] = {}

    def refresh(self) -> None:
        for record in read_to_end(self._reader, self._topic, self._offset):
            self._offset = record.offset + 1
            if record.key.startswith(_KEY):
                self._note(unseal(record.value, Claim, FORMAT, f"A record of {self._topic.topic}"))

    def owner(self, symbol: str) -> int | None:
        return self._owner.get(symbol, self._holders.get(symbol, [None])[0])

    def home(self, symbol: str, partitions: int) -> int:
        """Where to send a ticker's bars."""
        owner = self.owner(symbol)
        return partition_of(symbol, partitions) if owner is None else owner

    def hold(self, partition: int, symbols: Iterable[str]) -> None:
        """Say that the partition has these tickers' state, unless that is known."""
        unknown = [s for s in symbols if s not in self._owner and partition not in self._holders.get(s, ())]
        self._write(claim_records(self._settings, partition, unknown, only_held=True))

    def claim(self, partition: int, symbols: Collection[str]) -> set[str]:
        """Those of the tickers that are, or now become, the partition's."""
        self._write(claim_records(self._settings, partition, (s for s in symbols if self._may(partition, s))))
        return {symbol for symbol in symbols if self._owner.get(symbol) == partition}

    def close(self) -> None:
        close_quietly(self._producer)
        close_quietly(self._reader)

    def _may(self, partition: int, symbol: str) -> bool:
        return symbol not in self._owner and partition in self._holders.get(symbol, [partition])

    def _note(self, claim: Claim) -> None:
        for symbol in claim.symbols:
            if claim.only_held:
                self._holders.setdefault(symbol, []).append(claim.partition)
            elif self._may(claim.partition, symbol):
                self._owner[symbol] = claim.partition

    def _write(self, records: list[Record]) -> None:
        """Returns once these, and so all claims before them, have been read back."""
        sent = [self._producer.send(r.topic, r.value, r.key, partition=r.partition) for r in records]
        last = max((future.get(PATIENCE_SECONDS).offset for future in sent), default=-1)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self._offset <= last:
            if time.monotonic() > deadline:
                raise KafkaTimeoutError(f"an open transaction holds back {self._topic.topic}")
            self.refresh()
            if self._offset <= last:
                time.sleep(0.01)
