"""What can be asked of any signal's event, from its declaration and its columns."""

import datetime as dt
import logging
from collections.abc import Sequence
from functools import lru_cache
from zoneinfo import ZoneInfo

from consumers.signals.registry import SIGNALS, TABLES
from consumers.signals.words import MARKET, Words
from stream.events import SEVERITIES, Event, Kind, Rows, to_events, to_table
from stream.events.columns import TIME

log = logging.getLogger(__name__)

MOVE = "move"
DIRECTIONS = {1: "up", -1: "down", 0: "none"}


def kinds_in_order() -> list[Kind]:
    """Every table's kind, so that an event comes after those that it names."""

    def place(kind: Kind) -> tuple[bool, ...]:
        if not (signal := SIGNALS.get(kind)):
            return (True,)
        by_interval, of_ticker = "interval_end" in signal.table.declared, "symbol" in signal.table.declared
        within_the_day = signal.table.key[0] != "date"
        return False, not signal.evidence, within_the_day, by_interval, bool(signal.withdraws), of_ticker

    return sorted(TABLES, key=place)


def released_kinds() -> list[Kind]:
    """What the first release had. A program that has not asked for more gets only these."""
    return [kind for kind, table in TABLES.items() if table.topic == "events"]


def alerts_in(parts: Sequence[Rows]) -> list[Event]:
    """The signals' events among `parts`, kind by kind."""
    present = {part.kind for part in parts if part.kind in SIGNALS and len(part)}
    kinds = [kind for kind in kinds_in_order() if kind in present] if present else []
    return [event for kind in kinds for event in to_events(kind, to_table(kind, parts))]


def describe(event: Event, zone: ZoneInfo, interval: int) -> Words:
    signal = SIGNALS[event["type"]]
    times = (c.name for c in signal.table.declared.values() if c.type == TIME and event.get(c.name))
    local = {name: dt.datetime.fromisoformat(event[name]).astimezone(zone) for name in times}
    try:
        return signal.describe(event | local | {"interval": interval})
    except Exception:  # a fault in the wording must not cost the alert
        log.exception("Cannot word %s.", event["id"])
        return Words(event["id"])


def without_positions(event: Event) -> Event:
    declared = TABLES[event["type"]].declared
    return event | {name: None for name in event if name in declared and declared[name].confidential}


def as_it_stands(event: Event) -> Event:
    """For a list, which words a move as it is, and not by what has changed since the last message."""
    return event | {"previous_ret": None, "notify": False} if event["type"] == MOVE else event


def time_of(event: Event) -> str | None:
    """When it was found. None if it has only a date."""
    if time := event.get("interval_end") or event.get("minute_end"):
        return time
    return next((event.get(c.name) for c in TABLES[event["type"]].columns if c.type == TIME), None)


def minute_of(event: Event) -> int:
    """The same in minutes since 1970."""
    return to_minute(time_of(event) or f"{event['date']}T23:59Z")


@lru_cache(4096)
def to_minute(time: str) -> int:
    return int(dt.datetime.fromisoformat(time).timestamp()) // 60


def when(event: Event, zone: ZoneInfo, pattern: str) -> str:
    """Its local time, or else its date."""
    time = time_of(event)
    return dt.datetime.fromisoformat(time).astimezone(zone).strftime(pattern) if time else event["date"]


def subject_of(event: Event) -> str:
    """The ticker, the scope, or whatever else it is about."""
    return str(next(filter(None, map(event.get, TABLES[event["type"]].subject)), MARKET))


def symbols_of(event: Event) -> list[str]:
    return [event["symbol"]] if event.get("symbol") else event.get("symbols") or []


def direction_of(event: Event) -> int:
    """1, -1, or 0 for what has no direction."""
    signed = event.get("direction") or event.get("ret") or 0
    return 0 if event.get("kind") == "surge" else (signed > 0) - (signed < 0)


def size_bp(event: Event) -> float:
    """The size of the log return, by which events are ranked. For a halt, that of the move before it."""
    return abs(event.get("ret") or event.get("lead_ret") or 0.0) * 1e4


def severity_of(event: Event) -> str:
    return event.get("severity") or "medium"


def severity_rank(event: Event) -> int:
    return SEVERITIES.index(severity_of(event))


def is_withdrawal(event: Event) -> bool:
    return SIGNALS[event["type"]].withdraws is not None


def precedence(event: Event) -> tuple[object, ...]:
    """Sorts the market's events first, then the sectors', then the tickers' from the largest move down."""
    if event.get("symbol"):
        return 2, 0, -size_bp(event), event["id"]
    methods = [*SIGNALS[event["type"]].label_values.get("method", ()), event.get("method")]
    broad = -len(symbols_of(event))
    return int(subject_of(event) != MARKET), methods.index(event.get("method")), broad, event["id"]
