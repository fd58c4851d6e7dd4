"""What the stages hand to a detector's hooks. `rows` are places in its state, and `symbols` are sorted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stream.bars import HaltNotice
from stream.calendars.session import Session
from stream.events import Event, Rows
from stream.intraday import Gaps, Intervals
from stream.support.arrays import Array, Bools, Floats, Ints, Strings

Columns = dict[str, Array]


@dataclass(frozen=True, slots=True)
class Openings:
    """Overnight returns, and the alerts among them, which wait to hear whether the market gapped too."""

    gaps: Gaps
    alerts: Rows | None


# The ticker stage.


class Bars(NamedTuple):
    """In the order in which they came. An absent column is empty."""

    row: Ints
    minute: Ints  # trading minutes from the open; negative for a revision or a bar that is not used
    close: Floats
    origin: Floats  # where it is not NaN, the return starts from this price and not from the last close
    open: Floats
    high: Floats
    low: Floats
    volume: Floats


class FirstBars(NamedTuple):
    """Those of the bars that begin a ticker's day."""

    place: Ints  # among the bars
    rows: Ints
    gaps: Gaps  # `ret` and `z` are NaN until the overnight detector has filled them
    restated: Bools  # the contract or the unit has changed since the last close


@dataclass(frozen=True)
class Arrivals:
    session: Session
    names: Strings  # of all rows
    bars: Bars
    first: FirstBars | None


@dataclass(frozen=True)
class ClosedMinutes:
    """The minutes `first` to `stop` have closed, or have had a late bar."""

    session: Session
    first: int
    stop: int
    rows: Ints  # those with a bar today
    symbols: Strings
    awaited: Bools  # [minutes, tickers]: the minute was not complete without this ticker


@dataclass(frozen=True)
class TickerIntervals:
    """Intervals as they stood when they closed. Row i's new ones are `start[i]` to `stop[i] − 1`."""

    session: Session
    rows: Ints  # those that have any
    symbols: Strings
    columns: slice  # of the intervals among which they lie
    # From here on, by all rows of the state.
    start: Ints
    stop: Ints
    # And by all of today's intervals, NaN where there was no bar.
    price: Floats
    ret: Floats
    span: Floats  # minutes that the return covers
    dispersion: Floats  # one minute's volatility, as the interval's own bars show it
    reverts: Bools  # the return undoes a spike
    awaited: Bools

    @property
    def cells(self) -> tuple[Ints, slice]:
        """Indexes those arrays as [rows, columns]."""
        return self.rows, self.columns

    @cached_property
    def fresh(self) -> Bools:
        """Which of the `cells` are new."""
        interval = np.arange(self.columns.start, self.columns.stop)
        return (interval >= self.start[self.rows, None]) & (interval < self.stop[self.rows, None])


class MinuteBars(NamedTuple):
    """[tickers, trading minutes], with revisions. NaN where there was no bar."""

    ret: Floats
    close: Floats
    high: Floats | None  # like the next, only if a measure needs it
    low: Floats | None


@dataclass
class TickerClose:
    """The tickers that had a bar today. The arrays are [tickers, intervals], NaN without a bar."""

    session: Session
    rows: Ints
    symbols: Strings
    usable: Bools  # by ticker: not thin
    columns: Columns  # of `daily`, with those of the detectors before
    price: Floats
    ret: Floats
    span: Floats
    close: Floats  # by ticker: the last price, and the stamp of the last bar
    close_stamp: Ints
    minute_bars: Callable[[Ints], MinuteBars]  # of some of the rows
    adjusted: Floats  # for a detector to replace: the returns for BLT
    pattern: Floats | None = None  # for a detector to set: each interval's usual variance


# The market stage.


@dataclass(frozen=True)
class MarketMinutes:
    """The trading minutes `first` to `stop`, for every ticker that has been heard of today.

    A minute does not wait for a ticker that had no bar in the interval before. So that no result depends on
    timing, whatever such a ticker brings counts in the next minute, as does anything that came too late.
    """

    session: Session
    first: int
    stop: int
    rows: Ints
    symbols: Strings
    # [minutes, tickers], float32, and NaN without a bar. See `stream.intraday.Minutes`.
    price: Array
    ret: Array
    band: Array
    score: Array
    gaps: Gaps  # their `minute` is the one in which they count; sorted by it, and then by symbol
    # The other detectors' events, each with the minute in which it counts; sorted by it, and then by id.
    events: Callable[[], list[tuple[int, Event]]]
    # The symbols, returns and scores of minutes as they were reported, from up to LOOKBACK before `first`.
    reported: Callable[[int, int], tuple[Strings, Array, Array]]
    halts: Sequence[tuple[int, HaltNotice]] = ()  # that the feed has reported, each with its minute


LOOKBACK = 16


@dataclass(frozen=True)
class MarketIntervals:
    block: Intervals  # use only the cells that are `joint`: which others are there depends on the batch
    rows: Ints


@dataclass(frozen=True)
class MarketClose:
    """The tickers that had a bar today. The arrays are [tickers, intervals], NaN without a bar."""

    session: Session
    late: bool  # these tickers missed the close, which has been: give them their columns, and learn nothing
    rows: Ints
    symbols: Strings
    usable: Bools  # by ticker: neither thin nor late
    columns: Columns  # of `daily`, with those of the detectors before
    ret: Floats
    adjusted: Floats
    pattern: Floats | None
    close: Floats  # by ticker: the last price
    events: Callable[[], list[Event]]  # those that counted in no minute, and the close's own; sorted by id
