"""How a kind of alert is declared."""

from dataclasses import dataclass

from stream.events import Table


@dataclass(frozen=True)
class Signal:
    table: Table
    metric_labels: tuple[str, ...] = ()  # columns with few values, by which its events are counted
