"""What passes through the topic `forecast-work`. Partition 0 is the coordinator's, and n + 1 shard n's."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from consumers.engine.update import Closing
from consumers.signals.detector import Handoff
from model_store.forecasting.exchange import Homes, coordinator_part, shard_part
from model_store.forecasting.shards.jobs import Job, Result
from model_store.storage.sealed import seal, unseal
from stream.events import Rows
from stream.kafka.chunks import framed
from stream.kafka.publish import partition_of
from stream.kafka.settings import KafkaSettings
from stream.kafka.transaction import Record
from stream.support.arrays import Ints, Strings
from stream.support.codec import State

FORMAT = 2
WORK, STATE = "forecast-work", "forecast-state"
COORDINATOR = 0


@dataclass(frozen=True)
class WorkMessage:
    to: int  # a partition
    seed: State | None = None  # the state to begin with
    closing: Closing | None = None
    handoffs: list[Handoff] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    result: Result | None = None  # of the last of a shard's jobs
    events: Rows | None = None  # to be published

    def records(self, sender: str, settings: KafkaSettings) -> Iterator[Record]:
        for chunk in framed(seal(self, FORMAT)):
            yield Record(settings.name(WORK), sender.encode(), chunk, self.to)


def read_work(message: bytes) -> WorkMessage:
    return unseal(message, WorkMessage, FORMAT, f"A record of the {WORK} topic")


def has_topics(settings: KafkaSettings) -> bool:
    return settings.missing.isdisjoint((WORK, STATE))


def seeds(forecaster: State, detectors: State, shards: int) -> Iterator[WorkMessage]:
    """Deals a whole forecaster's state."""
    for shard in range(shards):
        yield WorkMessage(shard + 1, seed=shard_part(forecaster, homes(shards), shard))
    yield WorkMessage(COORDINATOR, seed=coordinator_part(forecaster) | {"detectors": detectors})


@cache
def homes(shards: int) -> Homes:
    home = lru_cache(1 << 20)(lambda symbol: partition_of(symbol, shards))
    last: tuple[Strings, Ints] = np.empty(0, object), np.empty(0, np.int64)

    def of(symbols: Strings) -> Ints:
        nonlocal last
        if (known := last)[0] is not symbols:
            last = known = symbols, np.fromiter(map(home, symbols.tolist()), np.int64, len(symbols))
        return known[1]

    return of
