"""Names the stretches of trading for which a vendor gave no history."""

import datetime as dt
from collections.abc import Container, Iterable, Sequence

import numpy as np

from stream.calendars.calendar import Calendar
from stream.feeds.adapter import Bar

HOLE_MINUTES = 180  # of trading; a shorter silence may be only a quiet ticker
_SHOWN = 5


class Shortfall:
    def __init__(self, calendar: Calendar, start: int, end: int) -> None:
        self._zone, self._start, self._end = calendar.zone, start, end
        # The trading minutes before each minute.
        self._traded: list[int] = np.cumsum([0, *map(calendar.is_open, range(start, end))]).tolist()
        self._next: dict[str, int] = {}
        self._holes: dict[str, tuple[int, int, int]] = {}  # the longest: its length, start and end

    def add(self, bars: Iterable[Bar]) -> None:
        """Bars in time order."""
        for bar in bars:
            if self._start <= bar.minute < self._end:
                self._reach(bar.symbol, bar.minute)

    def without_bars(self, symbols: Iterable[str]) -> list[str]:
        """Those that have had none, in a time long enough to tell."""
        return [s for s in symbols if s not in self._next] if self._traded[-1] >= HOLE_MINUTES else []

    def words(self, symbols: Sequence[str], declined: Container[str]) -> str:
        """Each ticker's longest hole, if it is long or the vendor has `declined` a request for the ticker."""
        tickers: dict[tuple[int, int, int], list[str]] = {}
        for symbol in symbols:
            self._reach(symbol, self._end)
            hole = self._holes.get(symbol)
            if hole and (hole[0] >= HOLE_MINUTES or symbol in declined):
                tickers.setdefault(hole, []).append(symbol)
        holes = sorted(tickers, reverse=True)
        parts = [
            f"{listed(tickers[h])} from {self._time(h[1])} to {self._time(h[2])}" for h in holes[:_SHOWN]
        ]
        others = sum(len(tickers[hole]) for hole in holes[_SHOWN:])
        return "; ".join(parts) + (f"; and shorter stretches of {others:,} more" if others else "")

    def _reach(self, symbol: str, minute: int) -> None:
        first = self._next.get(symbol, self._start)
        length = self._traded[minute - self._start] - self._traded[min(first, self._end) - self._start]
        if length > 0:
            self._holes[symbol] = max((length, first, minute), self._holes.get(symbol, (0, 0, 0)))
        self._next[symbol] = minute + 1

    def _time(self, minute: int) -> str:
        return f"{dt.datetime.fromtimestamp(60 * minute, self._zone):%Y-%m-%d %H:%M %Z}"


def listed(symbols: Sequence[str]) -> str:
    more = f" and {len(symbols) - _SHOWN:,} more" if len(symbols) > _SHOWN else ""
    return ", ".join(symbols[:_SHOWN]) + more
