"""Trading calendars: the exchanges of exchange-calendars, FX and 24/7."""

from __future__ import annotations

import datetime as dt
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from stream.calendars.exchanges import Hours, exchange_hours, exchange_zone
from stream.calendars.names import ROUND_THE_CLOCK, canonical_name
from stream.calendars.own_hours import DAY, OwnHours, Span, minute_at
from stream.calendars.zones import Zone, require_zone
from stream.errors import InputError

if TYPE_CHECKING:
    from stream.calendars.session import Session


_EPOCH = dt.date(1970, 1, 1)
_HALF_DAY_MINUTES = 120  # a close that is this much earlier than usual moves the user's own close too


class Calendar:
    """The sessions of one market. Years are loaded as the data reaches them, so the range has no end."""

    def __init__(
        self,
        name: str = "XNYS",
        interval: int = 5,
        closures: Iterable[dt.date] = (),
        *,
        hours: OwnHours | None = None,
        extra_days: Mapping[dt.date, OwnHours | None] | None = None,
        closing_auction: bool = False,
    ) -> None:
        """`hours` replace the market's on all its days. An extra day may have hours of its own."""
        self.name = canonical_name(name)
        self.interval = interval
        self.own_hours, self.closing_auction = hours, closing_auction
        self._closures, self._extra_days = frozenset(closures), extra_days or {}
        self._years: dict[int, tuple[list[Session], list[int]]] = {}

    @property
    def zone(self) -> ZoneInfo:
        """The market's own time zone, or the one that the user's hours name."""
        zone = self._zone_of(self.own_hours)
        return zone.base if isinstance(zone.base, ZoneInfo) and not zone.shift_seconds else self._market_zone

    @property
    def _market_zone(self) -> ZoneInfo:
        return ZoneInfo(ROUND_THE_CLOCK.get(self.name) or exchange_zone(self.name))

    @property
    def days_per_year(self) -> int:
        """For annualizing."""
        return 365 if self.name == "24/7" else 252

    def session_from(self, minute: int) -> Session:
        """The session in progress at `minute`, or else the next one."""
        year = (_EPOCH + dt.timedelta(days=minute // DAY - 1)).year
        while True:
            sessions, closes = self._year(year)
            index = bisect_right(closes, minute)
            if index < len(sessions):
                return sessions[index]
            year += 1

    def is_open(self, minute: int) -> bool:
        session = self.session_from(minute)
        breaks = [(session.break_start, session.break_end), *session.pauses]
        return session.open <= minute and not any(start <= minute < end for start, end in breaks)

    def sessions(self, first: dt.date) -> Iterator[Session]:
        """Every session dated `first` or later, without end."""
        session = self.session_from(((first - _EPOCH).days - 1) * DAY)
        while True:
            if session.date >= first:
                yield session
            session = self.session_from(session.close)

    def _year(self, year: int) -> tuple[list[Session], list[int]]:
        if year not in self._years:
            from stream.calendars.session import Session  # brings NumPy, which --help can do without

            own = self.own_hours
            always = own.fills_the_day if own else self.name in ROUND_THE_CLOCK
            days = {day: _breaks(spans) for day, spans in self._spans(year).items()}
            lengths = Counter(
                close - start - (end - pause) for (start, close, pause, end), _ in days.values()
            )
            full = lengths.most_common(1)[0][0] + self.closing_auction
            sessions = [
                Session(day, *times, self.interval, full, always, pauses, self.closing_auction)
                for day, (times, pauses) in days.items()
            ]
            for session, following in pairwise(sessions):
                if following.open < session.close:
                    raise InputError(
                        f"With these hours, {following.date} would open before {session.date} closes."
                    )
            self._years[year] = sessions, [s.close for s in sessions]
        return self._years[year]

    def _spans(self, year: int) -> dict[dt.date, list[Span]]:
        """When each day of the year trades, in order of date."""
        days = self._published(year)
        extra = {day: hours for day, hours in self._extra_days.items() if day.year == year}
        if not self.own_hours and not extra:
            return days
        usual = self._usual_hours(days)
        for day in extra.keys() - days.keys():
            nearest = sorted(days, key=lambda other: abs(other - day))[:9]  # hours can change with the season
            days[day] = self._usual_hours({d: days[d] for d in nearest}).on(day, self._zone_of(None))
        # Where the market's own week opens on Sunday evening, so does a night session. Elsewhere, as in
        # Taipei and Shanghai, Monday's night session is on Friday.
        after_trading = usual.spans[0][0] >= 0 and self.own_hours and self.own_hours.spans[0][0] < 0
        before = max(self._published(year - 1)) if after_trading else None
        placed = {}
        for day in sorted(days):
            spans = days[day]
            if hours := extra.get(day):
                spans = hours.on(day, self._zone_of(hours if hours.zone else self.own_hours), before)
            elif hours := self.own_hours:
                usual_close = minute_at(day, usual.spans[-1][1], self._zone_of(None))
                spans = _on_half_day(hours.on(day, self._zone_of(hours), before), spans[-1][1], usual_close)
            if spans:
                placed[day] = spans
            before = before and day
        return placed

    def _published(self, year: int) -> dict[dt.date, list[Span]]:
        hours = (_clock_hours if self.name in ROUND_THE_CLOCK else exchange_hours)(self.name, year)
        return {
            day: [(start, pause), (resume, close)] if pause < close else [(start, close)]
            for day, start, close, pause, resume in hours
            if day not in self._closures
        }

    def _usual_hours(self, days: Mapping[dt.date, list[Span]]) -> OwnHours:
        zone = self._market_zone

        def on_the_clock(day: dt.date, minute: int) -> int:
            since = dt.datetime.fromtimestamp(60 * minute, zone) - dt.datetime.combine(day, dt.time(), zone)
            return since // dt.timedelta(minutes=1)

        seen = Counter(
            tuple((on_the_clock(day, start), on_the_clock(day, end)) for start, end in spans)
            for day, spans in days.items()
        )
        return OwnHours(seen.most_common(1)[0][0])

    def _zone_of(self, hours: OwnHours | None) -> Zone:
        return require_zone(hours.zone) if hours and hours.zone else Zone(self._market_zone)


def _on_half_day(spans: list[Span], close: int, usual_close: int) -> list[Span]:
    """Own hours end when the market does, or as long after it as they usually do."""
    if usual_close - close < _HALF_DAY_MINUTES:
        return spans
    last = close + max(spans[-1][1] - usual_close, 0)
    return [(start, min(end, last)) for start, end in spans if start < last]


def _breaks(spans: list[Span]) -> tuple[tuple[int, int, int, int], tuple[Span, ...]]:
    """The open, the close and the longest break, as a session has them; and the other breaks."""
    start, close = spans[0][0], spans[-1][1]
    gaps = [(span[1], after[0]) for span, after in pairwise(spans)]
    longest = max(gaps, key=lambda gap: gap[1] - gap[0], default=(close, close))
    return (start, close, *longest), tuple(gap for gap in gaps if gap != longest and gap[0] < gap[1])


def _clock_hours(name: str, year: int) -> list[Hours]:
    zone = ZoneInfo(ROUND_THE_CLOCK[name])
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
