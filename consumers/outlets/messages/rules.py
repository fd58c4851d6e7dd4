"""Which events one receiver wants."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from consumers.outlets.messages.settings import Severity
from consumers.outlets.moves import ALERT_KINDS, scope_of, severity_rank, size_bp
from consumers.outlets.moves.events import COJUMP_KINDS, EARLY_KINDS, INTERVAL_KINDS
from stream.events import SEVERITIES, Event

AlertType = Literal[
    "jump", "cojump", "overnight_jump", "early_jump", "early_cojump", "withdrawal", "health", "brief", "all"
]


@dataclass(frozen=True)
class Rule:
    """An event must pass every condition; among `symbols` and `sectors`, one match is enough."""

    severity: Severity = "low"
    min_bp: float = 0.0
    symbols: frozenset[str] = frozenset()
    sectors: frozenset[str] = frozenset()
    types: frozenset[AlertType] = frozenset()
    mute: frozenset[AlertType] = frozenset()
    early: bool = True
    scheduled: frozenset[str] = frozenset()  # names of known events, `any` or `none`
    suspect: bool = False
    cooldown_minutes: int = 15
    group: bool = True  # false: every event is a message of its own, for a program to read

    def kinds(self, for_people: bool) -> frozenset[str]:
        """A program gets a type that the first release lacked only by asking. To people, early is no type."""
        everything = "all" in self.types or (for_people and not self.types)
        kinds: set[str] = set(ALERT_KINDS if everything else self.types or INTERVAL_KINDS)
        if for_people:
            kinds |= {f"early_{kind}" for kind in INTERVAL_KINDS if kind in kinds}
        if not self.early:
            kinds -= set(EARLY_KINDS)
        return frozenset(kinds | {"withdrawal"} if "early_jump" in kinds else kinds - {"withdrawal"})

    def passes(self, event: Event, sectors: Mapping[str, str]) -> bool:
        """A doubtful early alert passes: it is marked, and withdrawn if need be, but never held back."""
        return (
            event["type"] != "withdrawal"  # that goes to whoever was told
            and (self.suspect or not event.get("suspect") or event["type"] == "early_jump")
            and severity_rank(event) >= SEVERITIES.index(self.severity)
            and size_bp(event) >= self.min_bp
            and self._concerns(event, sectors)
            and self._falls_on(event.get("scheduled"))
        )

    def _concerns(self, event: Event, sectors: Mapping[str, str]) -> bool:
        if not (self.symbols or self.sectors) or scope_of(event, sectors) in self.sectors:
            return True
        symbols = event.get("symbols") or () if event["type"] in COJUMP_KINDS else (event["symbol"],)
        return any(s in self.symbols or sectors.get(s) in self.sectors for s in symbols)

    def _falls_on(self, known: str | None) -> bool:
        names = {"any", known.casefold()} if known else {"none"}
        return not self.scheduled or any(name.casefold() in names for name in self.scheduled)
