"""Folds events into moves, so that a market-wide move is one story from its first minute on."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping

from consumers.outlets.moves.events import (
    COJUMP_KINDS,
    INTERVAL_KINDS,
    MARKET,
    arrival,
    direction_of,
    minute_of,
    scope_of,
    time_of,
)
from consumers.outlets.moves.move import Move
from stream.events import Event

# Tickers go on crossing their bands just after the market has moved, and that is no new story.
AFTERMATH_MINUTES = 2


def moves_of(
    events: Iterable[Event], sectors: Mapping[str, str], interval: int = 5, *, join_sectors: bool = True
) -> list[Move]:
    """Events of ALERT_KINDS, in any order, as moves, oldest first.

    An event joins the early alert that it names, or its own subject's move that it overlaps. A market
    co-jump takes in what moved during it; otherwise a sector's takes in that sector. With `join_sectors`,
    sectors that go opposite ways at once are one move. What was withdrawn, and a suspect event that is
    not early, stands alone.
    """
    spans = _Spans(interval)
    moves = _by_subject(sorted(events, key=arrival), spans)
    homes: dict[Move, Move] = {}
    for move in moves:
        if _may_be_taken_in(move):
            scope = None if move.kind == "cojump" else scope_of(move.first, sectors)
            found = (
                spans.during(event, wider, any_way=True) for wider in (MARKET, scope) for event in move.own
            )
            if home := next(filter(None, found), None):
                homes[move] = home
    if join_sectors:
        homes |= _opposed([m for m in moves if m.kind == "cojump" and m.subject != MARKET and m not in homes])
    for move, home in homes.items():
        while home in homes:
            home = homes[home]
        home.parts.append(move)
    return [move for move in moves if move not in homes]


class _Spans:
    """The minutes that each co-jump and each five-minute jump lasted, by what it is about."""

    def __init__(self, interval: int) -> None:
        self._interval = interval
        self._events: dict[tuple[Hashable, int], list[tuple[Event, Move]]] = defaultdict(list)

    def add(self, event: Event, move: Move) -> None:
        minutes = self._minutes(event)
        after = AFTERMATH_MINUTES if event["type"] == "early_cojump" else 0
        for minute in range(minutes.start, minutes.stop + after):
            self._events[_subject(event), minute].append((event, move))

    def during(self, event: Event, subject: Hashable, *, any_way: bool = False) -> Move | None:
        """The subject's move that overlaps the event, nearest to its end."""
        for minute in reversed(self._minutes(event)):
            for other, move in self._events.get((subject, minute), ()):
                # A session's last interval may be short, so two intervals are compared by their ends.
                by_interval = other["type"] in INTERVAL_KINDS and event["type"] in INTERVAL_KINDS
                if by_interval and time_of(other) != time_of(event):
                    continue
                # What went the other way before a co-jump is a story of its own, which that reversed.
                may_differ = any_way and minute_of(event) >= minute_of(other)
                if may_differ or direction_of(event) == direction_of(other):
                    return move
        return None

    def _minutes(self, event: Event) -> range:
        length = self._interval if event["type"] in INTERVAL_KINDS else event.get("minutes") or 1
        return range(minute_of(event) - length + 1, minute_of(event) + 1)


def _by_subject(events: list[Event], spans: _Spans) -> list[Move]:
    """A move for each run of events about one ticker or one scope."""
    moves: list[Move] = []
    known: dict[Hashable, Move] = {}
    for together in _simultaneous(events):
        first = together[0]
        named = (known.get(name) for event in together for name in _names(event))
        move = next(filter(None, named), None)
        if move is None and first["type"] in (*COJUMP_KINDS, "early_jump"):
            overlapping = (spans.during(event, _subject(event)) for event in together)
            move = next(filter(None, overlapping), None)
        if move is None:
            moves.append(move := Move([]))
        move.own += together
        for event in together:
            for name in (event["id"], *_names(event)):
                known.setdefault(name, move)
            if event["type"] in COJUMP_KINDS or (event["type"] == "jump" and not event.get("suspect")):
                spans.add(event, move)
    return moves


def _simultaneous(events: list[Event]) -> Iterable[list[Event]]:
    """A scope's co-jumps of one time together, whatever their tests and directions; all else singly."""
    groups: dict[Hashable, list[Event]] = defaultdict(list)
    for event in events:
        is_cojump = event["type"] in COJUMP_KINDS
        groups[(event["type"], time_of(event), event["scope"]) if is_cojump else event["id"]].append(event)
    return groups.values()


def _subject(event: Event) -> Hashable:
    """A ticker may be named like a sector."""
    return event["scope"] if event["type"] in COJUMP_KINDS else ("ticker", event["symbol"])


def _names(event: Event) -> Iterator[Hashable]:
    """What the event says that it is part of."""
    if event.get("early_id"):
        yield event["early_id"]
    if event.get("market_gap") and not event.get("suspect"):
        yield MARKET, event["date"]


def _may_be_taken_in(move: Move) -> bool:
    if move.kind == "cojump":
        return move.subject != MARKET
    doubted = move.first["type"] == "jump" and move.first.get("suspect")
    return move.kind == "jump" and not doubted and move.status != "withdrawn"


def _opposed(sector_moves: list[Move]) -> dict[Move, Move]:
    """The move that each joins, where sectors began to go opposite ways at one time."""
    by_time: dict[tuple[str, str], list[Move]] = defaultdict(list)
    for move in sector_moves:
        by_time[move.first["type"], time_of(move.first)].append(move)
    return {
        move: together[0]
        for together in by_time.values()
        if len({direction_of(move.first) for move in together}) == 2
        for move in together[1:]
    }
