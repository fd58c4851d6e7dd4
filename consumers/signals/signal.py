"""How a kind of alert is declared."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from consumers.signals.words import Words
from stream.events import Event, Kind, Table


def _always(event: Event) -> bool:
    return True


def _never(event: Event) -> bool:
    return False


@dataclass(frozen=True)
class Metric:
    """A Prometheus metric over a signal's events. Signals that give the same name add to one metric."""

    name: str  # without `jumpwatch_`
    help: str
    labels: tuple[
        str, ...
    ] = ()  # columns with few values; `direction` is up or down, `scope` by default market
    when: Callable[[Event], bool] = _always
    # A `time` is that of the latest such event, and a `daily time` that of the first on the latest day.
    # A `summary` counts them, and sums their `value`.
    type: Literal["counter", "time", "daily time", "summary"] = "counter"
    value: Callable[[Event], float] | None = None


@dataclass(frozen=True)
class Signal:
    table: Table
    # The one wording, for messages, the terminal and the dashboard. The event's times are datetimes in the
    # exchange's zone, and `interval` is the length of an interval in minutes.
    describe: Callable[[Event], Words]
    metric_labels: tuple[str, ...] = ()  # of the counter jumpwatch_<table>_total
    counted: Callable[[Event], bool] = _always  # by that counter
    metrics: tuple[Metric, ...] = ()  # any others
    label_values: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # series that start at zero
    evidence: bool = False  # a test's finding, which people hear of as part of a move and not by itself
    early_of: Kind | None = None  # the kind that it finds sooner
    withdraws: Kind | None = None  # the kind of the event that its `early_id` takes back
    found_at_close: Callable[[Event], bool] = _never  # and not at its own time

    @property
    def all_metrics(self) -> tuple[Metric, ...]:
        return Metric(self.table.name, self.table.help, self.metric_labels, self.counted), *self.metrics
