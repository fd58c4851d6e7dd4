"""Notices work that no worker is doing, while the other partitions keep the feed looking fresh."""

import time
from collections.abc import Mapping, Sequence

from consumers.runners.kafka.messages import PartitionStatus


class Stalls:
    def __init__(self, patience_seconds: float) -> None:
        self._patience = patience_seconds
        self._waiting: dict[
            int | None, tuple[int, float]
        ] = {}  # the offset, and since when; None is the market

    def look(
        self, tickers: Mapping[int, PartitionStatus], market: PartitionStatus, ends: Sequence[int]
    ) -> str | None:
        offsets = [tickers.get(partition, PartitionStatus()).offset for partition in range(len(ends))]
        behind: dict[int | None, int] = {p: offset for p, offset in enumerate(offsets) if offset < ends[p]}
        if market.offset < sum(offsets):
            behind[None] = market.offset
        now, before = time.monotonic(), self._waiting
        self._waiting = {
            key: before[key] if key in before and before[key][0] == offset else (offset, now)
            for key, offset in behind.items()
        }
        stalled = [key for key, (_, since) in self._waiting.items() if now - since > self._patience]
        sentences = ["No worker is testing for co-jumps."] * (None in stalled)
        if partitions := [str(key) for key in stalled if key is not None]:
            which = f"partition{'s' * (len(partitions) > 1)} {', '.join(partitions)}"
            sentences.insert(0, f"No worker is reading the bars of {which}.")
        return " ".join(sentences) or None
