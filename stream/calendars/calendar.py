"""Trading calendars: the exchanges of exchange-calendars, FX and 24/7."""

from __future__ import annotations

import datetime as dt
import difflib
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from stream.calendars.exchanges import Hours, exchange_hours, exchange_zone
from stream.errors import InputError

if TYPE_CHECKING:
    from stream.calendars.session import Session


_EPOCH = dt.date(1970, 1, 1)
_ROUND_THE_CLOCK = {"FX": "America/New_York", "24/7": "UTC"}


class Calendar:
    """The sessions of one market. Years are loaded as the data reaches them, so the range has no end."""

    def __init__(self, name: str = "XNYS", interval: int = 5, closures: Iterable[dt.date] = ()) -> None:
        self.name = canonical_name(name)
        self.interval = interval
        self._closures = frozenset(closures)
        self._years: dict[int, tuple[list[Session], list[int]]] = {}

    @property
    def zone(self) -> ZoneInfo:
        """The market's own time zone."""
        return ZoneInfo(_ROUND_THE_CLOCK.get(self.name) or exchange_zone(self.name))

    @property
    def days_per_year(self) -> int:
        """For annualizing."""
        return 365 if self.name == "24/7" else 252

    def session_from(self, minute: int) -> Session:
        """The session in progress at `minute`, or else the next one."""
        year = (_EPOCH + dt.timedelta(days=minute // 1440 - 1)).year
        while True:
            sessions, closes = self._year(year)
            index = bisect_right(closes, minute)
            if index < len(sessions):
                return sessions[index]
            year += 1

    def is_open(self, minute: int) -> bool:
        session = self.session_from(minute)
        return session.open <= minute and not session.break_start <= minute < session.break_end

    def sessions(self, first: dt.date) -> Iterator[Session]:
        """Every session dated `first` or later, without end."""
        session = self.session_from(((first - _EPOCH).days - 1) * 1440)
        while True:
            if session.date >= first:
                yield session
            session = self.session_from(session.close)

    def _year(self, year: int) -> tuple[list[Session], list[int]]:
        if year not in self._years:
            from stream.calendars.session import Session  # brings NumPy, which --help can do without

            always = self.name in _ROUND_THE_CLOCK
            hours = _clock_hours(self.name, year) if always else exchange_hours(self.name, year)
            lengths = Counter(close - start - (resume - pause) for _, start, close, pause, resume in hours)
            full = lengths.most_common(1)[0][0]
            sessions = [Session(*h, self.interval, full, always) for h in hours if h[0] not in self._closures]
            self._years[year] = sessions, [s.close for s in sessions]
        return self._years[year]


def canonical_name(name: str) -> str:
    """The calendar's own name for `name`, which may be an alias such as NYSE."""
    wanted = name.strip().upper()
    if wanted in _ROUND_THE_CLOCK or wanted == "XNYS":
        return wanted
    import exchange_calendars

    known = {n.upper(): n for n in exchange_calendars.get_calendar_names()}
    if wanted in known:
        return str(exchange_calendars.resolve_alias(known[wanted]))
    near = difflib.get_close_matches(wanted, [*known, *_ROUND_THE_CLOCK], n=3)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise InputError(f"Unknown calendar {name!r}: use an exchange code such as XNYS, or FX, or 24/7.{hint}")


def _clock_hours(name: str, year: int) -> list[Hours]:
    zone = ZoneInfo(_ROUND_THE_CLOCK[name])
    day_ends = dt.timedelta(hours=17 if name == "FX" else 24)

    def close_of(day: dt.date) -> int:
        return int((dt.datetime.combine(day, dt.time(), zone) + day_ends).timestamp()) // 60

    hours = []
    for ordinal in range(dt.date(year, 1, 1).toordinal(), dt.date(year + 1, 1, 1).toordinal()):
        day = dt.date.fromordinal(ordinal)
        if name == "24/7" or day.weekday() < 5:
            close = close_of(day)
            hours.append((day, close_of(day - dt.timedelta(days=1)), close, close, close))
    return hours
