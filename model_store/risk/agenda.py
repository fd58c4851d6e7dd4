"""Places known events on the sessions that they move."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import NamedTuple

from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent, Schedule
from stream.calendars.session import Session

# An event is felt from the session before its own to the second after it.
LAGS = (-1, 0, 1, 2)

_LOOK_BACK = dt.timedelta(days=21)  # holds the last few sessions, whatever the holidays
_DAY = dt.timedelta(days=1)


class Kind(NamedTuple):
    """Events that share one effect."""

    name: str
    of_ticker: bool  # not of the whole market
    at_night: bool  # comes while the market is shut

    @property
    def is_earnings(self) -> bool:
        return self.of_ticker and "earnings" in self.name


class Due(NamedTuple):
    kind: Kind
    symbol: str  # empty for the whole market
    offset: int  # from today to the first session that closes after it
    unsure: bool  # only its date is known: if it comes after the close, its session is the next


@dataclass(frozen=True)
class Agenda:
    """A schedule, and the sessions: a calendar's, or a daily file's own `dates`, which have no hours."""

    schedule: Schedule = field(default_factory=Schedule)
    calendar: Calendar | None = None
    dates: Sequence[dt.date] = ()

    def round_the_clock(self, today: dt.date) -> bool:
        return self.calendar is not None and next(self.calendar.sessions(today)).round_the_clock

    def last_session_between(self, first: dt.date, last: dt.date) -> dt.date | None:
        """Neither of the two counts."""
        if self.calendar is None or last - first <= _DAY:
            return None
        sessions = self.calendar.sessions(max(first + _DAY, last - _LOOK_BACK))
        return max(takewhile(last.__gt__, (session.date for session in sessions)), default=None)

    def around(self, today: dt.date, days_ahead: int) -> list[Due]:
        """The events that are felt today or in the next `days_ahead` sessions."""
        if not len(self.schedule):
            return []
        sessions = self._sessions(today, days_ahead - LAGS[0])
        dates = [session.date for session in sessions] or self.dates
        now, closes = bisect_left(dates, today), [session.close for session in sessions]
        last = min(now + days_ahead - LAGS[0], len(dates) - 1)
        found = set()
        for event in self.schedule.between(max(today - _LOOK_BACK, dates[0]), dates[last] + _DAY):
            timed = event.minute is not None and bool(sessions)
            index = bisect_right(closes, event.minute or 0) if timed else bisect_left(dates, event.date)
            if now - LAGS[-1] - 1 <= index <= last:
                found.add(_due(event, index - now, dates[index], sessions[index] if timed else None))
        return sorted(due for due in found if not (due.unsure and _is_timed_too(due, found)))

    def _sessions(self, today: dt.date, following: int) -> list[Session]:
        if self.calendar is None:
            return []
        past = takewhile(lambda session: session.date <= today, self.calendar.sessions(today - _LOOK_BACK))
        return [*past, *islice(self.calendar.sessions(today + _DAY), following)]


def _due(event: KnownEvent, offset: int, date: dt.date, session: Session | None) -> Due:
    """With a date alone, a ticker's event is taken to come outside the session, and the market's within."""
    of_ticker, unsure = event.symbol is not None, False
    if session is not None and event.minute is not None:
        at_night = event.minute < session.open
    else:
        at_night, unsure = of_ticker or event.date < date, of_ticker and event.date == date
    return Due(Kind(event.name.lower(), of_ticker, at_night), event.symbol or "", offset, unsure)


def _is_timed_too(due: Due, others: set[Due]) -> bool:
    """Two files may list one event, the one with its time and the other without."""
    sure = due._replace(unsure=False)
    in_session = sure._replace(kind=due.kind._replace(at_night=False))
    return not others.isdisjoint([sure, sure._replace(offset=due.offset + 1), in_session])
