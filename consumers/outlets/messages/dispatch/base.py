"""What the ways of telling a receiver share: its rules, its cool-down, withdrawals and edits."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from consumers.outlets.alerts.events import (
    direction_of,
    is_withdrawal,
    minute_of,
    severity_rank,
    subject_of,
    to_minute,
    without_positions,
)
from consumers.outlets.alerts.stories import Story
from consumers.outlets.messages.message import Message, Origin
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.state.memory import Memory, Told
from consumers.outlets.messages.wording import Wording
from consumers.signals.registry import SIGNALS
from consumers.signals.words import percent, some
from stream.events import Event

REASONS = ("rule", "folded", "cooldown")
COOLDOWN_MINUTES = 15
MUCH_WORSE = 2.0  # times the size that was told
AFTERMATH_MINUTES = 2  # in which tickers go on crossing their bands after the market has moved


class Dispatch:
    def __init__(
        self, receiver: Receiver, memory: Memory, sectors: Mapping[str, str], wording: Wording
    ) -> None:
        self.receiver, self.memory = receiver, memory
        self.withheld = Counter(dict.fromkeys(REASONS, 0))
        self._rule, self._kinds = receiver.rule, receiver.kinds
        self._sectors, self._wording = sectors, wording
        self._cooldown = (
            COOLDOWN_MINUTES if self._rule.cooldown_minutes is None else self._rule.cooldown_minutes
        )

    def of_events(self, events: list[Event], origin: Origin) -> Iterator[Message]:
        """For one minute's events, as they arrive."""
        yield from ()

    def of_stories(self, stories: list[Story], origin: Origin) -> Iterator[Message]:
        """For one minute's rows of moves, each with the evidence that it added."""
        yield from ()

    def _message(self, head: Event, origin: Origin, **more: Any) -> Message:
        """Every event passes here on its way to the receiver."""
        if not self._rule.shows_amounts:
            head = without_positions(head)
            more |= {"event": without_positions(more["event"])} if more.get("event") else {}
        return self._wording.message(head, origin, **more)

    def _passes(self, event: Event) -> bool:
        return self._rule.passes(event, self._sectors)

    def _passing(self, story: Story) -> list[Event]:
        amounts = {name: story.head.get(name) for name in ("held", "pnl")}  # only a move has them
        wanted = (e for e in story.events if e["type"] in self._kinds and not is_withdrawal(e))
        return [event for event in wanted if self._passes(event | amounts)]

    def _told(self, story: Story) -> Told | None:
        """A ticker's first alert may have gone before its move's row came."""
        first = story.head.get("evidence") or [] if story.head.get("symbol") else []
        return self.memory.told(story.id, *first[:1])

    def _is_cooling(self, event: Event, *, since_this_minute: bool = True) -> bool:
        minute, severity, subject = minute_of(event), severity_rank(event), self._subject(event)
        heard = self.memory.heard(subject, minute - self._cooldown + 1, minute - (not since_this_minute))
        if any(before >= severity for before in heard):
            return True
        self.memory.hear(subject, minute, severity)
        return False

    def _subject(self, event: Event) -> str:
        kind = (self._rule.group and SIGNALS[event["type"]].early_of) or event.get("kind") or event["type"]
        return f"{'suspect' if event.get('suspect') else kind}/{direction_of(event)}/{subject_of(event)}"

    def _adds(self, events: Sequence[Event], told: Told) -> bool:
        """Whether these events of a move that has been told are alerts in their own right."""
        broad = [event for event in events if not event.get("symbol")]
        firsts = [
            e for e in broad or events if (e.get("early_id") or "").partition("/")[0] not in self._kinds
        ]
        later = [event for event in firsts if minute_of(event) > told.minute + _aftermath(event)]
        return not all([self._is_cooling(event) for event in later])  # noqa: C419  (each one is noted)

    def _jumped(self, story: Story, events: Sequence[Event]) -> list[str]:
        """A line that names the tickers whose own alerts a broad move took in."""
        largest: dict[str, float] = {}
        for event in sorted(events, key=lambda event: -abs(event.get("ret") or 0)):
            if event.get("symbol") and not story.head.get("symbol"):
                largest.setdefault(event["symbol"], event["ret"])
        named = some(f"{symbol} {percent(ret)}" for symbol, ret in largest.items())
        return [f"Alerted by themselves: {named}."] if largest else []

    def _note_early(self, events: Sequence[Event], message: Message) -> None:
        """Whoever was given an early alert must hear if it is withdrawn."""
        undoable = {SIGNALS[kind].withdraws for kind in self._kinds}
        ids = [event["id"] for event in events if event["type"] in undoable]
        self.memory.note((f"given/{id}" for id in ids), Told(message=message.id))

    def _withdrawals(self, story: Story, origin: Origin) -> Iterator[Message]:
        for event in story.events:
            if not (is_withdrawal(event) and event["type"] in self._kinds):
                continue
            if not self.memory.told(f"given/{event['early_id']}"):
                self.withheld["rule"] += 1
                continue
            head = story.head if story.is_move and story.is_withdrawn else event
            message = self._message(head, origin, event=event, status="withdrawn")
            told = self.memory.told(story.id, event["early_id"])
            if told and story.is_withdrawn:
                yield from self._edit(story, told, message)
                self.memory.forget(story.id, event["early_id"])
            self.memory.unhear(event["symbol"], to_minute(event["early_id"].split("/")[1]))
            yield message

    def _edit(self, story: Story, told: Told, message: Message) -> Iterator[Message]:
        """New words for the last message about the move, where the medium allows."""
        if self.receiver.can_edit and told.message and message.words != told.words:
            self.memory.note([story.id], replace(told, words=message.words))
            yield replace(message, edits=told.message, related=[])


def _aftermath(event: Event) -> int:
    return AFTERMATH_MINUTES if SIGNALS[event["type"]].early_of else 0
