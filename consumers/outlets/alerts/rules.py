"""Which events one receiver wants."""

from collections.abc import Mapping
from dataclasses import dataclass

from consumers.outlets.alerts.settings import AlertType, Severity
from consumers.outlets.moves import scope_of, severity_rank, size_bp
from stream.events import SEVERITIES, Event


@dataclass(frozen=True)
class Rule:
    """An event must pass every condition; among `symbols` and `sectors`, one match is enough."""

    severity: Severity = "low"
    min_bp: float = 0.0
    symbols: frozenset[str] = frozenset()
    sectors: frozenset[str] = frozenset()
    types: frozenset[AlertType] = frozenset()
    suspect: bool = False
    cooldown_minutes: int = 15
    group: bool = True  # false: every event is a message of its own, for a program to read

    def wants_type(self, event: Event) -> bool:
        return not self.types or event["type"] in self.types

    def passes(self, event: Event, sectors: Mapping[str, str]) -> bool:
        return (
            self.wants_type(event)
            and (self.suspect or not event.get("suspect"))
            and severity_rank(event) >= SEVERITIES.index(self.severity)
            and size_bp(event) >= self.min_bp
            and self._concerns(event, sectors)
        )

    def _concerns(self, event: Event, sectors: Mapping[str, str]) -> bool:
        if not (self.symbols or self.sectors) or scope_of(event, sectors) in self.sectors:
            return True
        symbols = event.get("symbols") or () if event["type"] == "cojump" else (event["symbol"],)
        return any(s in self.symbols or sectors.get(s) in self.sectors for s in symbols)
