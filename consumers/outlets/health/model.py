"""The monitor's health, as the dashboard, the status, the metrics, the probes and the messages read it."""

import datetime as dt
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from consumers.engine.update import Update
from consumers.outlets.read_model.clock import Clock, Progress, Timing
from stream.feeds.status import FeedStatus

T = TypeVar("T")
TroubleKind = Literal["stuck", "stalled", "set_aside", "stale"]  # a cause stands before its effect

_WINDOW_SECONDS = 75.0  # holds at least one minute's bars
_LASTING_SECONDS = 110.0  # longer than the window, so that one burst of old bars is no trouble
_LEAST_STUCK_SECONDS = 30.0
_LATE = "they came after their day had closed"
_OUTSIDE = "they are outside trading hours"


@dataclass(frozen=True)
class Trouble:
    kind: TroubleKind
    title: str
    text: str


@dataclass(frozen=True)
class Condition:
    timing: Timing
    newest_bar: int | None  # its start, in seconds since 1970
    troubles: tuple[Trouble, ...]  # why alerts may be missing
    problems: dict[str, str]  # by part: why the process is not ready
    connection: FeedStatus | None

    def has(self, kind: TroubleKind) -> bool:
        return any(trouble.kind == kind for trouble in self.troubles)

    @property
    def state(self) -> Literal["blind", "waiting", "ok"]:
        return "blind" if self.troubles else "waiting" if self.timing.feed == "waiting" else "ok"


@dataclass(frozen=True)
class Outage:
    since: float
    title: str
    text: str
    until: float | None = None


class Health:
    """Any thread may tell it something, or ask for the `condition`."""

    def __init__(self, clock: Clock, progress: Callable[[], Progress]) -> None:
        self.clock, self._progress = clock, progress
        self.outages: deque[Outage] = deque(maxlen=20)  # those that are over
        self._lock = threading.Lock()
        self._parts: dict[str, str | None] = {}
        self._beats: dict[str, float] = {}
        self._stalled: str | None = None
        self._connection: FeedStatus | None = None
        self._has_been_live = False
        self._arrivals: deque[tuple[int, Counter[str]]] = deque()  # by second; "" counts the good bars
        self._set_aside_since: float | None = None
        self._scale = min(clock.stale_seconds / 150, 1)

    def publish(self, update: Update) -> None:
        if update.restored or not (update.bars or update.rejected):
            return
        bars, second = update.bars, int(time.time())
        with self._lock:
            self._expire(second)
            if not self._arrivals or self._arrivals[-1][0] != second:
                self._arrivals.append((second, Counter()))
            counts = self._arrivals[-1][1]
            counts.update(record.reason for record in update.rejected)
            good = bars.total() - bars["settled"] - bars["outside_hours"]
            counts.update({"": good, _LATE: bars["settled"], _OUTSIDE: bars["outside_hours"]})

    def set_ready(self, part: str, problem: str | None) -> None:
        self._parts[part] = problem

    def set_connection(self, status: FeedStatus | None) -> None:
        self._connection = status
        self._has_been_live |= status is not None and status.state == "live"

    def set_stalled(self, what: str | None) -> None:
        """Work that other processes have left undone for too long."""
        self._stalled = what

    def beat(self, part: str) -> None:
        """This loop has come round. It counts as stuck if it neither comes again soon nor rests."""
        self._beats[part] = time.monotonic()

    def rest(self, part: str) -> None:
        self._beats.pop(part, None)

    def beating(self, part: str, items: Iterable[T]) -> Iterator[T]:
        """For a loop over `items`."""
        for item in items:
            self.beat(part)
            yield item
        self.rest(part)

    def condition(self) -> Condition:
        now, progress, connection = time.time(), self._progress(), self._connection
        timing = self.clock.timing(progress, now)
        if (
            timing.feed == "stale"
            and connection
            and connection.state == "backfilling"
            and not self._has_been_live
        ):
            timing = replace(timing, feed="waiting")  # history is old by nature
        newest = progress.bar_minute and 60 * progress.bar_minute
        parts = self._parts.copy() or {"engine": "starting"}
        problems = {part: problem for part, problem in parts.items() if problem is not None}
        troubles = (
            self._stuck(),
            Trouble("stalled", "Workers have stalled", self._stalled) if self._stalled else None,
            self._set_aside(now, timing),
            self._stale(timing, newest, problems),
        )
        return Condition(timing, newest, tuple(filter(None, troubles)), problems, connection)

    def moment(self, seconds: float) -> str:
        """In the market's zone, with the date unless that is today's."""
        then, now = (dt.datetime.fromtimestamp(s, self.clock.calendar.zone) for s in (seconds, time.time()))
        return f"{then:%H:%M %Z}" if then.date() == now.date() else f"{then:%Y-%m-%d %H:%M %Z}"

    def _stuck(self) -> Trouble | None:
        for part, last in self._beats.copy().items():
            if (waited := time.monotonic() - last) > max(2 * self.clock.stale_seconds, _LEAST_STUCK_SECONDS):
                text = f"The {part} loop has not moved for {duration(waited)}. Restart jumpwatch."
                return Trouble("stuck", "The monitor is stuck", text)
        return None

    def _set_aside(self, now: float, timing: Timing) -> Trouble | None:
        with self._lock:
            self._expire(now)
            counts = sum((counts for _, counts in self._arrivals), Counter[str]())
            if good := counts.pop("", 0):
                del counts[_OUTSIDE]  # some tickers trade for longer
            if counts.total() <= good or timing.market != "open" or self.clock.mode != "live":
                self._set_aside_since = None
                return None
            since = self._set_aside_since = self._set_aside_since or now
        if now - since < self._scale * _LASTING_SECONDS and timing.feed != "stale":
            return None
        share, reason = counts.total() / (counts.total() + good), counts.most_common(1)[0][0]
        text = f"{share:.0%} of the latest bars were not used. The commonest reason: {reason}."
        return Trouble("set_aside", "Most bars are being set aside", text)

    def _stale(self, timing: Timing, newest: int | None, problems: dict[str, str]) -> Trouble | None:
        if timing.feed != "stale":
            return None
        age, connection = duration(timing.feed_age_seconds), self._connection
        if not newest:
            text = f"Not one bar has come in {age} of trading."
        elif self.clock.mode == "live":
            text = f"The newest bar is from {self.moment(newest)}, and {age} of trading is missing."
        else:
            text = f"The newest bar is from {self.moment(newest)}, and nothing has come for {age}."
        causes = [problem for part, problem in problems.items() if not part.startswith(("alerts", "feed"))]
        if connection and connection.state != "live":
            text += f" The feed {connection.name}: {connection.state}. {connection.detail}".rstrip()
        elif causes:
            text += f" The monitor is not ready: {causes[0].rstrip('.')}."
        return Trouble("stale", "Stale data" if newest else "No data", text)

    def _expire(self, now: float) -> None:
        while self._arrivals and self._arrivals[0][0] < now - 1 - self._scale * _WINDOW_SECONDS:
            self._arrivals.popleft()


def duration(seconds: float) -> str:
    """
    >>> duration(45), duration(231), duration(9000)
    ('45 s', '4 min', '2.5 hours')
    """
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} hours" if seconds < 100 * 3600 else f"{seconds / 86400:,.0f} days"
