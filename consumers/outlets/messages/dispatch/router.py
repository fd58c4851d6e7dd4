"""Turns events into every receiver's messages. It reads no clock, so a preview runs the same code."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from consumers.outlets.alerts.events import MOVE, minute_of
from consumers.outlets.alerts.stories import Story, new_evidence, stand_ins
from consumers.outlets.messages.dispatch.base import Dispatch
from consumers.outlets.messages.dispatch.evidence import ByEvidence
from consumers.outlets.messages.dispatch.moves import ByMove
from consumers.outlets.messages.dispatch.singly import Singly
from consumers.outlets.messages.message import Message, Origin
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.state.database import AMONG, Database
from consumers.outlets.messages.state.memory import Memory
from consumers.outlets.messages.state.waiting import Waiting
from consumers.outlets.messages.wording import Wording
from consumers.signals.registry import SIGNALS
from stream.events import Event

Addressed = tuple[str, Message]  # with its receiver's name


class Router:
    """Its caller holds a transaction until the messages are queued."""

    def __init__(
        self,
        database: Database,
        receivers: Sequence[Receiver],
        sectors: Mapping[str, str],
        wording: Wording,
        gather_seconds: float,
    ) -> None:
        self._db = database
        self.waiting = Waiting(database, gather_seconds)
        self._dispatches: list[Dispatch] = []
        for receiver in receivers:
            memory = Memory(database, receiver.name)
            ways: list[tuple[type[Dispatch], Memory]] = [(Singly, memory)]
            if receiver.rule.group and receiver.for_people:
                ways.append((ByMove, memory))
            elif receiver.rule.group:
                ways.append((ByEvidence, memory))
                ways += [(ByMove, Memory(database, f"{receiver.name}\n{MOVE}"))] * (MOVE in receiver.kinds)
            self._dispatches += [way(receiver, memory, sectors, wording) for way, memory in ways]

    @property
    def has_seen_a_move(self) -> bool:
        return bool(
            self._db.query("SELECT 1 FROM seen WHERE id > ? AND id < ? LIMIT 1", f"{MOVE}/", f"{MOVE}0")
        )

    def withheld(self) -> Counter[tuple[str, str]]:
        """Events that were in no message, by receiver and reason."""
        counts = Counter[tuple[str, str]]()
        for dispatch in self._dispatches:
            counts.update({(dispatch.receiver.name, why): n for why, n in dispatch.withheld.items()})
        return counts

    def take(self, events: list[Event], origin: Origin, now: float) -> Iterator[Addressed]:
        """Events seen before change nothing. Evidence whose move has not come is kept."""
        by_id = {event["id"]: event for event in events}
        for (id,) in self._db.query(f"SELECT id FROM seen WHERE id {AMONG}", list(by_id)):
            del by_id[id]
        self._db.each("INSERT INTO seen VALUES (?, ?)", ((id, now) for id in by_id))
        unclaimed = {id: event for id, event in by_id.items() if SIGNALS[event["type"]].evidence}
        for _, group in groupby(sorted(by_id.values(), key=minute_of), minute_of):
            together, stories = list(group), []
            for row in (event for event in together if event["type"] == MOVE):
                ids, self.waiting.moved_at = new_evidence(row), now
                earlier = self.waiting.take([id for id in ids if id not in unclaimed])
                evidence = earlier + [unclaimed.pop(id) for id in ids if id in unclaimed]
                stories.append(Story(row["move_id"], row, evidence))
            yield from self._dispatch(together, stories, origin, now)
        self.waiting.add(unclaimed.values(), origin, now)
        self._db.forget_old(now)

    def release(self, ids: list[str], origin: Origin, now: float) -> Iterator[Addressed]:
        """Send waiting events without their move."""
        # Behind an engine that is older than moves, people would otherwise hear of nothing.
        notify = not origin.history and not self.has_seen_a_move
        for _, group in groupby(sorted(self.waiting.take(ids), key=minute_of), minute_of):
            stories = [replace(s, head=s.head | {"notify": notify and s.is_major}) for s in stand_ins(group)]
            yield from self._dispatch([], stories, origin, now)

    def _dispatch(
        self, events: list[Event], stories: list[Story], origin: Origin, now: float
    ) -> Iterator[Addressed]:
        for dispatch in self._dispatches:
            dispatch.memory.now = now
            for message in (*dispatch.of_events(events, origin), *dispatch.of_stories(stories, origin)):
                yield dispatch.receiver.name, message
