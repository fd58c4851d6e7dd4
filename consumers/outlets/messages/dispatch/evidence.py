"""For a program: the tests' events, as the releases sent them, grouped by their move."""

from collections.abc import Iterator

from consumers.outlets.alerts.events import is_withdrawal, minute_of, precedence, size_bp
from consumers.outlets.alerts.stories import Story
from consumers.outlets.messages.dispatch.base import MUCH_WORSE, Dispatch
from consumers.outlets.messages.message import Message, Origin
from consumers.outlets.messages.state.memory import Told
from stream.events import Event


class ByEvidence(Dispatch):
    def of_stories(self, stories: list[Story], origin: Origin) -> Iterator[Message]:
        for story in stories:
            yield from self._alerts(story, origin)
            yield from self._withdrawals(story, origin)

    def _alerts(self, story: Story, origin: Origin) -> Iterator[Message]:
        known = [e for e in story.events if e["type"] in self._kinds and not is_withdrawal(e)]
        passing = self._passing(story) if story.is_major or self.receiver.level == "all" else []
        self.withheld["rule"] += len(known) - len(passing)
        if not passing:
            return
        # A co-jump leads even where only its tickers pass the rule: it is why they jumped.
        lead = min([*passing, *(event for event in known if not event.get("symbol"))], key=precedence)
        related = sorted((event for event in passing if event is not lead), key=precedence)
        told = self._told(story)
        follows = told is not None and (lead.get("early_id") or "").partition("/")[0] in self._kinds
        worse = told is not None and follows and size_bp(lead) >= MUCH_WORSE * told.size > 0
        if told and not (worse or self._adds([lead, *related], told)):
            self.withheld["folded"] += len(passing)
            if self.receiver.can_edit:
                yield from self._edit(story, told, self._body(story, lead, related, origin))
        elif not told and self._is_cooling(lead):
            self.withheld["cooldown"] += len(passing)
        else:
            message = self._body(story, lead, related, origin, "worse" if worse else None)
            self.memory.note([story.id], Told(minute_of(lead), size_bp(lead), message.id, message.words))
            self._note_early([lead, *message.related], message)
            yield message

    def _body(
        self, story: Story, lead: Event, related: list[Event], origin: Origin, status: str | None = None
    ) -> Message:
        # A stand-in may be of a type that this receiver does not know.
        head = story.head if story.is_move or story.head["type"] in self._kinds else lead
        event = lead | {"move_id": story.id if story.is_move else None}
        more = self._jumped(story, [lead, *related])
        return self._message(head, origin, event=event, related=related, more=more, status=status)
