"""Puts the messages of several partitions back in the order of their bars' time. It does no I/O."""

import heapq
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from consumers.engine.ticker.timestamp_filter import NEAR_MINUTES, NEVER
from stream.bars import BarBatch, concatenate

HOLD_SECONDS = 1.0  # a producer's batches to different partitions overtake each other by less
STEADY_SECONDS = 20.0  # a minute that lasted so long was live, and has nothing left in flight
LOOKAHEAD = 3  # messages that tell a wrong timestamp from a leap
FULL_BARS = 200_000  # waiting in one partition


class Message(NamedTuple):
    first: int  # the earliest and the latest minute among its bars
    last: int
    sent: int  # Kafka's timestamp, which orders a bar and its revision
    offset: int
    came: float
    bars: BarBatch  # it is the rows from `start` to `stop`
    start: int
    stop: int


class Merge:
    """Each partition keeps its own order, so one offset a partition says what has been released."""

    def __init__(self, partitions: int) -> None:
        self._queues: list[deque[Message]] = [deque() for _ in range(partitions)]
        self._sizes = [0] * partitions
        self._minute, self._since = NEVER, 0.0

    @property
    def is_holding(self) -> bool:
        return any(self._queues)

    def is_full(self, partition: int) -> bool:
        return self._sizes[partition] >= FULL_BARS and len(self._queues[partition]) > LOOKAHEAD

    def next_offset(self, partition: int) -> int | None:
        queue = self._queues[partition]
        return queue[0].offset if queue else None

    def add(self, partition: int, bars: BarBatch, sent: dict[int, int], now: float) -> None:
        """The bars' positions are the offsets of their messages, and `sent` has each one's timestamp."""
        if not len(bars):
            return
        assert bars.position is not None
        starts = np.flatnonzero(np.diff(bars.position, prepend=-1))
        firsts, lasts = (extreme.reduceat(bars.minute, starts) for extreme in (np.minimum, np.maximum))
        columns = (firsts, lasts, bars.position[starts], starts, np.r_[starts[1:], len(bars)])
        self._queues[partition].extend(
            Message(first, last, sent[offset], offset, now, bars, start, stop)
            for first, last, offset, start, stop in zip(*(c.tolist() for c in columns), strict=True)
        )
        self._sizes[partition] += len(bars)

    def release(self, behind: Collection[int], asked_at: float) -> BarBatch:
        """The bars whose turn has come. The broker said at `asked_at` that `behind` have more to read."""
        queues, released = self._queues, []
        heads = [(_time_of(queue), p) for p, queue in enumerate(queues) if queue]
        heapq.heapify(heads)
        blind = any(len(queues[p]) <= LOOKAHEAD for p in behind)
        while heads and not blind:
            (_, minute, _), p = heads[0]
            queue = queues[p]
            if minute > self._minute and len(heads) < len(queues):
                steady = minute == self._minute + 1 and queue[0].came - self._since >= STEADY_SECONDS
                if not steady and asked_at - queue[0].came < HOLD_SECONDS:
                    break  # an empty partition may yet get something earlier
            released.append(message := queue.popleft())
            self._sizes[p] -= message.stop - message.start
            if not self._minute - NEAR_MINUTES <= minute <= self._minute:
                self._minute, self._since = minute, message.came
            blind = p in behind and len(queue) <= LOOKAHEAD
            if queue:
                heapq.heapreplace(heads, (_time_of(queue), p))
            else:
                heapq.heappop(heads)
        return _joined(released) if released else BarBatch.empty()


def _time_of(queue: deque[Message]) -> tuple[int, int, int]:
    """A message far ahead of those behind it has a wrong timestamp, and must not hold them back."""
    head = queue[0]
    if len(queue) > 1 and head.last > queue[1].last + NEAR_MINUTES:
        following = max(message.last for message in islice(queue, 1, 1 + LOOKAHEAD))
        if head.last > following + NEAR_MINUTES:
            return min(head.first, queue[1].first), queue[1].last, head.sent
    return head.first, head.last, head.sent


def _joined(messages: Sequence[Message]) -> BarBatch:
    spans: dict[int, tuple[BarBatch, int, int]] = {}
    for m in messages:
        spans[id(m.bars)] = m.bars, spans[id(m.bars)][1] if id(m.bars) in spans else m.start, m.stop
    codes: dict[str, int] = {}
    parts, shifts, size = [], {}, 0
    for key, (bars, start, stop) in spans.items():
        used, code = np.unique(bars.code[start:stop], return_inverse=True)
        lookup = np.array([codes.setdefault(bars.symbols[i], len(codes)) for i in used.tolist()], np.int32)
        parts.append(replace(bars[start:stop], code=lookup[code], position=None))
        shifts[key], size = size - start, size + stop - start
    rows = [row + shifts[id(m.bars)] for m in messages for row in range(m.start, m.stop)]
    return replace(concatenate(parts), symbols=list(codes))[np.array(rows)]
