"""The ticker stage of one partition. Bars and time go in, steps come out: no I/O, and no clock."""

from collections.abc import Iterator

import numpy as np

from consumers.engine.analysis import Analysis
from consumers.engine.detectors.presets import make_detector
from consumers.engine.ticker.day import OpenDay, times_of
from consumers.engine.ticker.gate import LONG_WEEKEND_MINUTES, NEVER
from consumers.engine.ticker.grid import new_grid
from consumers.engine.ticker.intake import Intake, describe_bar
from consumers.engine.ticker.measure import THIN_BELOW, daily_columns, variation
from consumers.engine.ticker.predictors import MinuteBars, predictors
from consumers.engine.ticker.prices import bad_prints
from consumers.engine.ticker.report import Progress, SettledDay, TickerStep
from consumers.engine.update import OUTCOMES, Update
from consumers.statistics.catalogue.registry import ticker_extras
from consumers.statistics.catalogue.ticker_day import TickerDay
from stream.bars import BarBatch, Rejected
from stream.calendars.actions import Actions
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.events import Rows
from stream.files.side_tables.watched import Watched
from stream.intraday import Running
from stream.support.arrays import Bools, Floats, Ints, grown
from stream.support.codec import State, pack, unpack

BAD_PRINT = "suspected bad print"


class TickerStage:
    def __init__(
        self, analysis: Analysis, calendar: Calendar, schedule: Watched[Schedule], actions: Watched[Actions]
    ) -> None:
        self._analysis, self._calendar = analysis, calendar
        self._schedule, self._actions = schedule, actions
        self._last_close = np.empty(0)
        self._intake = Intake()
        self._detector = make_detector(analysis)
        self._day: OpenDay | None = None
        self.minute = NEVER  # the latest stamp taken
        self._settled = NEVER  # close of the last session that settled
        self._last_seen = np.empty(0, np.int64)  # by row: close of the last settled session with a bar
        self._trailing = np.empty((0, analysis.trailing_minutes // analysis.interval))  # its last returns

    def feed(self, bars: BarBatch) -> Iterator[TickerStep]:
        """One step for each day that these bars settle, and one for the rest."""
        return self._feed(bars, last=False)

    def tick(self, seconds: float) -> Iterator[TickerStep]:
        """The market's time is now this many seconds since 1970. The clock ends a day, but starts none."""
        # Rounding lets a bar be a little early by this clock.
        self._intake.believe(round(seconds / 60) - 1)
        yield from self.feed(BarBatch.empty())
        if (day := self.open_day) is not None:
            day.pass_intervals(int(seconds - self._analysis.grace_seconds) // 60)
            over = seconds >= 60 * day.session.close + self._analysis.close_wait_seconds
            yield from self._steps(Update(), settle=over)

    def is_due(self, seconds: float) -> bool:
        """Whether a tick at this time would do anything."""
        held = self._intake.held_minutes
        if len(held) and held.min() <= round(seconds / 60) - 1:
            return True
        return (day := self.open_day) is not None and seconds >= day.next_due(self._analysis)

    def seal(self) -> None:
        """Call before saving the state that `finish` will go on from.

        A later run redoes the end of input. If that closes the day, its bars so far must stand.
        """
        if self._day is not None and self._day.has_reached_last_interval(self.minute):
            self._day.times = self._day.times._replace(sealed=self.minute)

    def finish(self, minute: int = NEVER) -> Iterator[TickerStep]:
        """The input has ended, at `minute` if another partition came further than this one."""
        self._intake.believe(minute)
        yield from self._feed(BarBatch.empty(), last=True)
        if self._day is not None:
            reached = max(self.minute, minute)
            self._day.pass_intervals(reached + 1)
            yield from self._steps(Update(), settle=self._day.has_reached_last_interval(reached))

    @property
    def progress(self) -> Progress:
        day = self._day
        if day is None:
            return Progress(self._settled, self._settled)
        return Progress(int(day.ends[day.closed - 1]) if day.closed else day.session.open, day.session.open)

    @property
    def is_holding(self) -> bool:
        """Whether some bars still wait for proof of their time."""
        return len(self._intake.held_minutes) > 0

    @property
    def symbols(self) -> list[str]:
        return list(self._intake.symbols)

    @property
    def open_day(self) -> OpenDay | None:
        """The day in progress, if it has a bar."""
        return self._day if self._day is not None and self._day.grid.bars_in_minute.any() else None

    def running(self) -> Running | None:
        day = self.open_day
        if day is None:
            return None
        rows = day.rows_with_bars(self._intake)
        _, ret, _ = day.returns(rows, day.closed)
        n_observed = np.count_nonzero(~np.isnan(ret), axis=1)
        ret = np.nan_to_num(ret, copy=False)
        last = day.grid.last_minute[rows]
        today = variation(ret) | {"ret": ret.sum(axis=1)}
        columns = {name: np.where(n_observed > 0, values, np.nan) for name, values in today.items()}
        columns |= {f"window_{name}": v for name, v in variation(self._window(rows, ret)).items()}
        columns |= {
            "price": day.grid.close[rows, last],
            "last_minute": day.stamp(last).astype(float),
            "n_observed": n_observed.astype(float),
            "elapsed_share": self._detector.elapsed_share(day.closed)[rows],
        }
        return Running(day.session, day.closed, self._intake.symbols[rows], columns)

    def recap(self) -> Update:
        """Today so far, for outlets that have just started."""
        update = Update(restored=True, minute=None if self.minute == NEVER else self.minute)
        if (day := self.open_day) is not None and day.closed:
            rows = day.rows_with_bars(self._intake)
            update.intervals.append(day.block(self._intake, rows, 0, np.zeros_like(rows)))
        return update

    def _feed(self, bars: BarBatch, *, last: bool) -> Iterator[TickerStep]:
        admitted, rejected = self._intake.admit(bars, last=last)
        self._grow(len(self._intake.symbols))
        if rejected:
            yield TickerStep(self.progress, Update(rejected=rejected))
        while len(admitted.row):
            day = self._day or self._open(max(int(admitted.minute[0]), self._settled))
            tally = np.zeros(len(OUTCOMES), np.int64)
            taken, self.minute = day.place(admitted, self.minute, tally)
            admitted = admitted.take(slice(taken, None))
            update = Update()
            update.bars.update({outcome: n for outcome, n in zip(OUTCOMES, tally.tolist(), strict=True) if n})
            yield from self._steps(update, settle=len(admitted.row) > 0)

    def _steps(self, update: Update, *, settle: bool) -> Iterator[TickerStep]:
        day = self._day
        assert day is not None
        if settle:
            day.pass_intervals(day.session.close)
        if tested := day.test(self._detector, self._intake):
            block, jumps = tested
            update.intervals.append(block)
            update.rows += [jumps] if jumps else []
        update.warnings = day.feed_gaps(self._calendar.zone, settling=settle)
        update.minute = self.minute
        settled = self._settle(day, update) if settle else None
        yield TickerStep(self.progress, update, [settled] if settled else [])

    def _open(self, minute: int) -> OpenDay:
        session = self._calendar.session_from(minute)
        times = times_of(session, self._calendar.session_from(session.close), self._analysis, self._settled)
        awaited = self._last_seen >= session.open - LONG_WEEKEND_MINUTES
        self._day = OpenDay(session, times, new_grid(session, awaited, self._analysis.needs_range))
        self._detector.start_day(session)
        return self._day

    def _settle(self, day: OpenDay, update: Update) -> SettledDay | None:
        session, symbols = day.session, self._intake.symbols
        self._day, self._settled = None, session.close
        rows = day.rows_with_bars(self._intake)
        if not len(rows):
            return None
        price, ret, span = day.returns(rows, session.n_intervals)
        for row, minute in bad_prints(day.grid.close):
            record = describe_bar(symbols[row], int(day.stamp(minute)), day.grid.close[row, minute])
            update.rejected.append(Rejected(BAD_PRINT, "engine", None, record))
            day.grid.close[row, minute] = np.nan
        observed = ~np.isnan(ret)
        n_observed = observed.sum(axis=1)
        usable = n_observed >= THIN_BELOW * session.n_intervals
        verdict = self._detector.close_day(rows, ret, span, price, usable)
        returns = np.where(observed, ret, 0)
        alpha = self._analysis.alpha
        columns = daily_columns(session, symbols[rows], returns, n_observed, usable, verdict, alpha)
        columns |= predictors(session, MinuteBars(day.grid.close, day.grid.range, day.grid.volume), rows)
        last = day.grid.close[rows, day.grid.last_minute[rows]]
        gap = np.log(last / self._last_close[rows]) - columns["ret"]
        columns["overnight_ret"] = np.where(
            (np.abs(gap) < 0.65) & (self._last_seen[rows] > session.open - LONG_WEEKEND_MINUTES), gap, np.nan
        )
        self._last_close[rows] = last
        if self._analysis.extras:
            columns |= self._extras(day, rows, returns, usable)
        self._last_seen[rows] = session.close
        self._trailing[rows] = self._window(rows, returns)
        return SettledDay(session, Rows("daily", columns), usable, ret, verdict.adjusted)

    def _extras(self, day: OpenDay, rows: Ints, returns: Floats, usable: Bools) -> dict[str, Floats]:
        grid = day.grid
        minutes = np.arange(day.session.n_minutes + 1)
        minutes.flags.writeable = False
        _, minute_returns, _ = day.returns_between(rows, minutes)
        high, low = (grid.high[rows], grid.low[rows]) if self._analysis.needs_range else (None, None)
        inputs = TickerDay(
            day.session,
            returns,
            np.nan_to_num(minute_returns),
            high,
            low,
            grid.close[rows],
            usable,
            self._analysis.alpha,
        )
        return ticker_extras(self._analysis.extras, inputs)

    def _window(self, rows: Ints, today: Floats) -> Floats:
        """The trailing window's returns, reaching back into each ticker's day before."""
        width = self._trailing.shape[1]
        return np.concatenate([self._trailing[rows], today[:, -width:]], axis=1)[:, -width:]

    def _grow(self, rows: int) -> None:
        if rows > len(self._last_seen):
            self._last_seen = grown(self._last_seen, rows, NEVER)
            self._trailing = grown(self._trailing, rows, np.nan)
            self._last_close = grown(self._last_close, rows, np.nan)
            self._detector.grow(rows)
            if self._day is not None:
                self._day.grow(rows)

    def adopt(self, other: "TickerStage", rows: Ints) -> None:
        """Start from what `other`, which is between days, has learned of these tickers."""
        self.restore(unpack(pack(other.state()), dict) | {"day": None})
        self._intake.keep(rows)
        self._detector.keep(rows)
        self._last_close = self._last_close[rows]
        self._last_seen, self._trailing = self._last_seen[rows], self._trailing[rows]

    def state(self) -> State:
        """Shares its arrays with the stage: pack it before the next call."""
        return {
            "intake": self._intake.state(),
            "detector": self._detector.state(),
            "day": self._day and self._day.state(),
            "minute": self.minute,
            "settled": self._settled,
            "last_seen": self._last_seen,
            "trailing": self._trailing,
            "last_close": self._last_close,
        }

    def restore(self, state: State) -> None:
        self._intake.restore(state["intake"])
        self._detector.restore(state["detector"])
        self._day = state["day"] and OpenDay.from_state(state["day"])
        self.minute, self._settled = state["minute"], state["settled"]
        self._last_seen, self._trailing = state["last_seen"], state["trailing"]
        self._last_close = state.get("last_close", np.full(len(self._last_seen), np.nan))
