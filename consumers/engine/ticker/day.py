"""The session in progress in one partition: its grid, and which minutes and intervals have closed."""

import datetime as dt
import math
from zoneinfo import ZoneInfo

import numpy as np

from consumers.analysis import Analysis
from consumers.engine.ticker import late
from consumers.engine.ticker.grid import (
    CLOSED,
    PASSED,
    Grid,
    Layout,
    Placed,
    Times,
    grow_grid,
    load_grid,
    pass_intervals,
    place,
    save_grid,
)
from consumers.engine.ticker.intake import Admitted, Intake
from consumers.engine.ticker.prices import day_returns
from consumers.engine.update import OUTCOMES
from consumers.signals.inputs import ClosedMinutes, MinuteBars, TickerIntervals
from consumers.signals.state import State as History
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, grown
from stream.support.codec import State, pack, unpack

LONE_GAP_MINUTES = 15  # with one ticker, a shorter silence is only quiet trading


class OpenDay:
    def __init__(self, session: Session, times: Times, grid: Grid) -> None:
        self.session, self.times, self.grid = session, times, grid
        self.edges, self.ends = session.edges, session.ends
        self.layout = Layout(self.edges, session.stamp(self.edges[1:] - 1) + 1, session.trading)
        self._minute_deadlines, self._minute_ends = (
            session.stamp(np.arange(session.n_minutes)) + 1,
            session.minute_ends,
        )
        self.closed_minutes = 0  # no awaited ticker has more to send for these
        self.wait_minutes = 0  # by which the day's close waits for late tickers
        self._passed_until = 0  # the minutes that end by this time have had their grace
        self.tested = np.zeros(len(grid.ret), np.int64)  # intervals, by row
        self._reported = (0, 0)  # closed and passed, when last tested
        self._shown = 0  # minutes, before which nothing has changed since they were shown
        self._scanned = 0  # minutes searched for gaps in the feed

    @property
    def closed(self) -> int:
        return int(self.grid.progress[CLOSED])

    def grow(self, rows: int) -> None:
        self.grid = grow_grid(self.grid, rows)
        self.tested = grown(self.tested, rows, self._reported[1])

    def place(self, bars: Admitted, now: int, history: History) -> tuple[Placed, int]:
        """What became of the bars up to one that settles the day, and the latest stamp among them."""
        # No bar beyond the next that settles is looked at, and a batch may hold many days.
        size = min(len(bars.row), max(int(np.searchsorted(bars.minute, self.times.settles)) + 1, 1024))
        tally = np.zeros(len(OUTCOMES), np.int64)
        out = Placed(np.empty(size, np.int32), np.empty(size), np.empty(size, np.int8), tally)
        bars = bars.take(slice(size))
        taken, now = place(self.grid, self.times, self.layout, history.references, now, bars, out)
        late.note_arrivals(
            history.lateness, bars.row, bars.minute, out.minute[:taken], self._passed_until, self.times.grace
        )
        self._close_minutes(now - self.times.grace)
        # As unsigned, the −1 of a bar that is not tested is never the least.
        self._shown = int(out.minute[:taken].view(np.uint32).min(initial=self._shown))
        return Placed(out.minute[:taken], out.origin[:taken], out.note[:taken], tally), now

    def pass_intervals(self, until: int) -> None:
        pass_intervals(self.grid, self.times, self.layout, until)
        self._close_minutes(until)

    def _close_minutes(self, until: int) -> None:
        """A minute closes as an interval does: with the last awaited ticker, or when its grace is over."""
        grid, k = self.grid, self.closed
        self._passed_until = max(self._passed_until, until)
        closed = max(self.edges[k], np.searchsorted(self._minute_deadlines, until, "right"))
        if k == grid.progress[PASSED] < len(self.ends) and len(sent := grid.last_minute[grid.awaited[:, k]]):
            closed = max(closed, min(sent.min() + 1, self.edges[k + 1] - 1))
        self.closed_minutes = max(self.closed_minutes, int(closed))

    @property
    def closed_until(self) -> int:
        closed = self.closed_minutes
        if self.session.closing_auction and closed == self.session.n_minutes - 1:
            closed -= 1  # it ends when the auction does
        return int(self._minute_ends[closed - 1]) if closed else self.session.open

    def has_reached_last_interval(self, minute: int) -> bool:
        return bool(minute >= self.session.stamp(int(self.edges[-2])))

    def next_due(self, analysis: Analysis) -> int:
        """The second at which the clock will next have something to close."""
        passed = self.grid.progress[PASSED]
        if passed < len(self.ends):
            minute = min(self.closed_minutes, self.edges[passed + 1] - 1)
            return 60 * int(self._minute_deadlines[minute]) + analysis.grace_seconds
        return self.settles_at(analysis)

    def settles_at(self, analysis: Analysis) -> int:
        return 60 * (int(self._minute_deadlines[-1]) + self.wait_minutes) + analysis.close_wait_seconds

    def wait_for_late(self, lateness: Array, calendar: Calendar) -> None:
        """Put off the close while late tickers have bars to come, but never into the next day."""
        wait, settles = 0, self.times.settles - self.wait_minutes
        if len(rows := np.flatnonzero(lateness["is_late"])):
            last = self.grid.last_minute[rows]
            lags = lateness["lag"][rows[(last >= 0) & (last < self.session.n_minutes - 1)]]
            wait = int(lags.max(initial=-late.MARGIN_MINUTES)) + late.MARGIN_MINUTES
            wait = min(wait, late.MAX_WAIT_MINUTES, calendar.session_from(self.session.close).open - settles)
        if wait != self.wait_minutes:
            self.wait_minutes, self.times = wait, self.times._replace(settles=settles + wait)

    @property
    def has_caught_up(self) -> Bools:
        return self.tested >= self._reported[1]

    def first_prices(self, rows: Ints) -> Floats:
        opens = self.grid.first_open[rows]
        return np.where(np.isnan(opens), self.grid.close[rows, self.grid.first_minute[rows]], opens)

    def rows_with_bars(self, intake: Intake) -> Ints:
        return intake.by_symbol[self.grid.last_minute[intake.by_symbol] >= 0]

    def new_minutes(self, intake: Intake) -> ClosedMinutes | None:
        """The minutes that have closed or changed since the last call."""
        first, self._shown = self._shown, self.closed_minutes
        return self.minutes_from(intake, first)

    def minutes_from(self, intake: Intake, first: int) -> ClosedMinutes | None:
        stop = self.closed_minutes
        if first >= stop or not len(rows := self.rows_with_bars(intake)):
            return None
        intervals = np.searchsorted(self.edges, np.arange(first, stop), "right") - 1
        awaited = self.grid.awaited[rows, intervals[0] : intervals[-1] + 1].T[intervals - intervals[0]]
        return ClosedMinutes(
            self.session, first, stop, rows, intake.names(rows), np.ascontiguousarray(awaited)
        )

    def returns(self, rows: Ints, intervals: int) -> tuple[Floats, Floats, Floats]:
        """Price, return and span of the first `intervals`, with every revision so far."""
        return self.returns_between(rows, self.edges[: intervals + 1])

    def returns_between(self, rows: Ints, edges: Ints) -> tuple[Floats, Floats, Floats]:
        s, grid = self.session, self.grid
        lunch = s.break_end - s.break_start
        return day_returns(grid.close, grid.first_open, rows, edges, s.break_start - s.open, lunch)

    def new_intervals(self, intake: Intake, lateness: Array, *, settling: bool) -> TickerIntervals | None:
        """Whatever has been frozen since the last call."""
        closed, passed = self.closed, int(self.grid.progress[PASSED])
        behind = np.flatnonzero(lateness["is_late"])
        if (closed, passed) == self._reported and not len(behind):
            return None
        first, start = self._reported[1], self.tested
        self._reported = closed, passed
        self.tested = np.full(len(start), passed, np.int64)
        if closed > passed:
            self.tested += self.grid.awaited[:, passed]
        self._follow_late(behind, lateness["lag"][behind], start, settling=settling)
        rows = self.rows_with_bars(intake)
        rows = rows[self.tested[rows] > start[rows]]
        return self._intervals(intake, rows, int(start[rows].min(initial=first)), start)

    def _follow_late(self, rows: Ints, lags: Array, start: Ints, *, settling: bool) -> None:
        """Their intervals close with their own bars, or once those are well overdue."""
        s, grid = self.session, self.grid
        overdue = self._passed_until - late.MARGIN_MINUTES - lags.astype(np.int64)
        known = np.maximum(
            grid.last_minute[rows] + 1, np.searchsorted(self._minute_deadlines, overdue, "right")
        )
        late.freeze(
            grid.close, grid.range, grid.first_open, (grid.price, grid.ret, grid.span, grid.dispersion),
            grid.reverts, self.edges, s.break_start - s.open, s.break_end - s.break_start,
            rows, known + settling * s.n_minutes, start, self.tested,
        )  # fmt: skip

    def all_intervals(self, intake: Intake) -> TickerIntervals | None:
        return self._intervals(intake, self.rows_with_bars(intake), 0, np.zeros_like(self.tested))

    def _intervals(self, intake: Intake, rows: Ints, first: int, start: Ints) -> TickerIntervals | None:
        if not (len(rows) and self.closed):
            return None
        grid = self.grid
        return TickerIntervals(
            self.session, rows, intake.names(rows), slice(first, self.closed), start, self.tested,
            grid.price, grid.ret, grid.span, grid.dispersion, grid.reverts, grid.awaited,
        )  # fmt: skip

    def minute_bars(self, rows: Ints) -> MinuteBars:
        grid, minutes = self.grid, np.arange(self.session.n_minutes + 1)
        minutes.flags.writeable = False  # as the session's edges are, so that one compiled kernel serves both
        high, low = (grid.high[rows], grid.low[rows]) if grid.high.shape[1] else (None, None)
        return MinuteBars(self.returns_between(rows, minutes)[1], grid.close[rows], high, low)

    def feed_gaps(self, zone: ZoneInfo, *, settling: bool) -> list[str]:
        """Stretches, now over, in which a feed that had been steady sent nothing at all."""
        counts = self.grid.bars_in_minute
        busy = self._scanned + np.flatnonzero(counts[self._scanned :])
        if not len(busy):
            return []
        self._scanned = int(busy[-1])
        if settling:
            busy = np.append(busy, len(counts))
        warnings = []
        for i in np.flatnonzero(busy[1:] - busy[:-1] > 1).tolist():
            start, length = int(busy[i]) + 1, int(busy[i + 1] - busy[i]) - 1
            steady = min(counts[max(start - 5, 0) : start].tolist())
            length = int(self.layout.trading[start : start + length].sum())
            if length and (steady > 1 or (steady == 1 and length >= LONE_GAP_MINUTES)):
                when = dt.datetime.fromtimestamp(60 * int(self.session.stamp(start)), zone)
                minutes = "1 minute" if length == 1 else f"{length} minutes"
                warnings.append(f"No bars for {minutes} from {when:%Y-%m-%d %H:%M %Z}")
        return warnings

    def state(self) -> State:
        return {
            "session": pack(self.session),
            "times": self.times._asdict(),
            "grid": save_grid(self.grid),
            "tested": self.tested,
            "reported_closed": self._reported[0],
            "reported_passed": self._reported[1],
            "scanned": self._scanned,
            "shown": self._shown,
            "closed_minutes": self.closed_minutes,
            "wait_minutes": self.wait_minutes,
            "passed_until": self._passed_until,
        }

    @classmethod
    def from_state(cls, state: State) -> "OpenDay":
        session = unpack(state["session"], Session)
        day = cls(session, Times(**state["times"]), load_grid(state["grid"], session))
        day.tested, day._reported = state["tested"], (state["reported_closed"], state["reported_passed"])
        day._scanned, day._shown, day.closed_minutes = (
            state["scanned"],
            state["shown"],
            state["closed_minutes"],
        )
        day.wait_minutes, day._passed_until = state.get("wait_minutes", 0), state.get("passed_until", 0)
        return day


def times_of(session: Session, following: Session, analysis: Analysis, settled: int) -> Times:
    def minutes_to_prove(seconds: int) -> int:
        # A bar is complete a minute after its stamp, so the one stamped at an end proves sixty seconds.
        return math.ceil(seconds / 60) - 1

    settles = min(
        session.close + session.closing_auction + minutes_to_prove(analysis.close_wait_seconds),
        following.open,
    )
    grace = minutes_to_prove(analysis.grace_seconds)
    s = session
    return Times(s.open, s.close, s.break_start, s.break_end, grace, settles, settled, sealed=0)
