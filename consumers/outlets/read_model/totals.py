"""Counts since the process started, for the metrics and the status."""

from collections import Counter
from dataclasses import dataclass, field, replace

from consumers.engine.update import Update
from consumers.outlets.alerts.events import DIRECTIONS, direction_of, minute_of, released_kinds
from consumers.signals.registry import SIGNALS
from consumers.signals.words import MARKET
from model_store.forecasting.scores import Score
from stream.events import Event

Key = tuple[str, ...]  # a metric's name, then its labels


@dataclass(frozen=True)
class Totals:
    bars: Counter[str] = field(default_factory=Counter)
    rejected: int = 0
    warnings: int = 0
    events: int = 0  # of all signals
    alerts: int = 0  # of the first release's
    first_alerts: int = 0  # the tests' events that name no earlier one
    messages: int = 0  # that people get under the default rules
    counts: Counter[Key] = field(default_factory=Counter)  # of the events behind each of the signals' metrics
    values: dict[Key, float] = field(default_factory=dict)  # of those that are times or sums
    dates: dict[Key, str] = field(default_factory=dict)  # of the daily times
    closes: int = 0  # updates that brought rows that are no alerts
    loads: int = 0  # times that the store was read
    fits: int = 0
    failed_fits: int = 0
    scores: tuple[Score, ...] = ()  # the latest

    def plus(self, update: Update, alerts: list[Event]) -> "Totals":
        steps = update.forecasting
        return replace(
            self._with(alerts) if alerts else self,
            bars=self.bars + update.bars,
            rejected=self.rejected + len(update.rejected),
            warnings=self.warnings + len(update.warnings),
            closes=self.closes + any(part.kind not in SIGNALS for part in update.rows),
            fits=self.fits + sum(len(step.versions) for step in steps),
            failed_fits=self.failed_fits + sum(step.failed_fits for step in steps),
            scores=next((tuple(step.scores) for step in reversed(steps) if step.scores), self.scores),
        )

    def _with(self, alerts: list[Event]) -> "Totals":
        counts, values, dates = self.counts.copy(), self.values.copy(), self.dates.copy()
        metrics, released = {kind: signal.all_metrics for kind, signal in SIGNALS.items()}, released_kinds()
        for event in alerts:
            for metric in (metric for metric in metrics[event["type"]] if metric.when(event)):
                key = metric.name, *(_label(event, name) for name in metric.labels)
                counts[key] += 1
                if metric.value:
                    values[key] = values.get(key, 0) + metric.value(event)
                elif metric.type == "time" or (
                    metric.type == "daily time" and event["date"] > dates.get(key, "")
                ):
                    values[key], dates[key] = max(values.get(key, 0), 60 * minute_of(event)), event["date"]
        tests = [event for event in alerts if SIGNALS[event["type"]].evidence]
        return replace(
            self,
            events=self.events + len(alerts),
            alerts=self.alerts + sum(event["type"] in released for event in alerts),
            first_alerts=self.first_alerts + sum(not event.get("early_id") for event in tests),
            messages=self.messages + sum(event.get("notify", True) for event in alerts) - len(tests),
            counts=counts,
            values=values,
            dates=dates,
        )


def _label(event: Event, name: str) -> str:
    if name == "direction":
        return DIRECTIONS[direction_of(event)]
    value = event.get(name, MARKET if name == "scope" else None)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
