"""Which events one receiver wants."""

from collections.abc import Mapping
from dataclasses import dataclass

from consumers.outlets.alerts.events import MOVE, severity_rank, size_bp, symbols_of
from consumers.outlets.messages.settings import Level, Severity, Time
from consumers.signals.registry import SIGNALS
from stream.events import SEVERITIES, Event

EVERY_TYPE = "all"


@dataclass(frozen=True)
class Rule:
    """An event must pass every condition; among `symbols` and `sectors`, one match is enough."""

    level: Level | None = None  # without it, see `Receiver.level`
    severity: Severity | None = None
    min_bp: float | None = None
    symbols: frozenset[str] = frozenset()
    sectors: frozenset[str] = frozenset()
    types: frozenset[str] = frozenset()
    mute: frozenset[str] = frozenset()  # types
    early: bool = True
    scheduled: frozenset[str] = frozenset()  # names of known events, `any` or `none`
    suspect: bool = False
    cooldown_minutes: int | None = None  # without it none for moves, and 15 for the tests' events
    held: bool = False  # only what concerns a position
    min_pnl: float | None = None
    amounts: bool = False  # see `shows_amounts`
    briefs: frozenset[Time] = frozenset()
    group: bool = True  # false: every event is a message of its own, for a program to read

    @property
    def chooses_by_itself(self) -> bool:
        """Whether it says which alerts matter, in place of the engine's `major`."""
        of_tests = (t == EVERY_TYPE or (t in SIGNALS and SIGNALS[t].evidence) for t in self.types)
        sizes = self.severity, self.min_bp, self.min_pnl
        return any(size is not None for size in sizes) or not self.group or any(of_tests)

    @property
    def shows_amounts(self) -> bool:
        """Positions are confidential: only a receiver that asks for them, or selects by them, sees any."""
        return self.amounts or self.min_pnl is not None

    def passes(self, event: Event, sectors: Mapping[str, str]) -> bool:
        """A doubtful early alert passes: it is marked, and withdrawn if need be, but never held back."""
        early = bool(SIGNALS[event["type"]].early_of) or (
            event["type"] == MOVE and event["status"] == "early"
        )
        return (
            (self.early or not early)
            and bool(self.suspect or not event.get("suspect") or early or event.get("major"))
            and severity_rank(event) >= SEVERITIES.index(self.severity or "low")
            and ("ret" not in event or size_bp(event) >= (self.min_bp or 0))
            and self._concerns(event, sectors)
            and self._touches_the_book(event)
            and self._falls_on(event.get("scheduled"))
        )

    def _concerns(self, event: Event, sectors: Mapping[str, str]) -> bool:
        """What is about neither tickers nor a scope concerns everybody."""
        symbols, scope = symbols_of(event), event.get("scope")
        if not (self.symbols or self.sectors) or not (symbols or scope) or scope in self.sectors:
            return True
        return any(s in self.symbols or sectors.get(s) in self.sectors for s in symbols)

    def _touches_the_book(self, event: Event) -> bool:
        if not symbols_of(event) and event.get("pnl") is None:
            return True
        is_held = bool(event.get("held") or event.get("book"))
        return (is_held or not self.held) and (
            self.min_pnl is None or (is_held and abs(event.get("pnl") or 0) >= self.min_pnl)
        )

    def _falls_on(self, known: str | None) -> bool:
        names = {"any", known.casefold()} if known else {"none"}
        return not self.scheduled or any(name.casefold() in names for name in self.scheduled)
