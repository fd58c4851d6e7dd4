"""What a detector is. It writes only the hooks that it needs, and keeps all that it learns in its state.

Detectors run in the order of the registry. A hook may give events, and what else `Output` lists.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

from consumers.analysis import Analysis
from consumers.signals.inputs import (
    Arrivals,
    ClosedMinutes,
    Columns,
    MarketClose,
    MarketIntervals,
    MarketMinutes,
    Openings,
    TickerClose,
    TickerIntervals,
)
from consumers.signals.signal import Signal
from consumers.signals.state import Fields, State
from model_store.settings import ForecastSettings
from model_store.storage.latest import Latest
from stream.calendars.actions import Actions
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.calendars.session import Session
from stream.events import Rows, Table
from stream.files.side_tables.watched import Watched
from stream.intraday import Comovement, Gaps, Intervals, Minutes
from stream.positions import Positions
from stream.support.arrays import Array, Ints
from stream.support.codec import pack


@dataclass(frozen=True)
class Handoff:
    """A message from a market detector to a forecast detector. It keeps its place among the closes."""

    to: str  # a detector's name
    data: Array  # packed

    @classmethod
    def of(cls, to: str, value: object) -> "Handoff":
        return cls(to, np.frombuffer(pack(value), np.uint8))


# Events; for the market stage, a night's gaps; a line for the charts; at the close, columns of `daily`,
# which are declared with that table; a warning; a handoff; or a value of which the store keeps the newest.
Output = Rows | Openings | Comovement | Columns | str | Handoff | Latest

IntervalsT = TypeVar("IntervalsT")
CloseT = TypeVar("CloseT")


class Context(Protocol):
    """What a detector is built from."""

    @property
    def analysis(self) -> Analysis: ...
    @property
    def calendar(self) -> Calendar: ...
    @property
    def sectors(self) -> Mapping[str, str]: ...
    @property
    def schedule(self) -> Watched[Schedule]: ...
    @property
    def actions(self) -> Watched[Actions]: ...
    @property
    def positions(self) -> Watched[Positions]: ...
    @property
    def forecast(self) -> ForecastSettings: ...


class Detector(Generic[IntervalsT, CloseT]):
    name: ClassVar[str]  # its key in a checkpoint
    emits: ClassVar[tuple[Signal | Table, ...]] = ()  # a bare table's rows are no alerts
    fields: Fields = MappingProxyType({})  # `__init__` may set them, if they depend on a setting

    def __init__(self, context: Context) -> None:
        self.context = context

    def derive(self, state: State, first: int) -> None:
        """Rows from `first` on are new, have moved or were restored: fill the fields marked `derived`."""

    def on_open(self, state: State, session: Session) -> None:
        """A session begins. It must change nothing for a ticker that has no bar in it."""

    def on_interval(self, state: State, intervals: IntervalsT) -> Iterable[Output]:
        """Intervals have closed: one in a live run, and up to a day's in a replay."""
        return ()

    def on_close(self, state: State, day: CloseT) -> Iterable[Output]:
        return ()

    def annotate(self, state: State, session: Session, events: Rows, rows: Ints | None) -> None:
        """Add columns to any detector's events before they leave. `rows` are those of their `symbol`."""


class TickerDetector(Detector[TickerIntervals, TickerClose]):
    """Sees one partition's tickers. A row's results must rest on that row's bars alone, bit for bit."""

    def on_bars(self, state: State, bars: Arrivals) -> Iterable[Output]:
        """Bars have come. Nothing waits for the other tickers, so these events are the soonest."""
        return ()

    # What the dashboard and the market stage are shown, also after a restart. These change nothing.

    def show_minutes(self, state: State, minutes: ClosedMinutes) -> list[Minutes]:
        return []

    def show_intervals(self, state: State, intervals: TickerIntervals) -> list[Intervals]:
        return []

    def show_running(self, state: State, rows: Ints, closed: int) -> Columns:
        """Running measures of these rows, after `closed` intervals."""
        return {}


class MarketDetector(Detector[MarketIntervals, MarketClose]):
    """Sees all tickers. Which tickers without a bar are among them depends on the batch, so ignore those."""

    def on_reload(self, state: State) -> Iterable[Output]:
        """The side files may have changed. It comes between minutes, and also while the market is shut."""
        return ()

    def on_gaps(self, state: State, gaps: list[Gaps], held: list[Rows]) -> Iterable[Output]:
        """The minutes of these alerts, which `Openings` held back, have closed. `gaps` are today's so far."""
        return ()

    def on_minute(self, state: State, minutes: MarketMinutes) -> Iterable[Output]:
        """Minutes have closed, silent ones too: each comes once, and in order."""
        return ()


class ForecastDetector(Detector[None, None]):
    """Runs where the forecasts are pooled, so it may lag the market by a refit. Its fields are values."""

    def on_handoff(self, state: State, data: Array) -> Iterable[Output]:
        """Every close before it has been forecast by now."""
        return ()

    def on_forecast(self, state: State, forecasts: list[Rows]) -> Iterable[Output]:
        return ()
