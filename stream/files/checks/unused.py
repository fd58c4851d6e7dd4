"""Names each ticker, and each day, of which no bar lies in trading hours."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable

import numpy as np

from stream.bars import BarBatch
from stream.calendars.calendar import Calendar
from stream.files.checks.hours import trading_spans
from stream.support.arrays import Bools, Ints

_SHOWN = 8


class UnusedCheck:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar, self._zone = calendar, calendar.zone
        self._used: set[str] = set()
        self._unused: set[str] = set()
        self._days_used: set[dt.date] = set()
        self._days_outside: Counter[dt.date] = Counter()  # bars by the market's own date
        self._first_last: dict[dt.date, tuple[int, int]] = {}  # of those bars
        self._bars = 0
        self._told: set[dt.date] = set()

    def see(self, bars: BarBatch, *, in_order: bool) -> None:
        if not in_order:
            bars = bars[np.argsort(bars.minute, kind="stable")]
        minute, row = bars.minute, 0
        inside: list[tuple[int, int]] = []
        self._bars += len(bars)
        while row < len(minute):
            session = self._calendar.session_from(int(minute[row]) - 1)
            if trading_spans(session)[-1][1] <= minute[row]:
                session = self._calendar.session_from(int(minute[row]))
            for span in trading_spans(session):
                start, stop = minute.searchsorted(span).tolist()
                self._count_outside(minute[row:start])
                if start < stop:
                    inside.append((start, stop))
                    self._days_used |= {self._date(minute[start]), self._date(minute[stop - 1])}
                row = max(row, stop)
        self._note_tickers(bars, inside)

    def warnings(self, rejected: Iterable[str] = (), *, ended: bool = True, days: bool = True) -> list[str]:
        """What has not been told yet. Until the input has `ended`, the latest day may still see trading."""
        name, notes = self._calendar.name, []
        unused = sorted(self._days_outside.keys() - self._days_used - self._told)
        if not ended and unused and unused[-1] >= max(self._days_used, default=unused[-1]):
            unused.pop()
        self._told |= set(unused)
        closed = [day for day in unused if self._is_extra_day(day)]
        # Where nothing at all was used the run fails, and only a day of real trading is worth naming.
        if closed and (days if self._used else self._count(closed) >= 30):
            notes.append(
                f"No bar of {self._days(closed)} was used, because {name} is closed then. If the market "
                f"traded, add --trading-day {closed[0]}{' and so on' * (len(closed) > 1)}."
            )
        if not self._used:
            return notes
        outside = f"all lie outside the hours of {name}"
        if days and (others := [day for day in unused if day not in closed]):
            notes.append(
                f"No bar of {self._days(others)} was used: {outside}, as do "
                f"{self._days_outside.total() / self._bars:.0%} of all bars. To use them, give --hours."
            )
        if ended and (tickers := sorted(self._unused - self._used)):
            notes.append(f"No bar of {_listed(tickers)} was used: {outside}. Check --calendar and --hours.")
        if ended and (tickers := sorted(set(rejected) - self._used - self._unused)):
            notes.append(f"No bar of {_listed(tickers)} was used: every record was rejected.")
        return notes

    def _note_tickers(self, bars: BarBatch, inside: list[tuple[int, int]]) -> None:
        if self._used.issuperset(bars.symbols):
            return
        used: Bools = np.zeros(len(bars.symbols), bool)
        for start, stop in inside:
            used[bars.code[start:stop]] = True
            if used.all():
                break
        self._used.update(bars.symbols[code] for code in np.flatnonzero(used).tolist())
        if not self._used.issuperset(bars.symbols):
            edges = [0, *(edge for span in inside for edge in span), len(bars)]
            outside = np.concatenate([bars.code[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True)])
            self._unused.update(bars.symbols[code] for code in np.flatnonzero(np.bincount(outside)).tolist())

    def _count_outside(self, minute: Ints) -> None:
        while len(minute):
            day = self._date(minute[0])
            midnight = dt.datetime.combine(day + dt.timedelta(days=1), dt.time(), self._zone)
            count = max(int(minute.searchsorted(int(midnight.timestamp()) // 60)), 1)
            self._days_outside[day] += count
            first, last = self._first_last.get(day, (int(minute[0]), 0))
            self._first_last[day] = min(first, int(minute[0])), max(last, int(minute[count - 1]))
            minute = minute[count:]

    def _is_extra_day(self, day: dt.date) -> bool:
        """Whether the market is closed, yet bars came in its usual hours. A night's tail is no such day."""
        session, (first, last) = next(self._calendar.sessions(day)), self._first_last[day]
        shift = (session.date - day).days * 1440
        return shift > 0 and last >= session.open - shift and first < session.close - shift

    def _date(self, minute: int) -> dt.date:
        return dt.datetime.fromtimestamp(60 * int(minute), self._zone).date()

    def _count(self, days: list[dt.date]) -> int:
        return sum(self._days_outside[day] for day in days)

    def _days(self, days: list[dt.date]) -> str:
        return f"{_listed(list(map(str, days)))} ({self._count(days):,} set aside)"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more
