"""When a steady market stops, in history too, time waits a while: the vendor may be at fault."""

import datetime as dt
from collections.abc import Sequence
from itertools import takewhile

from stream.calendars.calendar import Calendar
from stream.feeds.history.requests import History
from stream.feeds.minutes import MEMORY_MINUTES, Minutes
from stream.feeds.report import Report

BREAK_MINUTES = 10  # a silence so long, at the same time on an earlier day, is the market's habit
_SAMPLE = 5  # tickers whose earlier days are looked at


class Standstill:
    def __init__(self, calendar: Calendar, minutes: Minutes, history: History, report: Report) -> None:
        self._calendar, self._minutes, self._history, self._report = calendar, minutes, history, report
        self._empty_until = 0  # the end of the last minute for which history was found empty

    async def begins(self, symbols: Sequence[str]) -> bool:
        """Call when history has nothing for the current minute. Says whether time should wait."""
        minute = self._minutes.current
        if not (self._minutes.has_stopped() and self._calendar.is_open(minute)):
            return False
        if await self._is_a_break(symbols[:_SAMPLE], minute):
            time = dt.datetime.fromtimestamp(60 * minute, self._calendar.zone)
            self._report.warn(
                f"Trading stops at {time:%H:%M}, as it did on an earlier day: a break that the calendar "
                "lacks. A new store can be given the market's own --hours."
            )
            return False
        self._empty_until = minute + 1
        return True

    async def lasts(self, symbols: Sequence[str], due: int) -> bool:
        """Asks history again once a minute. A new socket could not help: history has no bars either."""
        current = self._minutes.current
        if self._empty_until <= current or not self._minutes.has_stopped():
            return False
        if due - current > MEMORY_MINUTES or not self._calendar.is_open(max(due - 5, current)):
            return False
        if due > self._empty_until:
            self._empty_until = due
            if await self._history.fetch(symbols, current, due):
                self._empty_until = 0
                return False
            self._report.warn(
                "The vendor has no bars for any ticker, though the market should be open. Waiting for it.",
                passing=True,
            )
        return True

    async def _is_a_break(self, symbols: Sequence[str], minute: int) -> bool:
        """Looks at the day before, and at a week ago, since some markets have other hours on Fridays."""
        today = self._calendar.session_from(minute)
        sessions = self._calendar.sessions(today.date - dt.timedelta(days=7))
        opens = [s.open for s in takewhile(lambda s: s.date < today.date, sessions)]
        for earlier in dict.fromkeys(opens[-1:] + opens[:1]):
            then = earlier + minute - today.open
            bars = await self._history.fetch(symbols, then - BREAK_MINUTES, then + BREAK_MINUTES)
            if bars and all(bar.minute < then for bar in bars):
                return True
        return False
