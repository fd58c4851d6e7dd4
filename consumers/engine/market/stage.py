"""The market stage: co-jumps and the day's rows. It does no I/O and reads no clock."""

from collections.abc import Iterator, Mapping

import numpy as np

from consumers.engine.analysis import Analysis
from consumers.engine.known_events import mark_scheduled
from consumers.engine.market.close_cojumps import close_cojumps, intervals_of
from consumers.engine.market.cojump_returns import cojump_returns
from consumers.engine.market.early_cojumps import KEPT_MINUTES, EarlyCojumps
from consumers.engine.market.live_cojumps import LiveCojumps
from consumers.engine.market.merge import Roster, merge_days, merge_intervals
from consumers.engine.market.overnight import with_market_gap
from consumers.engine.ticker.report import Openings, PartitionNews, SettledDay, Watermark
from consumers.engine.ticker.timestamp_filter import NEVER
from consumers.engine.update import Closing, Update
from consumers.statistics.catalogue.market_day import MarketDay
from consumers.statistics.catalogue.registry import absent_partners, market_extras
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.calendars.session import Session
from stream.events import Rows
from stream.files.side_tables.watched import Watched
from stream.intraday import Comovement, Intervals, Minutes
from stream.support.codec import State, pack, unpack

NOT_TESTED = "not tested"


class MarketStage:
    def __init__(
        self,
        analysis: Analysis,
        calendar: Calendar,
        sectors: Mapping[str, str],
        schedule: Watched[Schedule],
    ) -> None:
        self._analysis, self._calendar, self._sectors = analysis, calendar, sectors
        self._schedule = schedule
        self._live = LiveCojumps(analysis, sectors)
        self._roster = Roster()
        self._early = EarlyCojumps(analysis.early_rate, sectors, self._roster)
        self.progress = Watermark(NEVER, NEVER)
        self._blocks: list[Intervals] = []  # reported, and not yet wholly tested
        self._minutes: list[Minutes] = []  # the same, and the last few that were
        self._openings: list[Openings] = []
        self._days: list[SettledDay] = []
        self._comovement: list[Comovement] = []  # of the open day
        self._closed_size = 0  # tickers in the last close
        self._market_size = 0  # tickers in the last close, or in today's fullest interval if that is more

    def accept(self, news: PartitionNews) -> None:
        """Take a partition's report. Nothing is tested until `advance`."""
        self._blocks += [block for block in news.intervals if block.joint.any()]
        self._minutes += news.minutes
        self._openings += news.openings
        self._days += news.days

    def would_advance(self, progress: Watermark) -> bool:
        late = any(day.session.close <= self.progress.settled for day in self._days)
        late |= any(
            part.alerts is not None
            and part.alerts.columns["minute_end"].astype(np.int64).min() <= self.progress.closed
            for part in self._openings
        )
        return late or self._reach(progress) != self.progress

    def advance(self, progress: Watermark) -> Iterator[Update | Closing]:
        """Every partition worth waiting for has come this far. Alerts come before the slower close."""
        before, self.progress = self.progress, self._reach(progress)
        sessions = {part.session for parts in (self._blocks, self._minutes, self._days) for part in parts}
        sessions |= {part.gaps.session for part in self._openings}
        for session in sorted(sessions, key=lambda s: s.open):
            update = Update()
            update.rows, self._openings = with_market_gap(self._openings, session, self.progress.closed)
            self._test_minutes(session, before.closed, update)
            self._test_intervals(session, before.closed, update)
            if update.rows or update.comovement:
                self._comovement += update.comovement
                yield self._annotated(session, update)
            if session.close <= self.progress.settled:
                self._minutes = [block for block in self._minutes if block.session != session]
                self._openings = [part for part in self._openings if part.gaps.session != session]
            parts = [part for part in self._days if part.session == session]
            if parts and session.close <= self.progress.settled:
                self._days = [part for part in self._days if part.session != session]
                yield from self._close(merge_days(parts), late=session.close <= before.settled)

    def recap(self) -> list[Comovement]:
        return list(self._comovement)

    def _reach(self, progress: Watermark) -> Watermark:
        settled = max(self.progress.settled, progress.settled)
        # A day that waits to close holds back the next, so that the order of work never depends on timing.
        closed = min([progress.closed, *(d.session.close for d in self._days if d.session.close > settled)])
        return Watermark(max(self.progress.closed, closed), settled)

    def _annotated(self, session: Session, update: Update) -> Update:
        for rows in update.rows:
            if rows.kind == "cojump":
                rows.columns["early_id"] = self._early.confirmed_by(session, rows)
            if rows.kind != "daily":
                mark_scheduled(rows, self._schedule.value, session, self._calendar)
        return update

    def _test_minutes(self, session: Session, tested_until: int, update: Update) -> None:
        first, stop = np.searchsorted(
            session.minute_ends, (tested_until, self.progress.closed), "right"
        ).tolist()
        blocks = [block for block in self._minutes if block.session == session]
        stop = min(stop, max((block.first + len(block.ret) for block in blocks), default=0))
        if first < stop:
            cojumps, comovement = self._early.test(blocks, first, stop, self._closed_size)
            update.rows += cojumps
            update.comovement += comovement
            self._minutes = [
                b for b in self._minutes if b.session != session or b.first + len(b.ret) > stop - KEPT_MINUTES
            ]

    def _test_intervals(self, session: Session, tested_until: int, update: Update) -> None:
        def end(block: Intervals) -> int:
            return int(block.first + block.ret.shape[1])

        first, stop = np.searchsorted(session.ends, (tested_until, self.progress.closed), "right").tolist()
        blocks = [b for b in self._blocks if b.session == session and b.first < stop and end(b) > first]
        self._blocks = [b for b in self._blocks if b.session != session or end(b) > stop]
        if not blocks or first == stop:
            return
        block = merge_intervals(
            blocks, max(first, min(b.first for b in blocks)), min(stop, max(map(end, blocks))), self._roster
        )
        cojumps, comovement = self._live.test(block)
        seen = block.joint.sum(axis=0)
        size = np.maximum(np.maximum.accumulate(seen), max(self._market_size, 1))
        self._market_size = int(size[-1])
        for rows in cojumps:
            column = intervals_of(rows, session) - block.first
            rows.columns["coverage"] = seen[column] / size[column]
        update.rows += cojumps
        update.comovement += comovement

    def _close(self, day: SettledDay, *, late: bool) -> Iterator[Update | Closing]:
        """A partition that is `late` still gets its rows, but the market's tests and fits have gone."""
        session, columns = day.session, day.daily.columns
        usable = day.usable & (not late)
        symbols = columns["symbol"][usable]
        ret = day.ret[usable]
        cojumps, status = close_cojumps(
            self._analysis, self._sectors, session, symbols, ret, day.adjusted[usable]
        )
        columns = columns | cojump_returns(
            day, usable, self._sectors, cojumps, self._analysis.alpha, tested=status != NOT_TESTED
        )
        columns["blt_status"] = np.array([NOT_TESTED, status], object)[usable.view(np.int8)]
        if self._analysis.extras:
            alpha, pattern = self._analysis.alpha, None if day.pattern is None else day.pattern[usable]
            market = MarketDay(session, symbols, np.nan_to_num(ret), self._sectors, alpha, pattern)
            extras, more = market_extras(self._analysis.extras, market)
            cojumps = [*cojumps, *more]
            for name, values in extras.items():
                columns[name] = np.full(len(usable), np.nan)
                columns[name][usable] = values
        for rows in cojumps:
            rows.columns["coverage"] = np.full(
                len(rows), len(symbols) / max(self._market_size, len(symbols), 1)
            )
        warnings = [] if late else absent_partners(self._analysis.extras, columns["symbol"])
        yield self._annotated(session, Update(rows=[*cojumps, Rows("daily", columns)], warnings=warnings))
        if not late:
            self._market_size, self._closed_size, self._comovement = len(symbols), len(symbols), []
            yield Closing.of(session, day.usable, columns)

    def state(self) -> State:
        """Shares its arrays with the stage: pack it before the next call."""
        return {
            "live": self._live.state(),
            "pending": pack((self.progress, self._blocks, self._days, self._comovement)),
            "market_size": self._market_size,
            "early": self._early.state(),
            "pending_early": pack((self._minutes, self._openings, self._closed_size)),
        }

    def restore(self, state: State) -> None:
        self._live.restore(state["live"])
        self.progress, self._blocks, self._days, self._comovement = unpack(
            state["pending"], tuple[Watermark, list[Intervals], list[SettledDay], list[Comovement]]
        )
        self._market_size = state["market_size"]
        if "early" in state:  # format 1 had none
            self._early.restore(state["early"])
            self._minutes, self._openings, self._closed_size = unpack(
                state["pending_early"], tuple[list[Minutes], list[Openings], int]
            )


def as_untested(day: SettledDay) -> Rows:
    """The rows of tickers that came after the market had closed their day."""
    return Rows("daily", day.daily.columns | {"blt_status": np.full(len(day.daily), NOT_TESTED, object)})
