"""The ticker stage of one partition. Bars and time go in, steps come out: no I/O, and no clock."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from consumers.engine import migrations
from consumers.engine.detectors import Detectors
from consumers.engine.reports import SettledDay, TickerStep, Watermark
from consumers.engine.ticker import late, retirement
from consumers.engine.ticker.day import OpenDay, times_of
from consumers.engine.ticker.grid import Placed, new_grid
from consumers.engine.ticker.history import new_history, trailing_window
from consumers.engine.ticker.intake import Admitted, Intake
from consumers.engine.ticker.measure import variation
from consumers.engine.ticker.screen import CLEAN, FIRST, NEW_UNIT, REASONS, ROLL
from consumers.engine.ticker.settle import settle_day
from consumers.engine.ticker.splits import follow_splits
from consumers.engine.ticker.timestamp_filter import LONG_RUN, LONG_WEEKEND_MINUTES, NEVER
from consumers.engine.update import OUTCOMES, Update
from consumers.signals.detector import Context, TickerDetector
from consumers.signals.inputs import Arrivals, Bars, ClosedMinutes, FirstBars, TickerIntervals
from consumers.signals.state import State
from model_store.storage.premarket import PreMarket
from stream.bars import BarBatch, Reading, Rejected, describe_bar
from stream.calendars.actions import Actions
from stream.calendars.schedule import session_before
from stream.calendars.session import Session
from stream.events import Rows
from stream.future import HOLIDAY_MINUTES
from stream.intraday import Gaps, Running
from stream.limits import MAX_TICKERS, TOO_MANY_TICKERS
from stream.support import codec
from stream.support.arrays import Bools, Ints
from stream.trades.finished import FinishedMinutes

PREMARKET_MINUTES = 330


class TickerStage:
    def __init__(self, context: Context) -> None:
        analysis = context.analysis
        self._analysis, self._calendar, self._actions = analysis, context.calendar, context.actions
        self._finished = FinishedMinutes(analysis.grace_seconds)
        self.intake = Intake(context.calendar)
        self._history = new_history(analysis.trailing_minutes // analysis.interval)
        self._detectors = Detectors(TickerDetector, context, self.intake.rows_of)
        self._day: OpenDay | None = None
        self.minute = NEVER  # the latest stamp taken
        self._settled = NEVER  # close of the last session that settled
        self._followed: Actions | None = None  # the actions whose splits were applied to the open day
        self._warned_at = 0  # `_settled`, when the limit on tickers was last told of

    def feed(self, bars: BarBatch) -> Iterator[TickerStep]:
        """One step for each day that these bars settle, and one for the rest."""
        for piece in self.intake.pieces(bars):
            yield from self._feed(self._finished.take(piece), last=False)

    def tick(self, seconds: float) -> Iterator[TickerStep]:
        """The market's time is now this many seconds since 1970. The clock ends a day, but starts none."""
        # Rounding lets a bar be a little early by this clock.
        self.intake.believe(round(seconds / 60) - 1)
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
        held = self.intake.held_minutes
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
        self.intake.believe(minute)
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
        return len(self.intake.held_minutes) > 0 or self._finished.is_due(2**40)

    @property
    def heard_minute(self) -> int:
        """The last minute that the input shows to be over: what a live clock follows."""
        return self._finished.heard_minute or self.minute

    @property
    def symbols(self) -> list[str]:
        return list(self.intake.symbols)

    @property
    def open_day(self) -> OpenDay | None:
        """The day in progress, if it has a bar."""
        return self._day if self._day is not None and self._day.grid.bars_in_minute.any() else None

    def running(self) -> Running | None:
        day = self.open_day
        if day is None:
            return None
        rows = day.rows_with_bars(self.intake)
        _, ret, _ = day.returns(rows, day.closed)
        n_observed = np.count_nonzero(~np.isnan(ret), axis=1)
        ret = np.nan_to_num(ret, copy=False)
        last = day.grid.last_minute[rows]
        today = variation(ret) | {"ret": ret.sum(axis=1)}
        columns = {name: np.where(n_observed > 0, values, np.nan) for name, values in today.items()}
        columns |= {
            f"window_{name}": v for name, v in variation(trailing_window(self._history, rows, ret)).items()
        }
        columns |= {
            "price": day.grid.close[rows, last],
            "last_minute": day.session.stamp(last).astype(float),
            "open": day.first_prices(rows),
            "n_observed": n_observed.astype(float),
        }
        for detector, state in self._detectors:
            columns |= detector.show_running(state, rows, day.closed)
        return Running(day.session, day.closed, self.intake.symbols[rows], columns)

    def recap(self) -> Update:
        """Today so far, for outlets that have just started."""
        update = Update(restored=True, minute=None if self.minute == NEVER else self.minute)
        if (day := self.open_day) is not None:
            self._show(update, day.minutes_from(self.intake, 0), day.all_intervals(self.intake))
        return update

    def _feed(self, reading: Reading, *, last: bool) -> Iterator[TickerStep]:
        admitted, refused = self.intake.admit(reading.bars, last=last)
        self._grow()
        if rejected := reading.rejected + refused:
            yield TickerStep(self.progress, Update(rejected=rejected, warnings=self._limit_warning(rejected)))
        while len(admitted.row):
            if (day := self._day) is None:
                session = self._next_session(int(admitted.minute[0]))
                if admitted.minute[0] < session.open:
                    early = int(np.argmax(admitted.minute >= session.open)) or len(admitted.row)
                    step = self._between_days(admitted.minute[:early], session)
                    step.update.premarket = self._premarket(admitted.take(slice(early)), session)
                    yield step
                    admitted = admitted.take(slice(early, None))
                    continue
                admitted = self._retire(session, admitted)
                day = self._open(session)
            if self._followed is not (actions := self._actions.value):
                follow_splits(self._history, actions, day, self.intake, self._calendar)
                self._followed = actions
            placed, self.minute = day.place(admitted, self.minute, self._history)
            day.wait_for_late(self._history.lateness, self._calendar)
            step = self._take(day, admitted.take(slice(len(placed.minute))), placed)
            admitted = admitted.take(slice(len(placed.minute), None))
            settle = len(admitted.row) > 0 and admitted.minute[0] >= day.times.settles
            del day
            yield self._completed(step, settle=settle)

    def _premarket(self, bars: Admitted, session: Session) -> list[PreMarket]:
        late = np.flatnonzero(bars.minute >= max(session.open - PREMARKET_MINUTES, self._settled))
        columns = bars.row[late], bars.minute[late], bars.close[late]
        return [PreMarket(session.date, self.intake.symbols, *columns)] if len(late) else []

    def _take(self, day: OpenDay, bars: Admitted, placed: Placed) -> TickerStep:
        """All that is known as soon as the bars are placed."""
        step, symbols = TickerStep(self.progress), self.intake.symbols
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
        arrivals = Arrivals(
            day.session,
            symbols,
            Bars(
                bars.row,
                placed.minute,
                bars.close,
                placed.origin,
                bars.open,
                bars.high,
                bars.low,
                bars.volume,
            ),
            self._first_bars(day, bars, placed, first) if len(first) else None,
        )
        for detector, state in self._detectors:
            self._detectors.file(
                detector.on_bars(state, arrivals), day.session, update, openings=step.openings
            )
        return step

    def _first_bars(self, day: OpenDay, bars: Admitted, placed: Placed, first: Ints) -> FirstBars:
        rows, minute = bars.row[first], placed.minute[first].astype(np.int64)
        price = np.where(np.isnan(placed.origin[first]), bars.close[first], placed.origin[first])
        awaited = day.grid.awaited[rows, 0] & (minute < day.edges[1])
        ret, z = np.full((2, len(first)), np.nan)
        gaps = Gaps(day.session, self.intake.symbols[rows], minute, price, ret, z, awaited)
        return FirstBars(first, rows, gaps, np.isin(placed.note[first], (ROLL, NEW_UNIT)))

    def _completed(self, step: TickerStep, *, settle: bool) -> TickerStep:
        """No generator may hold on to a settled day: its grid must be free before the next is made."""
        day, update = self._day, step.update
        assert day is not None
        if settle:
            day.pass_intervals(day.session.close + 1)
        if intervals := day.new_intervals(self.intake, self._history.lateness, settling=settle):
            for detector, state in self._detectors:
                self._detectors.file(detector.on_interval(state, intervals), day.session, update)
        self._show(update, day.new_minutes(self.intake), intervals)
        update.warnings += day.feed_gaps(self._calendar.zone, settling=settle)
        update.warnings += late.changes(self._history.lateness, self.intake.symbols, day.has_caught_up)
        update.minute = self.minute
        if settle:
            if self.open_day:
                step.days.append(self._close(day, update))
            self._day, self._settled = None, day.session.close
        step.progress = self.progress
        return step

    def _show(self, update: Update, minutes: ClosedMinutes | None, intervals: TickerIntervals | None) -> None:
        for detector, state in self._detectors:
            update.minutes += detector.show_minutes(state, minutes) if minutes else []
            update.intervals += detector.show_intervals(state, intervals) if intervals else []

    def _next_session(self, minute: int) -> Session:
        minute = max(minute, self._settled)
        before = self._calendar.session_from(minute - 1)
        if before.closing_auction and before.close > self._settled:
            return before  # the auction's bar is stamped at the close
        return self._calendar.session_from(minute)

    def _between_days(self, minutes: Ints, coming: Session) -> TickerStep:
        """These bars open no day, so its hours, or its closure, may still be given until it begins."""
        late = int(np.count_nonzero(minutes < self._settled))
        self.minute = max(self.minute, int(minutes.max()))
        self._settled = max(self._settled, session_before(self._calendar, coming).close)
        bars = +Counter(settled=late, outside_hours=len(minutes) - late)
        return TickerStep(self.progress, Update(bars=bars, minute=self.minute))

    def _retire(self, session: Session, waiting: Admitted) -> Admitted:
        """Between days. A row that is as good as new can be freed at any time, and no result changes."""
        if self.intake.filter.long_run == LONG_RUN:  # else an earlier release's journal is being repeated
            self._blank(retirement.retired(self._history, session))
        history = self._history
        has_past = (history.last_seen > NEVER) | (history.references != np.zeros(1, history.references.dtype))
        if not has_past.all():
            rows, waiting = self.intake.keep(has_past, waiting)
            for state in self._states if len(rows) < len(has_past) else ():
                state.select("ticker", rows)
        return waiting

    def _blank(self, gone: Bools) -> None:
        for state in self._states if gone.any() else ():
            state.select("ticker", np.where(gone, -1, np.arange(len(gone))))

    def _limit_warning(self, rejected: list[Rejected]) -> list[str]:
        """Once a day."""
        surplus = next((record for record in rejected if record.reason == TOO_MANY_TICKERS), None)
        if surplus is None or self._warned_at == self._settled:
            return []
        self._warned_at = self._settled
        return [
            f"New tickers are not watched, because {MAX_TICKERS:,} are already. The table `rejected` has "
            "their bars. Send fewer, or spread them over more partitions on Kafka"
        ]

    def _open(self, session: Session) -> OpenDay:
        times = times_of(session, self._calendar.session_from(session.close), self._analysis, self._settled)
        awaited = self._history.last_seen >= session.open - LONG_WEEKEND_MINUTES
        self._day = OpenDay(session, times, new_grid(session, awaited, self._analysis.needs_range))
        for detector, state in self._detectors:
            detector.on_open(state, session)
        self._followed = None
        return self._day

    def _close(self, day: OpenDay, update: Update) -> SettledDay:
        close, bad_prints = settle_day(day, self.intake, self._history)
        update.rejected += bad_prints
        for detector, state in self._detectors:
            self._detectors.file(detector.on_close(state, close), day.session, update, daily=close.columns)
        daily = Rows("daily", close.columns)
        return SettledDay(
            day.session, daily, close.usable, close.ret, close.adjusted, close.pattern, close.close
        )

    @property
    def _states(self) -> list[State]:
        return [self._history, *self._detectors.states]

    def _grow(self) -> None:
        rows = len(self.intake.symbols)
        for state in self._states:
            state.grow("ticker", rows)
        if self._day is not None and rows > len(self._day.tested):
            self._day.grow(rows)

    def adopt(self, other: "TickerStage", rows: Ints) -> None:
        """Take over what `other`, which is between days, has learned of these tickers, who are new here."""
        if self.minute == NEVER:
            self.minute, self._settled = other.minute, other._settled
            self.intake.believe(other.minute)
        self.intake.add(other.intake.symbols[rows])
        for state, source in zip(self._states, other._states, strict=True):
            state.adopt(source, rows)
        self._grow()

    def turn_back(self, now: int) -> list[str] | None:
        """If wrong timestamps have taken the stage far past this minute: return, and forget their tickers."""
        if self.minute <= (limit := now + HOLIDAY_MINUTES):
            return None
        last_seen = self._history.last_seen
        wrong = (last_seen > limit) | (self._day is not None and self._day.grid.last_minute >= 0)
        self._settled = int(last_seen[last_seen <= limit].max(initial=NEVER))
        self._day, self.minute = None, max(min(self._settled - 1, now), NEVER)
        self._finished = FinishedMinutes(self._analysis.grace_seconds)
        self.intake.start_again(self.minute)
        self._blank(wrong)
        return list(self.intake.symbols[wrong])

    def state(self) -> codec.State:
        """Shares its arrays with the stage: pack it before the next call."""
        return {
            "format": migrations.FORMAT,
            "unfinished": self._finished.state(),
            "intake": self.intake.state(),
            "history": self._history.saved(),
            "detectors": self._detectors.saved(),
            "day": self._day and self._day.state(),
            "minute": self.minute,
            "settled": self._settled,
        }

    def restore(self, state: codec.State) -> None:
        state = migrations.ticker_stage(state)
        self._finished.restore(state["unfinished"])
        self.intake.restore(state["intake"])
        self._history.restore(state["history"], len(self.intake.symbols))
        self._detectors.restore(state["detectors"], len(self.intake.symbols))
        self._day = state["day"] and OpenDay.from_state(state["day"])
        self.minute, self._settled = state["minute"], state["settled"]
        if self._day is not None and self.minute < self._day.session.open:  # as earlier releases opened it
            self._day = None
