"""Whether the market is open, and how stale the feed is. Nights, weekends and lunch breaks do not count."""

import datetime as dt
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.support.arrays import Floats

Mode = Literal["live", "replay", "simulated", "stored"]  # the last only reads a store

_SESSIONS_COUNTED = 10
_PACED_PATIENCE_SECONDS = 10.0


@dataclass(frozen=True)
class Progress:
    """How far the stream has come. Minutes are stream time, the rest is wall time."""

    started_at: float
    minute: int | None = None
    bar_minute: int | None = None  # of the newest bar
    bar_arrived_at: float | None = None


@dataclass(frozen=True)
class Timing:
    now: float | None  # the wall clock when live, otherwise the stream's time
    market: Literal["open", "break", "closed"]
    changes_at: float | None
    feed: Literal["waiting", "ok", "stale"]
    feed_age_seconds: float
    behind_seconds: float


@dataclass(frozen=True)
class Clock:
    calendar: Calendar
    mode: Mode
    speed: float
    stale_seconds: float

    def timing(self, progress: Progress, wall: float) -> Timing:
        reached, newest = _end_of(progress.minute), _end_of(progress.bar_minute)
        now = wall if self.mode == "live" else reached or newest
        if now is None:
            return Timing(None, "closed", None, "waiting", 0.0, 0.0)
        market, changes_at = self._market(now)
        if self.mode == "live":
            age = self.trading_seconds(newest or progress.started_at, wall)
            behind = self.trading_seconds(reached or progress.started_at, wall)
            stale = age > self.stale_seconds
        elif self.mode == "stored":  # whoever writes the store answers for the feed
            return Timing(now, market, changes_at, "ok", 0.0, 0.0)
        else:  # the replay is the market, so it is never behind; it can only stop
            age = wall - (progress.bar_arrived_at or progress.started_at) if market == "open" else 0.0
            behind = 0.0
            stale = age > max(self.stale_seconds / (self.speed or np.inf), _PACED_PATIENCE_SECONDS)
        if stale and (market == "open" or newest):
            return Timing(now, market, changes_at, "stale", age, behind)
        return Timing(now, market, changes_at, "ok" if newest else "waiting", age, behind)

    def local_date(self) -> dt.date | None:
        """The date at the market now, unless the stream has a time of its own."""
        return (
            dt.datetime.fromtimestamp(time.time(), self.calendar.zone).date() if self.mode == "live" else None
        )

    def trading_seconds(self, start: float, end: float) -> float:
        """Beyond ten sessions, where precision is of no use, all time counts."""
        total, at = 0.0, start
        for _ in range(_SESSIONS_COUNTED):
            session = self.calendar.session_from(int(at // 60))
            if at >= end or session.open * 60 >= end:
                return total
            before, after = trading_minutes(session, [at / 60, end / 60])
            total += float(after - before) * 60
            at = session.close * 60
        return total + max(end - at, 0)

    def _market(self, now: float) -> tuple[Literal["open", "break", "closed"], float]:
        minute = int(now // 60)
        session = self.calendar.session_from(minute)
        if minute < session.open:
            return "closed", session.open * 60
        if session.break_start <= minute < session.break_end:
            return "break", session.break_end * 60
        return "open", (session.break_start if minute < session.break_start else session.close) * 60


def trading_minutes(session: Session, minute: ArrayLike) -> Floats:
    """How many of the session's trading minutes lie before `minute`."""
    at = np.clip(np.asarray(minute, float), session.open, session.close)
    return at - session.open - (np.clip(at, session.break_start, session.break_end) - session.break_start)


def _end_of(minute: int | None) -> float | None:
    return None if minute is None else (minute + 1) * 60.0
