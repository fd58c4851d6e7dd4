"""A move with its evidence. The engine says what belongs to a move; this only looks it up."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from consumers.outlets.alerts.events import (
    MOVE,
    is_withdrawal,
    minute_of,
    precedence,
    severity_of,
    severity_rank,
    size_bp,
    subject_of,
    symbols_of,
)
from consumers.signals.registry import SIGNALS
from consumers.signals.words import MARKET
from stream.events import Event


@dataclass(frozen=True)
class Story:
    id: str
    head: Event  # the move's newest row, or the event that stands in for one
    events: list[Event]  # the tests'

    @property
    def is_move(self) -> bool:
        return self.head["type"] == MOVE

    @property
    def is_digest(self) -> bool:
        return self.is_move and self.head["kind"] == "digest"

    @property
    def is_withdrawn(self) -> bool:
        return self.head.get("status") == "withdrawn"

    @property
    def is_major(self) -> bool:
        return bool(self.head.get("major", True))


def new_evidence(row: Event) -> list[str]:
    return row["evidence"][-row["new_evidence"] :] if row["new_evidence"] else []


def stories_of(alerts: Iterable[Event]) -> list[Story]:
    """Whole days' events, in any order, as they stand in the end. Digests are left out."""
    newest: dict[str, Event] = {}
    unclaimed: dict[str, Event] = {}
    stories = []
    for event in sorted(alerts, key=lambda event: event.get("revision") or 0):
        if event["type"] == MOVE:
            newest[event["move_id"]] = event
        elif SIGNALS[event["type"]].evidence:
            unclaimed[event["id"]] = event
        else:
            stories.append(Story(event["id"], event, []))
    for id, row in newest.items():
        stories.append(Story(id, row, [unclaimed.pop(e) for e in row["evidence"] or () if e in unclaimed]))
    return [story for story in stories if not story.is_digest] + stand_ins(unclaimed.values())


def stand_ins(events: Iterable[Event]) -> list[Story]:
    """Stories for tests' events that no move has: the engine has yet to speak, or is older than moves.

    An event goes with the early alert that it names, and with a co-jump of its minute that it was part of.
    """
    groups: dict[Hashable, list[Event]] = defaultdict(list)
    homes: dict[Hashable, Hashable] = {}
    ordered = sorted(events, key=lambda event: (minute_of(event), precedence(event)))
    undone = {event["early_id"] for event in ordered if is_withdrawal(event)}
    for event in ordered:
        minute, subject = minute_of(event), subject_of(event)
        names: list[Hashable] = [event.get("early_id")]
        if _gaps_with_the_market(event):
            names.append(event["date"])
        elif not (event.get("suspect") or event["id"] in undone or is_withdrawal(event)):
            names += [(minute, MARKET), (minute, subject)]
        home = next((homes[name] for name in names if name in homes), event.get("early_id") or event["id"])
        groups[home].append(event)
        known_as: list[Hashable] = [event["id"], *([event["date"]] if _gaps_with_the_market(event) else [])]
        if not event.get("symbol"):
            known_as += [(minute, name) for name in (subject, *symbols_of(event))]
        homes |= dict.fromkeys([*known_as, *filter(None, names[:1])], home)
    return [Story(str(home), _head(group, undone), group) for home, group in groups.items()]


def _gaps_with_the_market(event: Event) -> bool:
    return bool(event.get("market_gap")) and not event.get("suspect")


def _head(events: list[Event], undone: set[str]) -> Event:
    alerts = [event for event in events if not is_withdrawal(event)]
    standing = [event for event in alerts if event["id"] not in undone]
    candidates = standing or alerts or events
    widest = min(precedence(event)[:2] for event in candidates)
    peers = [event for event in candidates if precedence(event)[:2] == widest]
    lead, severity = max(peers, key=size_bp), severity_of(max(peers, key=severity_rank))
    if _gaps_with_the_market(lead):
        gaps = sorted(candidates, key=precedence)
        lead = lead | dict.fromkeys(("symbol", "price", "z", "market_ret", "scheduled"))
        lead |= {"scope": MARKET, "symbols": [gap["symbol"] for gap in gaps], "ret": gaps[0]["market_ret"]}
    major = severity in ("high", "critical") and not lead.get("suspect")
    return lead | {"severity": severity, "major": major, "status": None if standing else "withdrawn"}
