"""When a move is news: to someone who has heard of it already, and among many others."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from consumers.engine.update import Update
from consumers.outlets.moves.events import INTERVAL_KINDS, LIVE_METHODS, MARKET, minute_of, size_bp
from consumers.outlets.moves.move import Move
from stream.events import Event

MUCH_WORSE = 2.0  # times the size that was told
FAR_BEYOND = 3.0  # the same for the furthest ticker of a broad move, which varies more
BURST = 5  # this many moves of one interval are told as one, even when no test calls them a co-jump
MINUTE_BURST = 3  # the same for one minute, in which fewer meet by chance
STORY_MINUTES = 30  # the events of one move lie within this of each other

News = Literal["new", "worse", "withdrawn"]


@dataclass(frozen=True, slots=True)
class Extent:
    """How far a move has gone, in basis points."""

    size: float
    peak: float  # of the ticker that went furthest

    @classmethod
    def of(cls, move: Move) -> "Extent":
        size = abs(move.ret or 0.0) * 1e4
        return cls(size, max([size, *map(size_bp, move.jumps[:1])]))


def news_in(move: Move, fresh: Collection[str], told: Extent | None) -> News | None:
    """What the events with the ids `fresh` mean to someone who was `told` so much. None is a detail."""
    if move.status == "withdrawn":
        return "withdrawn" if told else None
    if told is None:
        return "new"
    now = Extent.of(move)
    if move.withdrawal and move.withdrawal["id"] in fresh and now.size < told.size:
        return "withdrawn"
    broke_away = breakaway(move) is not None and now.peak >= FAR_BEYOND * told.peak
    grown = broke_away or now.size >= MUCH_WORSE * told.size > 0
    return "worse" if grown and any(is_live(e) for e in move.events if e["id"] in fresh) else None


def breakaway(move: Move) -> Event | None:
    """A ticker whose own move is too large to pass as part of the broad one."""
    for event in move.jumps[:1]:
        if event["severity"] == "critical" and size_bp(event) >= FAR_BEYOND * Extent.of(move).size:
            return event
    return None


def is_live(event: Event) -> bool:
    """Whether it is known at its own time, and not only at the close."""
    return event["type"] != "cojump" or event["method"] in LIVE_METHODS


def bursts_in(moves: Iterable[Move]) -> list[list[Move]]:
    """The moves of one time in groups, each to be told as one."""
    alike: dict[tuple[bool, ...], list[Move]] = defaultdict(list)
    groups = []
    for move in moves:
        if move.kind in ("cojump", "market_gap") and move.subject == MARKET:
            groups.append([move])
        else:
            alike[move.status == "withdrawn", move.suspect, move.kind == "gap"].append(move)
    for _, together in sorted(alike.items()):
        by_interval = all(move.first["type"] in INTERVAL_KINDS for move in together)
        many = len(together) >= (BURST if by_interval else MINUTE_BURST)
        groups += [together] if many else [[move] for move in together]
    return groups


def as_one(moves: list[Move]) -> Move:
    """Led by the ticker that went furthest."""
    if len(moves) == 1:
        return moves[0]
    singly = [Move(part.own) for move in moves for part in (move, *move.parts)]
    head, *rest = sorted(singly, key=lambda move: (move.kind == "cojump", -size_bp(move.lead)))
    return Move(head.own, rest)


def is_crowded(moves: Iterable[Move], minute: int) -> bool:
    """Whether several tickers began early alerts in that minute, which the market's test may yet take in."""
    return sum(move.first["type"] == "early_jump" and minute_of(move.first) == minute for move in moves) > 1


def judged_minute(update: Update) -> int:
    """The end of the last minute that the early co-jump tests have judged in this update, or 0."""
    ends = [0]
    for block in update.comovement:
        if block.by_minute:
            session = block.session
            end = session.open + block.first + len(block.statistic)
            ends.append(end + (session.break_end - session.break_start if end > session.break_start else 0))
    return max(ends)


def names_of(move: Move) -> Iterable[str]:
    """By any of which the move is known again, when its first events are no longer at hand."""
    if move.kind == "market_gap":
        return [f"market_gap/{move.first['date']}"]
    return dict.fromkeys(name for e in move.own for name in (e.get("early_id"), e["id"]) if name)


class Backfills:
    """The history that a feed has fetched, which is no news however recent."""

    _ALL = ""

    def __init__(self, until: dict[str, int] | None = None) -> None:
        self._until = until or {}

    def add(self, minute: int, symbols: Iterable[str] | None) -> list[tuple[str, int]]:
        """Returns the entries to save."""
        names = [self._ALL] if symbols is None else symbols
        entries = [(name, max(minute, self._until.get(name, 0))) for name in names]
        self._until.update(entries)
        return entries

    def __contains__(self, event: Event) -> bool:
        return any(
            minute_of(event) <= self._until.get(name, 0) for name in (self._ALL, event.get("symbol", ""))
        )
