"""Folds an interval's events into moves, so that a market-wide move is one message and one tape entry."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from stream.events import SEVERITIES, Event

MARKET = "market"
LIVE_METHODS = ("live", "coexceedance")  # any other runs at the close
METHODS = (*LIVE_METHODS, "blt")  # which one speaks for a move that several have found


@dataclass(slots=True)
class Move:
    """A lone jump, or a co-jump with the other co-jumps and the jumps that belong to it."""

    lead: Event
    related: list[Event] = field(default_factory=list)

    @property
    def events(self) -> list[Event]:
        return [self.lead, *self.related]

    @property
    def jumps(self) -> list[Event]:
        """Largest first."""
        return sorted((e for e in self.events if e["type"] == "jump"), key=size_bp, reverse=True)

    @property
    def cojumps(self) -> list[Event]:
        return [e for e in self.events if e["type"] == "cojump"]

    @property
    def severity(self) -> str:
        """A co-jump is as severe as its tests say, however far one of its tickers went."""
        return SEVERITIES[max(map(severity_rank, self.cojumps or self.events))]


def moves_of(events: Iterable[Event], sectors: Mapping[str, str]) -> list[Move]:
    """Jumps and co-jumps as moves, oldest first.

    A market co-jump takes in its whole interval; otherwise a sector's co-jump takes in that sector.
    A suspected bad print always stands alone.
    """
    intervals: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        intervals[event["interval_end"]].append(event)
    moves = []
    for _, together in sorted(intervals.items()):
        by_scope: dict[str | None, Move] = {}
        for event in sorted(together, key=_precedence):
            scope = scope_of(event, sectors)
            home = None if event.get("suspect") else by_scope.get(MARKET) or by_scope.get(scope)
            if home:
                home.related.append(event)
                continue
            moves.append(Move(event))
            if event["type"] == "cojump":
                by_scope[scope] = moves[-1]
    return moves


def scope_of(event: Event, sectors: Mapping[str, str]) -> str | None:
    """A co-jump's scope, or the sector of a jump's ticker."""
    return event["scope"] if event["type"] == "cojump" else sectors.get(event["symbol"])


def direction_of(event: Event) -> int:
    return 1 if (event.get("direction") or event.get("ret") or 0) > 0 else -1


def size_bp(event: Event) -> float:
    return abs(event.get("ret") or 0.0) * 1e4


def severity_rank(event: Event) -> int:
    return SEVERITIES.index(event.get("severity") or "medium")


def end_of(event: Event) -> dt.datetime:
    return dt.datetime.fromisoformat(event["interval_end"])


def _precedence(event: Event) -> tuple[int, int, float, str]:
    if event["type"] == "jump":
        return 2, 0, -size_bp(event), event["id"]
    method = METHODS.index(event["method"]) if event["method"] in METHODS else len(METHODS)
    return int(event["scope"] != MARKET), method, -len(event.get("symbols") or ()), event["id"]
