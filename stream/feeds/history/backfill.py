"""Fetches a long time for many tickers: a stretch at a time, showing progress and naming what is lacking."""

from collections.abc import AsyncIterator, Sequence
from operator import attrgetter

from stream.calendars.calendar import Calendar
from stream.feeds.adapter import Adapter, Bar
from stream.feeds.history.requests import Clock, History
from stream.feeds.history.shortfall import Shortfall, listed
from stream.feeds.report import Report

MAX_STRETCH_BARS = 1_000_000  # minutes times tickers that are in memory at once


class Backfill:
    def __init__(
        self, adapter: Adapter, calendar: Calendar, history: History, report: Report, clock: Clock
    ) -> None:
        self._adapter, self._calendar, self._history = adapter, calendar, history
        self._report, self._clock = report, clock

    def start(self, now_seconds: float) -> int:
        """Where a new ticker's history begins: at an open, since a first day should be whole."""
        now, calendar = int(now_seconds) // 60, self._calendar
        wanted = min(calendar.session_from(now - 1440 * self._adapter.settings.backfill_days).open, now)
        if (start := self.offered(wanted)) > wanted:
            session = calendar.session_from(start)
            return session.open if session.open >= start else calendar.session_from(session.close).open
        return start

    def offered(self, minute: int) -> int:
        """`minute`, or the first later one that the vendor still has."""
        if (days := self._adapter.history_days) is None:
            return minute
        oldest = int(self._clock.now()) // 60 - 1440 * days + 60  # an hour's margin for the requests
        if minute < oldest:
            self._report.warn(f"The vendor keeps only {days} days of minutes, so history starts after that.")
        return max(minute, oldest)

    async def stretches(
        self, symbols: Sequence[str], start: int, end: int, *, new: bool, shown: bool = True
    ) -> AsyncIterator[tuple[int, list[Bar]]]:
        """The end of each stretch, and its bars in time order. `new` tickers have had no bars before."""
        step = min(self._adapter.page_minutes, max(MAX_STRETCH_BARS // len(symbols), 60))
        shortfall = Shortfall(self._calendar, start, end)
        self._history.excuses.clear()
        detail = "Fetching history." if new else "Fetching what was missed."
        for first in range(start, end, step):
            if shown:
                progress = round((first - start) / (end - start), 2)
                self._report.update(state="backfilling", detail=detail, progress=progress)
            last = min(first + step, end)
            bars = sorted(await self._history.fetch(symbols, first, last), key=attrgetter("minute"))
            shortfall.add(bars)
            yield last, bars
        self._name(shortfall, [symbol for symbol in symbols if symbol not in self._history.unknown], new=new)

    def _name(self, shortfall: Shortfall, symbols: list[str], *, new: bool) -> None:
        excuses = self._history.excuses

        def said_of(tickers: Sequence[str]) -> str:
            return next((f" It says: {excuses[s]}." for s in tickers if s in excuses), "")

        # One whose requests fail has been named already.
        barren = shortfall.without_bars(symbols) if new else []
        if unnamed := [symbol for symbol in barren if symbol not in self._report.status.refused]:
            self._report.refuse(unnamed, "The vendor has no bars for it")
            self._report.warn(
                f"The vendor has no bars for {listed(unnamed)}. Is that how it spells them?{said_of(unnamed)}"
            )
        others = sorted(set(symbols).difference(barren))
        if holes := shortfall.words(others, declined=excuses):
            self._report.warn(f"The vendor has no history for {holes}.{said_of(others)}")
