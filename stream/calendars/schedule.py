"""Events that are known in advance, such as releases and earnings."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from stream.calendars.calendar import Calendar
from stream.calendars.session import Session


class KnownEvent(NamedTuple):
    date: dt.date  # in the market's own time zone
    name: str
    symbol: str | None = None  # None for the whole market
    minute: int | None = None  # since 1970 UTC; None if only the date is known


class Schedule:
    ARGUMENTS = tuple[list[KnownEvent]]

    def __init__(self, events: Iterable[KnownEvent] = ()) -> None:
        self._events = sorted(set(events), key=lambda e: (e.date, e.minute or 0, e.name, e.symbol or ""))
        self._dates = [event.date for event in self._events]
        self.symbols = frozenset(event.symbol for event in self._events if event.symbol)

    def arguments(self) -> tuple[list[KnownEvent]]:
        return (self._events,)

    def __len__(self) -> int:
        return len(self._events)

    def between(self, first: dt.date, last: dt.date) -> list[KnownEvent]:
        """The events dated `first` to `last`, in order of time."""
        return self._events[bisect_left(self._dates, first) : bisect_right(self._dates, last)]


def session_before(calendar: Calendar, session: Session) -> Session:
    back = 1
    while (found := calendar.session_from(session.open - back)).close >= session.close:
        back += 360
    while (following := calendar.session_from(found.close)).close < session.close:
        found = following
    return found
