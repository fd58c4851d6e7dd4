"""Exchanges' hours, from exchange-calendars.

Importing that library and building a year costs half a second, so its answers are kept in the user's cache.
"""

import datetime as dt
import json
import logging
import os
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from stream.errors import InputError

log = logging.getLogger(__name__)

Hours = tuple[dt.date, int, int, int, int]  # date, then open, close, break start and break end in minutes

_CACHE_FORMAT = 1


@lru_cache
def exchange_zone(name: str) -> str:
    return "America/New_York" if name == "XNYS" else str(_calendar_type(name).tz)


@lru_cache(maxsize=64)
def exchange_hours(name: str, year: int) -> list[Hours]:
    path = _cache_path(name, year)
    if path:
        with suppress(OSError, ValueError, TypeError):
            kept = json.loads(path.read_bytes())
            return [
                (dt.date.fromordinal(day), start, close, pause, resume)
                for day, start, close, pause, resume in kept
            ]

    kind = _calendar_type(name)
    if (last := kind.bound_max()) is not None and year > last.year:
        return _usual_hours(name, year, last.year)
    hours = _published_hours(name, year, kind)
    if path:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = path.with_suffix(f".{os.getpid()}")
            scratch.write_text(json.dumps([(day.toordinal(), *minutes) for day, *minutes in hours]))
            scratch.replace(path)
    return hours


def _cache_path(name: str, year: int) -> Path | None:
    """Reinstalling the library, or the time zones, starts the cache afresh."""
    specs = [find_spec(package) for package in ("exchange_calendars", "tzdata")]
    try:
        stamps = "-".join(str(os.stat(spec.origin).st_mtime_ns) for spec in specs if spec and spec.origin)
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except (OSError, RuntimeError):
        return None
    return (
        home / "jumpwatch" / f"calendars-{_CACHE_FORMAT}-{stamps}" / f"{name.replace('/', '-')}-{year}.json"
    )


def _calendar_type(name: str) -> Any:
    """The class knows its zone and its bounds. Building a calendar to ask can take seconds."""
    import exchange_calendars

    kinds: list[Any] = [exchange_calendars.ExchangeCalendar]
    for kind in kinds:
        if kind.name == name:
            return kind
        kinds += kind.__subclasses__()
    return type(exchange_calendars.get_calendar(name))


def _published_hours(name: str, year: int, kind: Any) -> list[Hours]:
    first, last = f"{year}-01-01", f"{year}-12-31"
    if (bound := kind.bound_min()) is not None and bound.year == year:
        first = bound
    if (bound := kind.bound_max()) is not None and bound.year == year:
        last = bound
    try:
        schedule = kind(start=first, end=last).schedule
    except ValueError as error:
        raise InputError(f"The {name} calendar does not cover {year}: {error}") from error
    columns = [schedule[c].fillna(schedule["close"]) for c in ("open", "close", "break_start", "break_end")]
    minutes = [c.to_numpy("datetime64[ns]").astype("datetime64[m]").astype(int).tolist() for c in columns]
    return list(zip(schedule.index.date, *minutes, strict=True))


def _usual_hours(name: str, year: int, known_year: int) -> list[Hours]:
    """Some exchanges publish holidays a year at a time. A monitor that outlives them must not stop."""
    log.warning(
        "The %s calendar has no holidays for %s, so every weekday gets its usual hours. "
        "Upgrade exchange-calendars, or name the holidays with --closure.",
        name,
        year,
    )
    zone, known = ZoneInfo(exchange_zone(name)), exchange_hours(name, known_year)

    def local(day: dt.date, minute: int) -> dt.timedelta:
        return dt.datetime.fromtimestamp(60 * minute, zone) - dt.datetime.combine(day, dt.time(), zone)

    [(usual, _)] = Counter(tuple(local(day, m) for m in minutes) for day, *minutes in known).most_common(1)
    weekdays = {weekday for weekday, n in Counter(h[0].weekday() for h in known).items() if n > 26}
    hours = []
    for ordinal in range(dt.date(year, 1, 1).toordinal(), dt.date(year + 1, 1, 1).toordinal()):
        if (day := dt.date.fromordinal(ordinal)).weekday() in weekdays:
            midnight = dt.datetime.combine(day, dt.time(), zone)
            start, close, pause, resume = (int((midnight + time).timestamp()) // 60 for time in usual)
            hours.append((day, start, close, pause, resume))
    return hours
