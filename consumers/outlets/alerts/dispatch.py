"""Decides which messages each receiver gets for one interval's events."""

from collections import Counter
from collections.abc import Mapping

from consumers.outlets.alerts.message import Wording
from consumers.outlets.alerts.queue import Gathered, Queue
from consumers.outlets.alerts.receivers import Receiver
from consumers.outlets.moves import MARKET, Move, direction_of, end_of, moves_of, scope_of, size_bp
from stream.events import SEVERITIES, Event

BURST = 5  # this many moves in one interval are one message, even when no test calls them a co-jump
REASONS = ("rule", "folded", "cooldown")


class Dispatcher:
    def __init__(
        self, queue: Queue, receivers: list[Receiver], sectors: Mapping[str, str], wording: Wording
    ) -> None:
        self._queue = queue
        self._receivers = receivers
        self._sectors = sectors
        self._wording = wording
        self.withheld = Counter({(r.name, reason): 0 for r in receivers for reason in REASONS})

    def looks_unfinished(self, gathered: Gathered) -> bool:
        """Many jumps and no market co-jump yet: on Kafka it may be waiting for a slow partition."""
        return len(moves_of(gathered.events, self._sectors)) >= BURST

    def dispatch(self, interval_end: str, now: float) -> None:
        with self._queue.transaction():
            gathered = self._queue.gathered(interval_end)
            for receiver in self._receivers:
                for move in self._moves_for(receiver, gathered.events, now):
                    message = self._wording.message(move, "replay" if gathered.history else "")
                    self._queue.push(receiver.name, message, now)
            self._queue.end_gathering(interval_end)

    def _moves_for(self, receiver: Receiver, events: list[Event], now: float) -> list[Move]:
        rule, name = receiver.rule, receiver.name
        minute = int(end_of(events[0]).timestamp()) // 60
        typed = [event for event in events if rule.wants_type(event)]
        self.withheld[name, "rule"] += len(events) - len(typed)
        moves = []
        for whole in (
            moves_of(typed, self._sectors, join_sectors=False) if rule.group else (Move([e]) for e in typed)
        ):
            wanted = [event for event in whole.events if rule.passes(event, self._sectors)]
            if not wanted:
                self.withheld[name, "rule"] += len(whole.events)
                continue
            # A co-jump leads even where only its tickers pass the rule: it is why they jumped.
            move = Move([whole.lead], [Move([event]) for event in wanted if event is not whole.lead])
            self.withheld[name, "rule"] += len(whole.events) - len(move.events)
            if rule.group and self._is_folded(name, move, minute, now):
                self.withheld[name, "folded"] += len(move.events)
            elif self._is_cooling(receiver, move, minute, now):
                self.withheld[name, "cooldown"] += len(move.events)
            else:
                moves.append(move)
        return _as_burst(moves) if rule.group else moves

    def _is_folded(self, receiver: str, move: Move, minute: int, now: float) -> bool:
        """Whether an earlier co-jump already stood for this move, as when BLT confirms it at the close."""
        lead = move.lead
        scope = scope_of(lead, self._sectors)
        if lead.get("suspect"):
            return False
        for cover in {MARKET, scope or MARKET}:
            if self._queue.told(receiver, f"cover/{cover}", minute, minute) is not None:
                return True
        if lead["type"] == "cojump":
            self._queue.tell(receiver, f"cover/{scope}", minute, 0, now)
        return False

    def _is_cooling(self, receiver: Receiver, move: Move, minute: int, now: float) -> bool:
        lead, severity = move.lead, SEVERITIES.index(move.severity)
        kind = "suspect" if lead.get("suspect") else lead["type"]
        subject = f"{kind}/{direction_of(lead)}/{lead.get('symbol') or lead['scope']}"
        since = minute - receiver.rule.cooldown_minutes + 1
        before = self._queue.told(receiver.name, subject, since, minute - 1)
        if before is not None and before >= severity:
            return True
        self._queue.tell(receiver.name, subject, minute, severity, now)
        return False


def _as_burst(moves: list[Move]) -> list[Move]:
    suspects = [move for move in moves if move.lead.get("suspect")]
    real = [move for move in moves if not move.lead.get("suspect")]
    return _merged(real) + _merged(suspects)


def _merged(moves: list[Move]) -> list[Move]:
    if len(moves) < BURST:
        return moves
    events = [event for move in moves for event in move.events]
    lead, *related = sorted(events, key=lambda event: (event["type"] != "jump", -size_bp(event)))
    return [Move([lead], [Move([event]) for event in related])]
