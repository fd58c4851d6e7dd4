"""Events in a trader's units and the exchange's time."""

import datetime as dt
from zoneinfo import ZoneInfo

from stream.events import Event

SHOWN_SYMBOLS = 5


def local_time(event: Event, zone: ZoneInfo) -> str:
    return f"{dt.datetime.fromisoformat(event['interval_end']).astimezone(zone):%Y-%m-%d %H:%M}"


def basis_points(ret: float | None) -> str:
    return "" if ret is None else f"{1e4 * ret:+,.0f} bp"


def direction(event: Event) -> str:
    return "up" if event["direction"] > 0 else "down"


def drivers(event: Event, most: int = SHOWN_SYMBOLS) -> str:
    symbols = event["symbols"] or []
    more = f" +{len(symbols) - most}" if len(symbols) > most else ""
    return " ".join(symbols[:most]) + more


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
