"""What the engine hands to its outlets: the store, the terminal, alert delivery and the desk."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Protocol

from consumers.signals.detector import Handoff
from model_store.forecasting.coordinator import ForecastStep
from model_store.storage.latest import Latest
from model_store.storage.premarket import PreMarket
from stream.bars import Rejected
from stream.calendars.session import Session
from stream.events import Rows
from stream.intraday import Comovement, Intervals, Minutes, Running
from stream.support.arrays import Array, Bools, Strings

# What can become of a valid bar. `revised` replaced an earlier bar's price; `settled` came after its day
# had settled; `filler` was flat and without volume, before the day's first trade.
OUTCOMES = ("used", "duplicate", "revised", "outside_hours", "settled", "filler")


@dataclass(slots=True)
class Update:
    """Everything that one step of the engine produced. Outlets may keep it, and must not change it."""

    rows: list[Rows] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    bars: Counter[str] = field(default_factory=Counter)  # by outcome
    intervals: list[Intervals] = field(default_factory=list)
    minutes: list[Minutes] = field(default_factory=list)
    comovement: list[Comovement] = field(default_factory=list)
    running: list[Running] = field(default_factory=list)  # only where somebody watches live
    forecasting: list[ForecastStep] = field(default_factory=list)  # its rows are among `rows` too
    premarket: list[PreMarket] = field(default_factory=list)
    latest: list[Latest] = field(default_factory=list)
    handoffs: list[Handoff] = field(default_factory=list)  # for the forecast stage; no outlet sees them
    warnings: list[str] = field(default_factory=list)  # about the feed, such as a gap for all tickers
    minute: int | None = None  # the stream's time: the start of the latest minute it has reached
    restored: bool = False  # repeats today's state after a restart: nothing in it is news

    def add(self, later: "Update") -> None:
        """For whoever is still making it."""
        for name in (f.name for f in fields(self)):
            if isinstance(values := getattr(later, name), list):
                getattr(self, name).extend(values)
        self.bars.update(later.bars)
        self.minute = later.minute or self.minute


@dataclass(frozen=True)
class Closing:
    """What the market stage hands to the forecast stage."""

    session: Session
    symbols: Strings
    usable: Bools
    numbers: dict[str, Array]  # those columns of the `daily` table

    @classmethod
    def of(cls, session: Session, usable: Bools, daily: dict[str, Array]) -> "Closing":
        numbers = {name: values for name, values in daily.items() if values.dtype.kind == "f"}
        return cls(session, daily["symbol"], usable, numbers)


class Outlet(Protocol):
    def publish(self, update: Update) -> None:
        """Called on the engine's thread, before the update is committed. After a crash it can come again."""
