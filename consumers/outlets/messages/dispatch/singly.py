"""A message for each event: that of a signal which is no part of a move, or any with `group = false`."""

from collections.abc import Iterator

from consumers.outlets.alerts.events import MOVE, is_withdrawal
from consumers.outlets.alerts.stories import Story
from consumers.outlets.messages.dispatch.base import Dispatch
from consumers.outlets.messages.message import Message, Origin
from consumers.signals.registry import SIGNALS
from stream.events import Event


class Singly(Dispatch):
    def of_events(self, events: list[Event], origin: Origin) -> Iterator[Message]:
        for event in events:
            evidence = SIGNALS[event["type"]].evidence
            if event["type"] not in self._kinds or (self._rule.group and (evidence or event["type"] == MOVE)):
                continue
            if is_withdrawal(event):
                yield from self._withdrawals(Story(event["id"], event, [event]), origin)
            elif not (self._is_wanted(event, evidence) and self._passes(event)):
                self.withheld["rule"] += 1
            elif evidence and self._is_cooling(event, since_this_minute=False):
                self.withheld["cooldown"] += 1
            else:
                message = self._message(event, origin)
                self._note_early([event], message)
                yield message

    def _is_wanted(self, event: Event, evidence: bool) -> bool:
        if self.receiver.level == "major" and not event.get("major", not evidence):
            return False
        return bool(event.get("notify", True)) or not self.receiver.for_people
