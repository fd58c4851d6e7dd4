"""Trading hours as a user writes them, and where they fall on a given day."""

import datetime as dt
import re
from dataclasses import dataclass
from itertools import pairwise

from stream.calendars.zones import Zone, find_zone
from stream.errors import InputError

DAY = 1440
Span = tuple[int, int]  # start and end, in minutes

_TIME = r"(\d\d?)(?:[:.h]?(\d\d))?(?::00)?\s*([ap]m\b)?"
_SPAN = re.compile(rf"[\s,;]*(?:and\s+)?{_TIME}\s*(?:[-–—−~]|to)\s*{_TIME}", re.IGNORECASE)
_EXAMPLE = 'Write them as 09:00-18:25, or "08:45-13:45,15:00-05:00 Asia/Taipei".'


@dataclass(frozen=True)
class OwnHours:
    """Spans in minutes from the midnight that begins the day's date. The evening before is negative.

    >>> OwnHours.parse("08:45-13:45, 15:00-05:00").spans
    ((525, 825), (900, 1740))
    >>> OwnHours.parse("18:00-17:00").spans
    ((-360, 1020),)
    """

    spans: tuple[Span, ...]
    zone: str | None = None  # None for the market's own

    @classmethod
    def parse(cls, text: str, flag: str = "--hours") -> "OwnHours":
        """Spans in the order in which they are traded, and then perhaps a zone."""
        times: list[int] = []
        rest = text
        while match := _SPAN.match(rest):
            start, end = _minute(*match.groups()[:3]), _minute(*match.groups()[3:])
            if start is None or end is None:
                raise InputError(f"{flag}: {match[0].strip(' ,;')!r} is not two times of day. {_EXAMPLE}")
            start = times[-1] + (start - times[-1]) % DAY if times else start % DAY
            times += [start, start + ((end - start) % DAY or DAY)]
            rest = rest[match.end() :]
        zone = rest.strip(" ,;@[]()") or None
        if not times or (zone and not find_zone(zone)):
            fault = f"{zone!r} is neither hours nor a time zone" if times else f"{text!r} names no hours"
            raise InputError(f"{flag}: {fault}. {_EXAMPLE}")
        if times[-1] - times[0] > DAY:
            raise InputError(
                f"{flag}: the spans of {text!r} overlap, or pass 24 hours. Give them in the order of trading."
            )
        if times[0] > DAY // 2 and times[-1] > DAY + DAY // 2:  # a day has the date of its noon
            times = [time - DAY for time in times]
        return cls(tuple(zip(times[::2], times[1::2], strict=True)), zone)

    def __str__(self) -> str:
        spans = ",".join(f"{_clock(start)}-{_clock(end)}" for start, end in self.spans)
        return f"{spans} {self.zone}" if self.zone else spans

    @property
    def fills_the_day(self) -> bool:
        return self.spans[-1][1] - self.spans[0][0] == DAY

    def on(self, day: dt.date, zone: Zone, day_before: dt.date | None = None) -> list[Span]:
        """In minutes since 1970. A night session, apart from the day's, is on the eve of `day_before`."""
        gaps = [after[0] > span[1] for span, after in pairwise(self.spans)]
        placed = []
        for (start, end), apart in zip(self.spans, [*gaps, False], strict=True):
            night = start < 0 and end < DAY // 3 and apart
            date = day_before + dt.timedelta(days=1) if day_before and night else day
            placed.append((minute_at(date, start, zone), minute_at(date, end, zone)))
        return placed


def minute_at(day: dt.date, minutes: int, zone: Zone) -> int:
    """The minute since 1970 at which the zone's clocks show this many minutes past the day's midnight."""
    local = (day - dt.date(1970, 1, 1)).days * DAY + minutes
    return local - zone.offsets(60 * local)[0] // 60


def _minute(hour_text: str, minute_text: str | None, half: str | None) -> int | None:
    hour, minute = int(hour_text), int(minute_text or 0)
    if minute > 59 or (half and not 1 <= hour <= 12) or 60 * hour + minute > DAY:
        return None
    return 60 * (hour % 12 + 12 * (half.lower() == "pm") if half else hour) + minute


def _clock(minutes: int) -> str:
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"
