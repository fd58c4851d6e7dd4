"""Decides which messages a receiver gets for one batch of events."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.state.gathering import Batch
from consumers.outlets.messages.state.memory import Memory, Notice
from consumers.outlets.messages.wording import NAMED, Wording
from consumers.outlets.moves import MARKET, Move, minute_of, moves_of, scope_of, size_bp
from consumers.outlets.moves.events import INTERVAL_KINDS, precedence
from consumers.outlets.moves.news import MUCH_WORSE, Extent, News, as_one, bursts_in, is_live, news_in
from stream.events import SEVERITIES, Event

REASONS = ("rule", "folded", "cooldown")
_WOLF_MINUTES = 24 * 60


class Dispatch:
    def __init__(
        self, batch: Batch, receiver: Receiver, memory: Memory, sectors: Mapping[str, str], wording: Wording
    ) -> None:
        self._batch, self._receiver, self._rule = batch, receiver, receiver.rule
        self._memory, self._sectors, self._wording = memory, sectors, wording
        self._minute = minute_of(batch.events[0])
        self._kinds = receiver.kinds
        self._fresh = {event["id"]: event for event in batch.events if event["type"] in self._kinds}
        # Without the early types, a batch is all there is to say of its moves.
        self._follows = receiver.for_people or not self._kinds <= set(INTERVAL_KINDS)
        # Events, by reason. A released receiver's figures leave out the types that it knows nothing of.
        counted = sum(self._follows or event["type"] in INTERVAL_KINDS for event in batch.events)
        self.withheld = Counter(rule=counted - len(self._fresh))

    def messages(self) -> Iterator[Message]:
        if not self._fresh:
            return
        told: dict[News, list[Move]] = {"withdrawn": [], "worse": [], "new": []}
        for whole in self._moves():
            move = self._wanted_part(whole)
            notice = self._memory.notice(move) if self._follows and self._continues(move) else None
            if news := self._news(whole, move, notice):
                told[news].append(move)
            if self._receiver.can_edit:
                yield from self._edits(move, news)
        for news, moves in told.items():
            for together in bursts_in(moves) if self._rule.group else ([move] for move in moves):
                message = self._message(as_one(together), news)
                if self._follows:
                    self._remember(together, message, news)
                yield message

    def _moves(self) -> list[Move]:
        """Those with a fresh event."""
        earlier = [e for e in self._batch.earlier if e["type"] in self._kinds] if self._follows else []
        fresh = list(self._fresh.values())
        if not self._rule.group:
            named = {event["id"]: [event] for event in earlier}
            return [Move([*named.get(e["early_id"], ()), e] if _is_withdrawal(e) else [e]) for e in fresh]
        interval = self._wording.interval_minutes
        moves = moves_of(earlier + fresh, self._sectors, interval, join_sectors=self._follows)
        return [move for move in moves if self._fresh_in(move)]

    def _continues(self, move: Move) -> bool:
        return self._rule.group or move.withdrawal is not None

    def _fresh_in(self, move: Move) -> list[Event]:
        return [event for event in move.events if event["id"] in self._fresh]

    def _passes(self, event: Event) -> bool:
        return self._rule.passes(event, self._sectors)

    def _wanted_part(self, move: Move) -> Move:
        """A co-jump leads even where only its tickers pass the rule: it is why they jumped."""

        def own(part: Move) -> list[Event]:
            passing = list(filter(self._passes, part.own))
            return part.own if passing and self._follows and part.kind != "market_gap" else passing

        parts = [Move(events) for part in move.parts if (events := own(part))]
        if move.kind == "market_gap":
            return Move(own(move) or move.own)
        lead = move.lead
        return Move([e for e in move.own if self._follows or e is lead or self._passes(e)], parts)

    def _news(self, whole: Move, move: Move, notice: Notice | None) -> News | None:
        fresh, kept = self._fresh_in(whole), self._fresh_in(move)
        news = news_in(move, self._fresh, notice.extent if notice else None)
        if news != "withdrawn" and not any(map(self._passes, kept)):
            self.withheld["rule"] += len(fresh)
            return None
        self.withheld["rule"] += len(fresh) - len(kept)
        if news is None or (news == "new" and self._rule.group and self._is_covered(move)):
            self.withheld["folded"] += len(kept)
        elif news == "new" and (self._cries_wolf(move) or self._is_cooling(move)):
            self.withheld["cooldown"] += len(kept)
        else:
            return news
        return None

    def _is_covered(self, move: Move) -> bool:
        """Whether a co-jump of the same interval already stood for this move, as when BLT confirms it."""
        lead, minute = move.lead, self._minute
        if lead.get("suspect") or move.first["type"] not in INTERVAL_KINDS:
            return False
        scope = scope_of(lead, self._sectors)
        for cover in {MARKET, scope or MARKET}:
            if self._memory.heard(f"cover/{cover}", minute, minute):
                return True
        if move.kind == "cojump":
            self._memory.tell(f"cover/{scope}", minute)
        return False

    def _cries_wolf(self, move: Move) -> bool:
        """A ticker whose alerts of about this size keep being withdrawn waits for the five-minute test."""
        if move.kind != "jump" or move.status != "early" or not self._rule.cooldown_minutes:
            return False
        sizes = self._memory.heard(f"withdrawn/{move.subject}", self._minute - _WOLF_MINUTES, self._minute)
        return sum(1 / MUCH_WORSE < size / max(size_bp(move.lead), 1) < MUCH_WORSE for size in sizes) >= 2

    def _is_cooling(self, move: Move) -> bool:
        subject, severity = self._cooling_subject(move), SEVERITIES.index(move.severity)
        since = self._minute - self._rule.cooldown_minutes + 1
        if any(before >= severity for before in self._memory.heard(subject, since, self._minute - 1)):
            return True
        self._memory.tell(subject, self._minute, severity)
        return False

    def _cooling_subject(self, move: Move) -> str:
        kind = move.kind if self._rule.group else move.first["type"]
        return f"{'suspect' if move.suspect else kind}/{move.direction}/{move.subject}"

    def _message(self, move: Move, news: News) -> Message:
        batch = self._batch
        message = self._wording.message(move, batch.mode, batch.mode if batch.history else "", news)
        if message.id in self._fresh:
            return message
        # A receiver may drop what has the id of an earlier message.
        event = min(self._fresh_in(move), key=precedence, default=message.event)
        related = [message.event, *(other for other in message.related if other is not event)]
        return replace(message, event=event, related=related)

    def _edits(self, move: Move, news: News | None) -> Iterator[Message]:
        """New words for the earlier messages about the move and its parts."""
        for part in (move, *move.parts):
            notice = self._memory.notice(part) if any(map(is_live, self._fresh_in(part))) else None
            if (
                not notice
                or not notice.message
                or notice.move != part.id
                or (part is move and news == "worse")
            ):
                continue
            withdrawn = part is move and news == "withdrawn"
            message = self._message(part, "withdrawn" if withdrawn else notice.news)
            if _words(message) != notice.words:
                self._memory.note(part, replace(notice, words=_words(message)))
                self._remember_named(part, message)
                yield replace(message, edits=notice.message, related=[])

    def _remember(self, together: list[Move], message: Message, news: News) -> None:
        for move in together:
            notice = Notice(move.id, Extent.of(move))
            if move.status == "withdrawn":
                self._memory.forget(move)
                self._memory.untell(self._cooling_subject(move), minute_of(move.first))
                self._memory.tell(f"withdrawn/{move.subject}", self._minute, round(size_bp(move.lead)))
                continue
            if len(together) == 1 and news != "withdrawn":
                notice = replace(notice, message=message.id, news=news, words=_words(message))
            self._memory.note(move, notice)
            self._remember_named(move, message)

    def _remember_named(self, move: Move, message: Message) -> None:
        """Whoever was given a ticker's name must hear if its alert is withdrawn."""
        if not move.parts:
            return
        named = {e["id"] for e in (move.jumps[:NAMED] if self._receiver.for_people else message.related)}
        for part in move.parts:
            if part.kind == "jump" and part.lead["id"] in named and not self._memory.notice(part):
                self._memory.note(part, Notice(part.id, Extent.of(part)))


def _is_withdrawal(event: Event) -> bool:
    return event["type"] == "withdrawal"


def _words(message: Message) -> str:
    return f"{message.title}\n{message.text}"
