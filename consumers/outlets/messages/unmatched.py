"""Warnings of rules that can match nothing, which would otherwise look like a calm market."""

import datetime as dt
import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence

from consumers.engine.update import Update
from consumers.outlets.messages.receivers import Receiver
from consumers.signals.registry import SIGNALS
from consumers.signals.words import MARKET
from stream.calendars.schedule import Schedule

_TIME_TO_APPEAR_MINUTES = 15


def unmatched_rules(
    receivers: Sequence[Receiver], sectors: Mapping[str, str], schedule: Schedule | None
) -> Iterator[str]:
    """What is known before any bar. Without `schedule`, known events are not looked at."""
    names = {event.name for event in schedule.between(dt.date.min, dt.date.max)} if schedule else set()
    events = {"none", *(["any"] if names else []), *(name.casefold() for name in names)}
    for receiver in receivers:
        rule, who = receiver.rule, f"Receiver {receiver.name!r}"
        for sector in sorted(rule.sectors - {MARKET, *sectors.values()}):
            hint = _nearest(sector, set(sectors.values())) if sectors else " Give --sectors."
            yield f"{who} asks for sector {sector!r}, which no ticker is in.{hint}"
        for name in sorted(rule.scheduled) if schedule is not None else ():
            if name.casefold() not in events:
                hint = _nearest(name, names) if names else " Give --schedule."
                yield f"{who} asks for the scheduled event {name!r}, and none is known.{hint}"
        only_tests = receiver.kinds and all(SIGNALS[kind].evidence for kind in receiver.kinds)
        if only_tests and not rule.group and receiver.level == "major":
            yield f"{who} gets nothing: with group = false, only the type move can be major."


def unmatched_symbols(receivers: Sequence[Receiver], known: Collection[str]) -> Iterator[str]:
    for receiver in receivers:
        for symbol in sorted(receiver.rule.symbols.difference(known)):
            hint = _nearest(symbol, known)
            yield f"Receiver {receiver.name!r} asks for ticker {symbol!r}, which has had no bar.{hint}"


class SymbolWatch:
    """Finds, once, the tickers that rules name and the stream does not have."""

    def __init__(self, receivers: Sequence[Receiver]) -> None:
        self._receivers = [receiver for receiver in receivers if receiver.rule.symbols]
        self._known: set[str] = set()
        self._intervals: set[int] = set()

    def look(self, update: Update) -> list[str]:
        for block in update.intervals if self._receivers else ():
            self._known.update(block.symbols.tolist())
            self._intervals.update(
                block.session.ends[block.first : block.first + block.ret.shape[1]].tolist()
            )
        long_enough = (
            self._intervals and max(self._intervals) - min(self._intervals) >= _TIME_TO_APPEAR_MINUTES
        )
        return self.finish() if long_enough else []

    def finish(self) -> list[str]:
        warnings = list(unmatched_symbols(self._receivers, self._known)) if self._known else []
        self._receivers, self._known, self._intervals = [], set(), set()
        return warnings


def _nearest(name: str, known: Collection[str]) -> str:
    folded = {other.casefold(): other for other in known}
    near = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    return f" Did you mean {folded[near[0]]!r}?" if near else ""
