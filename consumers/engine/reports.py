"""What the ticker stage tells the market stage."""

from dataclasses import dataclass, field

import numpy as np

from consumers.engine.update import Update
from consumers.signals.inputs import Openings
from stream.bars import HaltNotice
from stream.calendars.session import Session
from stream.events import Rows
from stream.intraday import Intervals, Minutes
from stream.support.arrays import Bools, Floats


@dataclass(frozen=True, slots=True)
class SettledDay:
    """One partition's tickers at the end of a day, sorted by symbol."""

    session: Session
    daily: Rows
    usable: Bools  # not thin
    ret: Floats  # by ticker and interval, NaN where there was no bar
    adjusted: Floats  # the returns for BLT
    pattern: Floats | None = None  # each interval's usual variance; only with --extra
    close: Floats | None = None  # the last price; a day that an earlier release left waiting has none

    @property
    def closes(self) -> Floats:
        return np.full(len(self.usable), np.nan) if self.close is None else self.close


@dataclass(frozen=True, slots=True, order=True)
class Watermark:
    """How far a partition has come, in minutes since 1970."""

    closed: int  # it will say nothing more of awaited tickers in minutes that end by this time
    settled: int  # nor of sessions that close by this time


@dataclass(frozen=True, kw_only=True)
class PartitionNews:
    """What the market stage takes from a partition."""

    intervals: list[Intervals]
    days: list[SettledDay]
    minutes: list[Minutes] = field(default_factory=list)
    openings: list[Openings] = field(default_factory=list)
    events: list[Rows] = field(default_factory=list)
    halts: list[HaltNotice] = field(default_factory=list)


@dataclass(slots=True)
class TickerStep:
    progress: Watermark
    update: Update = field(default_factory=Update)
    days: list[SettledDay] = field(default_factory=list)
    openings: list[Openings] = field(default_factory=list)

    @property
    def news(self) -> PartitionNews:
        update = self.update
        return PartitionNews(
            intervals=update.intervals,
            days=self.days,
            minutes=update.minutes,
            openings=self.openings,
            events=list(update.rows),
        )
