"""Refuses the bars of tickers that belong to another partition, so that no event is ever made twice."""

import logging
import time

import numpy as np
from prometheus_client import Counter

from consumers.runners.kafka.routing.owners import Owners
from stream.bars import BarBatch, Reading, set_aside
from stream.limits import MAX_TICKERS

log = logging.getLogger(__name__)

REASON = "ticker belongs to another partition: key by symbol with one partitioner, or use --input-topic"
LOG_SECONDS = 60


class Guard:
    def __init__(self, owners: Owners, partition: int, refused: Counter) -> None:
        self._owners, self._partition, self._refused = owners, partition, refused
        self._mine: set[str] = set()
        self._logged_at = -float("inf")

    def sift(self, bars: BarBatch) -> Reading:
        if self._mine.issuperset(bars.symbols):
            return Reading(bars)
        used = {bars.symbols[code]: code for code in np.unique(bars.code).tolist()}
        new = [symbol for symbol in used if symbol not in self._mine]
        # The stage refuses tickers beyond its limit, and made-up ones must not fill the list of claims.
        room = max(MAX_TICKERS - len(self._mine), 0)
        self._mine |= self._owners.claim(self._partition, new[:room])
        strangers = [s for s in new if self._owners.owner(s) not in (None, self._partition)]
        if not strangers:
            return Reading(bars)
        is_stray = np.isin(bars.code, [used[symbol] for symbol in strangers])
        strays = bars[is_stray]
        self._refused.inc(len(strays))
        if time.monotonic() - self._logged_at >= LOG_SECONDS:
            self._logged_at = time.monotonic()
            log.error(
                "Refusing bars of %s ticker(s) in %s: %s, for one, belongs to partition %s. Have every "
                "producer key by symbol with the same partitioner, or send to another topic and name it with "
                "--input-topic. See 'Any producer' in docs/reference/kafka.md.",
                *(f"{len(strangers):,}", bars.source, strangers[0], self._owners.owner(strangers[0])),
            )
        return Reading(bars[~is_stray], set_aside(strays, REASON))
