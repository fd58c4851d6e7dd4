"""The events that people are told of, and what can be asked of any of them."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

from stream.events import SEVERITIES, Event, Kind, Rows, to_events, to_table

ALERT_KINDS: tuple[Kind, ...] = (
    "overnight_jump",
    "early_cojump",
    "early_jump",
    "withdrawal",
    "cojump",
    "jump",
)
COJUMP_KINDS = ("early_cojump", "cojump")
EARLY_KINDS = ("early_cojump", "early_jump")
INTERVAL_KINDS = ("cojump", "jump")  # from the five-minute tests

MARKET = "market"
LIVE_METHODS = ("live", "coexceedance")  # any other runs at the close
METHODS = (*LIVE_METHODS, "blt")  # which one speaks for a move that several have found


def alerts_in(parts: Sequence[Rows]) -> list[Event]:
    """The events of ALERT_KINDS among `parts`, kind by kind."""
    present = {part.kind for part in parts if len(part)}
    return [e for kind in ALERT_KINDS if kind in present for e in to_events(kind, to_table(kind, parts))]


def scope_of(event: Event, sectors: Mapping[str, str]) -> str | None:
    """A co-jump's scope, or the sector of any other event's ticker."""
    return event["scope"] if event["type"] in COJUMP_KINDS else sectors.get(event["symbol"])


def direction_of(event: Event) -> int:
    return 1 if (event.get("direction") or event.get("ret") or 0) > 0 else -1


def size_bp(event: Event) -> float:
    """The size of the log return, by which moves are ranked. People are shown `change`."""
    return abs(event.get("ret") or 0.0) * 1e4


def change(ret: float | None) -> float:
    """The price change that a log return stands for.

    >>> round(change(-1.0226), 4)
    -0.6403
    """
    return math.expm1(ret or 0.0)


def severity_rank(event: Event) -> int:
    return SEVERITIES.index(event.get("severity") or "medium")


def time_of(event: Event) -> str:
    return event.get("interval_end") or event["minute_end"]


def end_of(event: Event) -> dt.datetime:
    return dt.datetime.fromisoformat(time_of(event))


def minute_of(event: Event) -> int:
    """The event's end, in minutes since 1970."""
    return _minute(time_of(event))


def precedence(event: Event) -> tuple[int, int, float, str]:
    """Sorts the market's co-jumps first, then the sectors', then tickers from the largest move down."""
    if event["type"] not in COJUMP_KINDS:
        return 2, 0, -size_bp(event), event["id"]
    method = METHODS.index(event["method"]) if event["method"] in METHODS else len(METHODS)
    return int(event["scope"] != MARKET), method, -len(event.get("symbols") or ()), event["id"]


def arrival(event: Event) -> tuple[object, ...]:
    """Sorts events as the engine comes to know them: a minute's own before its interval's."""
    return time_of(event), event["type"] in INTERVAL_KINDS, precedence(event)


@lru_cache(4096)
def _minute(time: str) -> int:
    return int(dt.datetime.fromisoformat(time).timestamp()) // 60
