"""Reads one timestamp. A timestamp that cannot be used becomes a negative code, which FAULTS explains."""

import datetime as dt
import re
from typing import NamedTuple, TypeVar

from stream.calendars.zones import Zone, find_zone, require_zone
from stream.files.columns.date_spellings import SPREADSHEET_EPOCH, date_readings, day_of, usual_order
from stream.files.options import InputOptions
from stream.limits import FIRST_YEAR, LAST_YEAR
from stream.support.arrays import Array

MISSING, UNREADABLE, IMPLAUSIBLE, NO_ZONE, NO_CLOCK, NO_ORDER, REPEATED, SKIPPED = range(-8, 0)
FAULTS = {
    MISSING: "no timestamp",
    UNREADABLE: "timestamp cannot be read (see --time-format)",
    IMPLAUSIBLE: f"timestamp is implausible: not in {FIRST_YEAR} to {LAST_YEAR}",
    NO_ZONE: "timestamp has no clear time zone (add --tz)",
    NO_CLOCK: "timestamp is a date with no time of day, as in daily data",
    NO_ORDER: "day and month are ambiguous (add --date-order)",
    REPEATED: "timestamp is ambiguous: a clock change repeats this hour",
    SKIPPED: "timestamp does not exist: a clock change skips this hour",
}
FIRST_SECOND, END_SECOND = (
    int(dt.datetime(year, 1, 1, tzinfo=dt.UTC).timestamp()) for year in (FIRST_YEAR, LAST_YEAR + 1)
)
EPOCH_UNITS = (1, 10**3, 10**6, 10**9)  # over the plausible years, their ranges do not overlap

ON_DAY = "time of day on "  # with a date after it: the time format of a file that is named for its day

_EPOCH = dt.datetime(1970, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?", re.A)
_NUMERIC = re.compile(r"-?\d+(?:[.,]\d*)?(?:[eE]\+?\d{1,2})?", re.A)
_CLOCK = re.compile(
    r"(?P<date>.*?)(?:^|(?<=\d)[T:]|[\s,_-]+)(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,:]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?(?P<rest>(?!\d).*)",
    re.I,
)
_COMPACT = re.compile(
    r"(?P<date>\d{8}|.{5,}?(?=[T\s_]))[T\s_-]*(?P<h>\d\d?)[.-]?(?P<m>\d\d)"
    r"(?:[.-]?(?P<s>\d\d)(?:\.\d+|\d{3}| \d{7})?)?"
    r"(?P<half>)(?P<rest>(?:[Z+\s-].*)?)"
)
_FRACTION = re.compile(r"(?:\d:\d\d:\d\d[.,:]|\d{8}[T\s_-]?\d{6}[. ]?)(\d+)", re.A)
_YEAR = re.compile(r"(?<![\d+-])\d{4}(?!\d)")
# Abbreviations with one meaning among traders, and a zone that uses them. CST, IST and BST have several.
_ABBREVIATIONS = {
    "EST": ("America/New_York", -5), "EDT": ("America/New_York", -4), "CDT": ("America/Chicago", -5),
    "PST": ("America/Los_Angeles", -8), "PDT": ("America/Los_Angeles", -7), "MDT": ("America/Denver", -6),
    "CET": ("Europe/Paris", 1), "CEST": ("Europe/Paris", 2), "EET": ("Europe/Athens", 2),
    "EEST": ("Europe/Athens", 3), "JST": ("Asia/Tokyo", 9), "KST": ("Asia/Seoul", 9),
    "HKT": ("Asia/Hong_Kong", 8), "SGT": ("Asia/Singapore", 8), "MSK": ("Europe/Moscow", 3),
    "AEST": ("Australia/Sydney", 10), "AEDT": ("Australia/Sydney", 11),
}  # fmt: skip

Seconds = TypeVar("Seconds", int, Array)


class Stamp(NamedTuple):
    seconds: int  # since 1970, or a fault
    local: bool = False  # a wall-clock time, still in need of a zone


class Parts(NamedTuple):
    date: str
    clock: int | None = None  # seconds into the day
    zone: str = ""


def split_stamp(text: str) -> Parts | None:
    """The date, the time of day and the zone in `text`; None if its time of day does not exist."""
    match = _CLOCK.fullmatch(text) if ":" in text or "h" in text else None
    match = match or (None if date_readings(text) else _COMPACT.fullmatch(text))
    if match is None:
        return Parts(text)
    date, rest = match["date"], match["rest"].strip(" ,")
    if not date:
        date, rest = rest, ""
    elif not date_readings(date) and (year := _YEAR.search(rest)):  # Tue Jan 2 09:30:00 EST 2024
        date, rest = f"{date} {year[0]}", rest.replace(year[0], "").strip()
    hour, minute, second = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    clock = hour * 3600 + minute * 60 + second
    return Parts(date, clock, rest) if minute < 60 and second < 60 and clock <= 86400 else None


def read_stamp(text: str, order: str | None = None, time_format: str | None = None) -> Stamp:
    """The moment that `text` names.

    >>> read_stamp("2024-01-02T14:30Z") == read_stamp("Jan 2, 2024 9:30 AM EST")
    True
    """
    text = text.strip()
    if not text or len(text) > 100:
        return Stamp(UNREADABLE if text else MISSING)
    if time_format and time_format.startswith(ON_DAY):
        millis, day = millis_of_day(text), day_of(time_format.removeprefix(ON_DAY), None)
        return (
            Stamp(UNREADABLE) if millis is None or day is None else Stamp(day * 86400 + millis // 1000, True)
        )
    if time_format or _ISO.fullmatch(text):
        try:
            moment = (
                dt.datetime.strptime(text, time_format) if time_format else dt.datetime.fromisoformat(text)
            )
        except (ValueError, re.error):
            if time_format:
                return Stamp(UNREADABLE)
        else:
            if moment.tzinfo:
                return _checked(int(moment.timestamp()))
            return _checked(int((moment - _EPOCH).total_seconds()), local=True)
    if _NUMERIC.fullmatch(text) and (stamp := _from_number(text)):
        return stamp
    parts = split_stamp(text)
    if parts is None or not date_readings(parts.date):
        return Stamp(UNREADABLE)
    if parts.clock is None:
        return Stamp(NO_CLOCK)
    day = day_of(parts.date, order or usual_order(parts.date))
    if day is None:
        return Stamp(UNREADABLE if order else NO_ORDER)
    local = _checked(day * 86400 + parts.clock, local=True)
    return _in_named_zone(local.seconds, parts.zone) if parts.zone and local.local else local


def millis_of_day(text: str) -> int | None:
    """A time of day without a date: 09:30, or milliseconds since midnight."""
    text = text.strip()
    if text.isascii() and text.isdecimal():
        # Shorter numbers are more likely prices, or 093000, unless they are whole minutes.
        plausible = len(text) <= 8 and int(text) < 86_400_000 and (len(text) >= 7 or int(text) % 60_000 == 0)
        return int(text) if plausible else None
    parts = split_stamp(text) if ":" in text and len(text) < 30 else None
    return None if parts is None or parts.date or parts.clock is None else parts.clock * 1000


def fraction_nanos(text: str, time_format: str | None = None) -> int:
    """What `read_stamp` drops: the part of a second.

    >>> fraction_nanos("14.02.2025 09:30:01,25"), fraction_nanos("1739543400123"), fraction_nanos("09:30:01")
    (250000000, 123000000, 0)
    """
    text = text.strip()[:100]
    whole, _, decimals = text.partition(".")
    if text.isascii() and whole.isdecimal() and (decimals or "0").isdecimal():
        if time_format and time_format.startswith(ON_DAY):
            return int(whole) % 1000 * 10**6
        for unit in EPOCH_UNITS:
            if FIRST_SECOND <= int(whole) // unit < END_SECOND:
                return (int(whole) % unit * 10**9 + int(decimals[:9].ljust(9, "0"))) // unit
    match = _FRACTION.search(text)
    return int(match[1][:9].ljust(9, "0")) if match else 0


def to_utc(local_seconds: int, zone: Zone) -> int:
    before, after = zone.offsets(local_seconds)
    return local_seconds - before if before == after else REPEATED if before > after else SKIPPED


def start_minute(seconds: Seconds, ends: bool) -> Seconds:
    """The minute in which a bar starts. An end stamp may be a little early or late, as 09:30:59.999 is."""
    return (seconds - 30) // 60 if ends else seconds // 60


def lone_minute(text: str, options: InputOptions, ends: bool) -> int:
    """The start minute, or the fault, of a timestamp that has no neighbours to explain it."""
    seconds, local = read_stamp(text, options.date_order, options.time_format)
    if local:
        seconds = to_utc(seconds, require_zone(options.tz)) if options.tz else NO_ZONE
    return seconds if seconds < 0 else start_minute(seconds, ends)


def _checked(seconds: int, local: bool = False) -> Stamp:
    return Stamp(seconds, local) if FIRST_SECOND <= seconds < END_SECOND else Stamp(IMPLAUSIBLE)


def _from_number(text: str) -> Stamp | None:
    """An epoch or a spreadsheet's date. None for digits that spell a date, such as 202401020930."""
    mantissa, exponent, _ = text.lower().partition("e")
    if exponent and len(mantissa) < 9:  # a spreadsheet has rounded it to hours: 1.70421E+12
        return Stamp(UNREADABLE)
    value = int(text) if text.isdecimal() else float(text.replace(",", "."))
    for unit in EPOCH_UNITS:
        if FIRST_SECOND <= value // unit < END_SECOND:
            return Stamp(int(value // unit))
    if 10_000 <= value < 100_000:
        return _checked(round((value - SPREADSHEET_EPOCH) * 86400), local=True)
    spelled = len(text.partition(".")[0]) in (8, 12, 14, 17) and text.startswith(("19", "20"))
    return None if spelled else Stamp(IMPLAUSIBLE)


def _in_named_zone(local_seconds: int, name: str) -> Stamp:
    # Of "-05:00[America/New_York]", "GMT-0500 (EST)" and "-0500 EST", the offset is what counts.
    name = re.split(r"(?<=[\dZ])\s*[\[(]|(?<=\d)\s+(?=[A-Za-z])", name)[0].strip("[]() ")
    if name.upper() in _ABBREVIATIONS:
        home, hours = _ABBREVIATIONS[name.upper()]
        if hours * 3600 in require_zone(home).offsets(local_seconds):
            return Stamp(local_seconds - hours * 3600)
        return Stamp(local_seconds, local=True)  # EST in July may or may not mean New York time
    if re.fullmatch(r"[A-Z]{1,3}[SD]T", name):
        return Stamp(local_seconds, local=True)
    zone = find_zone(name)
    return Stamp(to_utc(local_seconds, zone) if zone else UNREADABLE)
