"""One move's story: its early alert, growth, confirmation or withdrawal, and whatever moved with it."""

from dataclasses import dataclass, field
from typing import Literal

from consumers.outlets.moves.events import (
    COJUMP_KINDS,
    EARLY_KINDS,
    INTERVAL_KINDS,
    MARKET,
    direction_of,
    minute_of,
    precedence,
    severity_rank,
    size_bp,
    time_of,
)
from stream.events import SEVERITIES, Event

Status = Literal["early", "confirmed", "withdrawn", "final"]


@dataclass(slots=True, eq=False)
class Move:
    own: list[Event]  # about its own ticker or scope, oldest first
    parts: list["Move"] = field(default_factory=list)  # the sectors' and tickers' moves that it took in

    @property
    def id(self) -> str:
        """The id of its first event. It holds until a broader move takes this one in as a part."""
        return self.own[0]["id"]

    @property
    def first(self) -> Event:
        return self.own[0]

    @property
    def kind(self) -> Literal["jump", "cojump", "gap", "market_gap"]:
        if self.first["type"] == "overnight_jump":
            return "market_gap" if self.first.get("market_gap") and not self.first.get("suspect") else "gap"
        return "cojump" if self.first["type"] in COJUMP_KINDS else "jump"

    @property
    def subject(self) -> str:
        """The ticker, the sector, or `market`."""
        return MARKET if self.kind == "market_gap" else self.first.get("symbol") or self.first["scope"]

    @property
    def status(self) -> Status:
        """`final` had no early alert. An early one may never be confirmed, and still stands."""
        if not self._standing:
            return "withdrawn"
        if self.first["type"] not in EARLY_KINDS:
            return "final"
        return "confirmed" if self.confirmation else "early"

    @property
    def lead(self) -> Event:
        """The event that gives the move its size: the largest, or of co-jumps at one time the best test's."""
        events = self._standing or [e for e in self.own if e["type"] != "withdrawal"] or self.own
        if self.kind != "cojump":
            return max(events, key=size_bp)
        best = min(precedence(event)[1] for event in events)
        at_each_time: dict[tuple[str, str], Event] = {}
        for event in events:
            if precedence(event)[1] == best:
                at_each_time.setdefault((event["type"], time_of(event)), event)
        return max(at_each_time.values(), key=size_bp)

    @property
    def ret(self) -> float | None:
        """The log return to show wherever the move has one size."""
        return self.first.get("market_ret") if self.kind == "market_gap" else self.lead.get("ret")

    @property
    def direction(self) -> int:
        return direction_of({"ret": self.ret} if self.kind == "market_gap" and self.ret else self.lead)

    @property
    def severity(self) -> str:
        """A co-jump is as severe as its tests say, however far one of its tickers went."""
        return SEVERITIES[max(map(severity_rank, self.cojumps or self._of_tickers or [self.lead]))]

    @property
    def suspect(self) -> bool:
        """A possible bad print or split, which nothing since has borne out."""
        return all(event.get("suspect") for event in self._standing or [self.lead])

    @property
    def scheduled(self) -> str | None:
        """The known event that it falls on. One ticker's earnings do not explain a market's gap."""
        names = [event.get("scheduled") for event in self.own]
        if self.kind == "market_gap":
            return names[0] if len(names) > 1 and len(set(names)) == 1 else None
        return next(filter(None, names), None)

    @property
    def confirmation(self) -> Event | None:
        """The first five-minute event that followed its early alert."""
        if self.first["type"] not in EARLY_KINDS:
            return None
        return next((event for event in self._standing if event["type"] in INTERVAL_KINDS), None)

    @property
    def withdrawal(self) -> Event | None:
        """The latest. If it undid only the move's growth, the move is not withdrawn."""
        return next((event for event in reversed(self.own) if event["type"] == "withdrawal"), None)

    @property
    def sides(self) -> tuple[Event, Event] | None:
        """The rising and the falling co-jump, if the move went both ways at once. One is its lead."""
        found: dict[tuple[str, str], dict[int, Event]] = {}
        for event in self.cojumps if self.kind == "cojump" else ():
            ways = found.setdefault((event["type"], time_of(event)), {})
            ways.setdefault(direction_of(event), event)
            if len(ways) == 2:
                ways[self.direction] = self.lead
                return ways[1], ways[-1]
        return None

    @property
    def is_burst(self) -> bool:
        """Whether it stands for several tickers' moves that no test has tied together."""
        return bool(self.parts) and self.kind in ("jump", "gap")

    @property
    def events(self) -> list[Event]:
        return [*self.own, *(event for part in self.parts for event in part.own)]

    @property
    def related(self) -> list[Event]:
        lead = self.lead
        return sorted((event for event in self.events if event is not lead), key=precedence)

    @property
    def cojumps(self) -> list[Event]:
        """Early ones too."""
        return sorted((event for event in self.events if event["type"] in COJUMP_KINDS), key=precedence)

    @property
    def _of_tickers(self) -> list[Event]:
        return [e for move in (self, *self.parts) for e in move._standing if e["type"] not in COJUMP_KINDS]

    @property
    def jumps(self) -> list[Event]:
        """The largest event of each ticker that alerted by itself, of any kind; largest first."""
        largest: dict[str, Event] = {}
        for event in sorted(self._of_tickers, key=size_bp, reverse=True):
            largest.setdefault(event["symbol"], event)
        return list(largest.values())

    @property
    def _standing(self) -> list[Event]:
        """Its own events, less those from a withdrawn alert up to the withdrawal."""
        standing = [event for event in self.own if event["type"] != "withdrawal"]
        if len(standing) == len(self.own):
            return standing
        minutes = {event["id"]: minute_of(event) for event in standing}
        for event in self.own:
            if event["type"] == "withdrawal":
                since, until = minutes.get(event["early_id"], 0), minute_of(event)
                standing = [e for e in standing if not since <= minute_of(e) <= until]
        return standing
