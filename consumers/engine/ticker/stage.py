"""The ticker stage of one partition. Bars and time go in, steps come out: no I/O, and no clock."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from consumers.engine.analysis import Analysis
from consumers.engine.detectors.presets import make_detector
from consumers.engine.known_events import mark_scheduled
from consumers.engine.ticker.day import ClosedMinutes, OpenDay, times_of
from consumers.engine.ticker.early import EarlyAlerts
from consumers.engine.ticker.extras import Extras
from consumers.engine.ticker.grid import Placed, new_grid
from consumers.engine.ticker.intake import Admitted, Intake, describe_bar
from consumers.engine.ticker.measure import variation
from consumers.engine.ticker.nights import Nights
from consumers.engine.ticker.past import Past
from consumers.engine.ticker.report import TickerStep, Watermark
from consumers.engine.ticker.screen import CLEAN, FIRST, NEW_UNIT, REASONS, ROLL
from consumers.engine.ticker.settle import settle_day
from consumers.engine.ticker.timestamp_filter import LONG_WEEKEND_MINUTES, NEVER
from consumers.engine.update import OUTCOMES, Update
from stream.bars import BarBatch, Reading, Rejected
from stream.calendars.actions import Actions
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule, session_before
from stream.calendars.session import Session
from stream.events import Rows
from stream.files.side_tables.watched import Watched
from stream.intraday import Gaps, Running
from stream.support.arrays import Ints, Strings
from stream.support.codec import State
from stream.trades.finished import FinishedMinutes

Later = Callable[..., object]  # takes a job and its arguments, and does the jobs in order


def at_once(job: Callable[..., object], *arguments: object) -> None:
    job(*arguments)


class TickerStage:
    def __init__(
        self, analysis: Analysis, calendar: Calendar, schedule: Watched[Schedule], actions: Watched[Actions]
    ) -> None:
        self._analysis, self._calendar = analysis, calendar
        self._schedule, self._actions = schedule, actions
        self._finished = FinishedMinutes(analysis.grace_seconds)
        self._intake = Intake()
        self._detector = make_detector(analysis)
        self._extras = Extras(analysis, self._detector)
        self._day: OpenDay | None = None
        self.minute = NEVER  # the latest stamp taken
        self._settled = NEVER  # close of the last session that settled
        self._early = EarlyAlerts(analysis.early_rate)
        self._nights = Nights(calendar, analysis.alpha)
        self._past = Past(analysis.trailing_minutes // analysis.interval)

    def feed(self, bars: BarBatch, later: Later = at_once) -> Iterator[TickerStep]:
        """One step for each day that these bars settle, and one for the rest.

        Nothing else waits for the early test, so its work is given to `later`, which may lag behind. A step
        is complete when the jobs given before it are done. Only `feed` may be called before they all are.
        """
        return self._feed(self._finished.take(bars), later, last=False)

    def tick(self, seconds: float) -> Iterator[TickerStep]:
        """The market's time is now this many seconds since 1970. The clock ends a day, but starts none."""
        # Rounding lets a bar be a little early by this clock.
        self._intake.believe(round(seconds / 60) - 1)
        yield from self._feed(self._finished.tick(seconds), last=False)
        if self.open_day is not None:
            yield self._at(seconds)

    def _at(self, seconds: float) -> TickerStep:
        day = self._day
        assert day is not None
        day.pass_intervals(int(seconds - self._analysis.grace_seconds) // 60)
        return self._completed(TickerStep(self.progress), settle=seconds >= day.settles_at(self._analysis))

    def is_due(self, seconds: float) -> bool:
        """Whether a tick at this time would do anything."""
        held = self._intake.held_minutes
        if self._finished.is_due(seconds):
            return True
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
        yield from self._feed(self._finished.finish(), last=True)
        if self._day is not None:
            reached = max(self.minute, minute)
            self._day.pass_intervals(reached + 1)
            yield self._completed(
                TickerStep(self.progress), settle=self._day.has_reached_last_interval(reached)
            )

    @property
    def progress(self) -> Watermark:
        day = self._day
        if day is None:
            return Watermark(self._settled, self._settled)
        return Watermark(day.closed_until, day.session.open)

    @property
    def is_holding(self) -> bool:
        """Whether some bars still wait for proof of their time."""
        return len(self._intake.held_minutes) > 0 or self._finished.is_due(2**40)

    @property
    def heard_minute(self) -> int:
        """The last minute that the input shows to be over: what a live clock follows."""
        return self._finished.heard_minute or self.minute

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
        columns |= {f"window_{name}": v for name, v in variation(self._past.window(rows, ret)).items()}
        columns |= {
            "price": day.grid.close[rows, last],
            "last_minute": day.session.stamp(last).astype(float),
            "open": day.first_prices(rows),
            "overnight_ret": self._nights.ret[rows],
            "n_observed": n_observed.astype(float),
            "elapsed_share": self._detector.elapsed_share(day.closed)[rows],
        }
        return Running(day.session, day.closed, self._intake.symbols[rows], columns)

    def recap(self) -> Update:
        """Today so far, for outlets that have just started."""
        update = Update(restored=True, minute=None if self.minute == NEVER else self.minute)
        if (day := self.open_day) is not None:
            update.minutes = self._early.block(day.minutes_closed(self._intake), 0)
            if day.closed:
                rows = day.rows_with_bars(self._intake)
                update.intervals.append(day.block(self._intake, rows, 0, np.zeros_like(rows)))
        return update

    def _feed(self, reading: Reading, later: Later = at_once, *, last: bool) -> Iterator[TickerStep]:
        admitted, refused = self._intake.admit(reading.bars, last=last)
        self._grow(len(self._intake.symbols), later)
        if rejected := reading.rejected + refused:
            yield TickerStep(self.progress, Update(rejected=rejected))
        while len(admitted.row):
            day = self._day or self._open(max(int(admitted.minute[0]), self._settled), later)
            placed, self.minute = day.place(admitted, self.minute, self._past.references)
            step = self._take(day, admitted.take(slice(len(placed.minute))), placed, later)
            admitted = admitted.take(slice(len(placed.minute), None))
            settle = len(admitted.row) > 0 and admitted.minute[0] >= day.times.settles
            del day
            yield self._completed(step, later, settle=settle)

    def _take(self, day: OpenDay, bars: Admitted, placed: Placed, later: Later) -> TickerStep:
        """All that is known as soon as the bars are placed."""
        step, symbols = TickerStep(self.progress), self._intake.symbols
        update = step.update
        update.bars.update(
            {outcome: n for outcome, n in zip(OUTCOMES, placed.tally.tolist(), strict=True) if n}
        )
        noted = np.flatnonzero(placed.note != CLEAN)
        for i in noted[placed.note[noted] != FIRST].tolist():
            record = describe_bar(symbols[bars.row[i]], bars.minute[i], bars.close[i])
            update.rejected.append(Rejected(REASONS[placed.note[i]], "engine", None, record))
        first = noted[
            (placed.minute[noted] >= 0) & (placed.minute[noted] == day.grid.first_minute[bars.row[noted]])
        ]
        if len(first):
            rows, minute, none = (
                bars.row[first],
                placed.minute[first].astype(np.int64),
                np.empty((2, len(first))),
            )
            price = np.where(np.isnan(placed.origin[first]), bars.close[first], placed.origin[first])
            awaited = day.grid.awaited[rows, 0] & (minute < day.edges[1])
            gaps = Gaps(day.session, symbols[rows], minute, price, none[0], none[1], awaited)
            before = session_before(self._calendar, day.session)
            actions = self._actions.value.after(before.date, day.session.date)
            restated = np.isin(placed.note[first], (ROLL, NEW_UNIT))
            step.openings.append(self._nights.open(day.session, before, gaps, rows, restated, actions))
            later(self._early.detector.note_gaps, rows, gaps.z)
        later(self._test_early, update, day.session, symbols, bars, placed)
        return step

    def _test_early(
        self, update: Update, session: Session, symbols: Strings, bars: Admitted, placed: Placed
    ) -> None:
        update.rows += self._early.test(session, symbols, bars, placed)

    def _add_alerts(self, update: Update, closed: ClosedMinutes, jumps: Rows | None, rows: Ints) -> None:
        update.minutes = self._early.news(closed)
        if jumps:
            jumps.columns["early_id"] = self._early.confirmed_by(closed.session, jumps, rows)
            update.rows.append(jumps)
        for alerts in update.rows:
            mark_scheduled(alerts, self._schedule.value, closed.session, self._calendar)

    def _completed(self, step: TickerStep, later: Later = at_once, *, settle: bool) -> TickerStep:
        """No generator may hold on to a settled day: its grid must be free before the next is made."""
        day, update = self._day, step.update
        assert day is not None
        if settle:
            day.pass_intervals(day.session.close + 1)
        closed = day.minutes_closed(self._intake)
        jumps, rows = None, closed.rows[:0]
        if tested := day.test(self._detector, self._intake):
            block, jumps, rows = tested
            update.intervals.append(block)
        later(self._add_alerts, update, closed, jumps, rows)
        update.warnings = day.feed_gaps(self._calendar.zone, settling=settle)
        update.minute = self.minute
        if settle:
            if self.open_day:
                settled, bad_prints = settle_day(
                    self._analysis, day, self._intake, self._detector, self._nights, self._past, self._extras
                )
                step.days.append(settled)
                update.rejected += bad_prints
            later(self._early.close_day)
            self._day, self._settled = None, day.session.close
        step.progress = self.progress
        return step

    def _open(self, minute: int, later: Later) -> OpenDay:
        session = self._calendar.session_from(minute)
        if (
            before := self._calendar.session_from(minute - 1)
        ).closing_auction and before.close > self._settled:
            session = before  # the auction's bar is stamped at the close
        times = times_of(session, self._calendar.session_from(session.close), self._analysis, self._settled)
        awaited = self._past.last_seen >= session.open - LONG_WEEKEND_MINUTES
        self._day = OpenDay(session, times, new_grid(session, awaited, self._analysis.needs_range))
        self._detector.start_day(session)
        later(self._early.detector.start_day, session)
        # A split that is known is no change of unit.
        for action in self._actions.value.after(session_before(self._calendar, session).date, session.date):
            self._past.references["price"][self._intake.symbols == action.symbol] /= action.split
        return self._day

    @property
    def _learners(self) -> tuple[Any, ...]:
        return self._detector, self._early.detector, self._nights, self._past, self._extras

    def _grow(self, rows: int, later: Later = at_once) -> None:
        if rows > len(self._past.last_seen):
            for part in (*self._learners, *filter(None, [self._day])):
                (later if part is self._early.detector else at_once)(part.grow, rows)

    def adopt(self, other: "TickerStage", rows: Ints) -> None:
        """Take over what `other`, which is between days, has learned of these tickers, who are new here."""
        if self.minute == NEVER:
            self.minute, self._settled = other.minute, other._settled
            self._intake.believe(other.minute)
        mine = self._intake.add(other._intake.symbols[rows])
        self._grow(len(self._intake.symbols))
        for part, source in zip(self._learners, other._learners, strict=True):
            part.copy_rows(source, rows, mine)

    def state(self) -> State:
        """Shares its arrays with the stage: pack it before the next call."""
        return self._past.state() | {
            "unfinished": self._finished.state(),
            "intake": self._intake.state(),
            "detector": self._detector.state(),
            "early": self._early.state(),
            "nights": self._nights.state(),
            "extras": self._extras.state(),
            "day": self._day and self._day.state(),
            "minute": self.minute,
            "settled": self._settled,
        }

    def restore(self, state: State) -> None:
        self._finished.restore(state.get("unfinished"))
        self._intake.restore(state["intake"])
        self._detector.restore(state["detector"])
        self._past.restore(state)
        self._extras.restore(state.get("extras"), len(self._intake.symbols))
        self._day = state["day"] and OpenDay.from_state(state["day"])
        self.minute, self._settled = state["minute"], state["settled"]
        if "early" in state:
            self._early.restore(state["early"])
            self._nights.restore(state["nights"])
            return
        # Format 1 had neither, so they start young.
        self._early.detector.grow(len(self._intake.symbols))
        self._nights.grow(len(self._intake.symbols))
        if self._day:
            self._early.detector.start_day(self._day.session)
