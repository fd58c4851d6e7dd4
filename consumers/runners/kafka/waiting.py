"""Which partitions the market waits for."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from consumers.engine.reports import Watermark
from consumers.engine.ticker.late import MAX_WAIT_MINUTES
from consumers.engine.ticker.timestamp_filter import LONG_WEEKEND_MINUTES, NEAR_MINUTES, NEVER
from consumers.runners.kafka.messages import PartitionStatus

COMMIT_MARGIN_SECONDS = 1.0  # a partition that closes at the very end of the grace still has to say so
LIVE_MINUTES = 30  # a stream this near the wall clock is live, be it a delayed feed
CLOSE_PATIENCE_SECONDS = 120  # long enough for a takeover: the day's fits can wait, as alerts cannot


class Delayed:
    """The highest value that was seen at least `seconds` ago."""

    def __init__(self, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._seconds, self._clock = seconds, clock
        self._waiting: deque[tuple[float, int]] = deque()
        self._highest = self._value = NEVER

    def observe(self, value: int) -> None:
        if value > self._highest:
            self._highest = value
            self._waiting.append((self._clock(), value))

    def value(self) -> int:
        while self._waiting and self._clock() - self._waiting[0][0] >= self._seconds:
            self._value = self._waiting.popleft()[1]
        return self._value


def credible(
    standings: Sequence[PartitionStatus], wall: Callable[[], float] = time.time
) -> list[PartitionStatus]:
    """Without partitions that are in the future, as one is whose only ticker has a wrong clock."""
    limit = wall() / 60 + NEAR_MINUTES
    present = [standing for standing in standings if standing.minute <= limit]
    return present if any(standing.minute > NEVER for standing in present) else list(standings)


def proven_minute(standings: Sequence[PartitionStatus]) -> int:
    """The latest minute that one partition has taken, or that most of those with bars have come to."""
    taken = max(standing.minute for standing in standings)
    reached = sorted(max(standing.minute, standing.claimed) for standing in standings)
    reached = [minute for minute in reached if minute > max(taken - LONG_WEEKEND_MINUTES, NEVER)]
    return max(taken, reached[(len(reached) - 1) // 2]) if reached else taken


class Waiting:
    """The market goes as far as its slowest partition, but not for ever.

    A partition with bars still to read is catching up, and is waited for. One with none is quiet: it gets
    the grace once, and is then left out until it speaks again. In a live stream a partition that has bars
    to read and says nothing has lost its worker, and gets only the grace too.
    """

    def __init__(
        self,
        partitions: int,
        grace_seconds: float,
        clock: Callable[[], float] = time.monotonic,
        wall: Callable[[], float] = time.time,
    ) -> None:
        self._grace_seconds, self._clock, self._wall = grace_seconds, clock, wall
        self._closed = Delayed(grace_seconds + COMMIT_MARGIN_SECONDS, clock)
        self._settled = Delayed(grace_seconds + COMMIT_MARGIN_SECONDS, clock)
        self._long_settled = Delayed(CLOSE_PATIENCE_SECONDS, clock)
        self._last_close = NEVER, 0.0  # the latest that any partition has made, and when that was seen
        self._heard_at = [clock()] * partitions
        self._quiet_at: dict[int, int] = {}  # the offset at which a partition used up its grace

    def heard(self, partition: int) -> None:
        self._heard_at[partition] = self._clock()

    def horizon(self, standings: Sequence[PartitionStatus], ends: Sequence[int]) -> Watermark:
        leaders = credible(standings, self._wall)
        minute = max(s.minute for s in leaders)
        lead = Watermark(max(s.progress.closed for s in leaders), max(s.progress.settled for s in leaders))
        # The grace runs from the first sign that an interval is over, not from the first report on it.
        self._closed.observe(max(lead.closed, minute + 1))
        self._settled.observe(lead.settled)
        self._long_settled.observe(lead.settled)
        if lead.settled > self._last_close[0]:
            self._last_close = lead.settled, self._clock()
        live = abs(self._wall() / 60 - minute) <= LIVE_MINUTES
        # Held bars that the market has passed are about to be taken.
        backlogs = [
            end > s.offset or NEVER < s.held <= minute for s, end in zip(standings, ends, strict=True)
        ]
        reach = [self._reach(p, s, backlogs[p], lead, live) for p, s in enumerate(standings)]
        return Watermark(
            min(lead.closed, *(r.closed for r in reach)), min(lead.settled, *(r.settled for r in reach))
        )

    def _reach(
        self, partition: int, standing: PartitionStatus, has_backlog: bool, lead: Watermark, live: bool
    ) -> Watermark:
        """How far the market may go as far as this partition is concerned."""
        closed, settled = standing.progress.closed, standing.progress.settled
        overdue = min(self._closed.value(), lead.closed)
        if has_backlog:
            if live and self._clock() - self._heard_at[partition] > self._grace_seconds:
                return Watermark(max(closed, overdue), max(settled, self._long_settled.value()))
            return standing.progress
        if standing.open_until > NEVER and not live:
            return standing.progress  # its worker will close its intervals by the market's time
        if overdue > closed:
            self._quiet_at[partition] = standing.offset
        quiet = self._quiet_at.get(partition) == standing.offset
        if standing.open_until > NEVER:
            # It may have put off its close for a ticker whose bars come late.
            close, seen_at = self._last_close
            put_off = standing.open_until - close
            if put_off > MAX_WAIT_MINUTES or self._clock() - seen_at >= 60 * put_off + CLOSE_PATIENCE_SECONDS:
                settled = max(settled, self._long_settled.value())
        else:
            settled = lead.settled if quiet else max(settled, self._settled.value())
        return Watermark(lead.closed if quiet else closed, settled)
