"""What the ticker stage tells the market stage."""

from dataclasses import dataclass, field

from consumers.engine.update import Update
from stream.calendars.session import Session
from stream.events import Rows
from stream.support.arrays import Bools, Floats


@dataclass(frozen=True, slots=True)
class SettledDay:
    """One partition's tickers at the end of a day, sorted by symbol."""

    session: Session
    daily: Rows
    usable: Bools  # not thin
    ret: Floats  # by ticker and interval, NaN where there was no bar
    adjusted: Floats  # the returns for BLT


@dataclass(frozen=True, slots=True, order=True)
class Progress:
    """How far a partition has come, in minutes since 1970."""

    closed: int  # it will say nothing more of awaited tickers in intervals that end by this time
    settled: int  # nor of sessions that close by this time


@dataclass(slots=True)
class TickerStep:
    progress: Progress
    update: Update = field(default_factory=Update)
    days: list[SettledDay] = field(default_factory=list)
