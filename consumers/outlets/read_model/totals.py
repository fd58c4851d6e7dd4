"""Counts since the process started, for the metrics and the status."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from consumers.engine.update import Update
from consumers.outlets.moves import MARKET, direction_of, end_of, minute_of
from consumers.signals.registry import CORE_KINDS, TABLE_NAMES
from model_store.forecasting.scores import Score
from stream.events import Event

DIRECTIONS = {1: "up", -1: "down"}
_SAME_OPENING_SECONDS = 12 * 3600

Key = tuple[str, ...]  # a metric's name, then its labels


@dataclass(frozen=True)
class Totals:
    bars: Counter[str] = field(default_factory=Counter)
    rejected: int = 0
    warnings: int = 0
    alerts: int = 0  # jumps and co-jumps
    events: int = 0  # those, early alerts, withdrawals and overnight jumps
    first_alerts: int = 0  # the events that name no earlier one
    counts: Counter[Key] = field(default_factory=Counter)
    latest: dict[Key, float] = field(default_factory=dict)  # times of moves, by scope and direction
    confirmed: int = 0  # jumps that had an early alert
    lead_seconds: float = 0.0  # how much sooner it came, summed
    closes: int = 0  # updates that brought daily rows or forecasts
    loads: int = 0  # times that the store was read
    fits: int = 0
    failed_fits: int = 0
    scores: tuple[Score, ...] = ()  # the latest

    def of(self, name: str) -> dict[Key, int]:
        """One counter's counts, by its labels."""
        return {key[1:]: count for key, count in self.counts.items() if key[0] == name}

    def plus(self, update: Update, alerts: list[Event]) -> "Totals":
        steps = update.forecasting
        return replace(
            self._with(alerts) if alerts else self,
            bars=self.bars + update.bars,
            rejected=self.rejected + len(update.rejected),
            warnings=self.warnings + len(update.warnings),
            closes=self.closes + any(part.kind in ("daily", "forecast") for part in update.rows),
            fits=self.fits + sum(len(step.versions) for step in steps),
            failed_fits=self.failed_fits + sum(step.failed_fits for step in steps),
            scores=next((tuple(step.scores) for step in reversed(steps) if step.scores), self.scores),
        )

    def _with(self, alerts: list[Event]) -> "Totals":
        latest = self.latest.copy()
        for event in alerts:
            if key := _broad_move(event):
                time = 60 * minute_of(event)
                # A ticker that opens late goes with the gap of the morning, which is not a new one.
                if key[0] != "market_gap" or time - latest.get(key, 0) > _SAME_OPENING_SECONDS:
                    latest[key] = max(latest.get(key, 0), time)
        # An id holds its event's time.
        leads = [
            (end_of(event) - dt.datetime.fromisoformat(event["early_id"].split("/")[1])).total_seconds()
            for event in alerts
            if event["type"] == "jump" and event["early_id"]
        ]
        return replace(
            self,
            alerts=self.alerts + sum(event["type"] in CORE_KINDS for event in alerts),
            events=self.events + len(alerts),
            first_alerts=self.first_alerts + sum(not event.get("early_id") for event in alerts),
            counts=self.counts + Counter(key for event in alerts for key in _counters(event)),
            latest=latest,
            confirmed=self.confirmed + len(leads),
            lead_seconds=self.lead_seconds + sum(leads),
        )


def _counters(event: Event) -> Iterator[Key]:
    kind, direction = event["type"], DIRECTIONS[direction_of(event)]
    if kind == "withdrawal":
        yield ("withdrawals",)
    elif kind in ("early_jump", "early_cojump") and event["early_id"]:
        yield ("early_escalations",)
    elif kind == "overnight_jump" and event["suspect"]:
        yield ("suspect_gaps",)
    elif kind == "cojump":
        yield "cojumps", event["method"], event["scope"], direction
    else:
        yield TABLE_NAMES[kind], event["scope" if kind == "early_cojump" else "severity"], direction
    if kind == "jump" and event["suspect"]:
        yield ("suspect_prints",)


def _broad_move(event: Event) -> Key | None:
    if "scope" in event:
        return event["type"], event["scope"], DIRECTIONS[direction_of(event)]
    if event.get("market_gap") and not event["suspect"]:
        return "market_gap", MARKET, DIRECTIONS[direction_of(event)]
    return None
