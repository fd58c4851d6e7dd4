"""The market stage: joins the partitions for its detectors, and closes the day. No I/O, and no clock."""

from collections.abc import Collection, Iterator

import numpy as np

from consumers.engine import migrations
from consumers.engine.detectors import Detectors
from consumers.engine.market import minutes
from consumers.engine.market.merge import Roster, merge_days, merge_intervals
from consumers.engine.reports import PartitionNews, SettledDay, Watermark
from consumers.engine.ticker import retirement
from consumers.engine.ticker.timestamp_filter import NEVER
from consumers.engine.update import Closing, Update
from consumers.signals.cojump.detector import NOT_TESTED
from consumers.signals.detector import Context, MarketDetector
from consumers.signals.inputs import MarketClose, MarketIntervals, Openings
from consumers.signals.state import Fields, State, Value
from consumers.statistics.cojumps.scopes import Scopes
from stream.calendars.session import Session
from stream.events import Rows
from stream.future import HOLIDAY_MINUTES
from stream.intraday import Comovement, Intervals
from stream.support import codec
from stream.support.arrays import Bools

_WAITING: Fields = {
    **minutes.FIELDS,
    **retirement.FIELDS,
    "progress": Value(Watermark, lambda: Watermark(NEVER, NEVER)),
    "opened": Value(int, lambda: NEVER),  # the open of the latest session that the detectors were told of
    "intervals": Value(list[Intervals], list),  # reported, and not yet wholly tested
    "openings": Value(list[Openings], list),  # of the open day
    "days": Value(list[SettledDay], list),
    "comovement": Value(list[Comovement], list),  # of the open day
}


class MarketStage:
    def __init__(self, context: Context) -> None:
        self._scopes, self._roster = Scopes(context.sectors).names, Roster()
        self._waiting = State(_WAITING)
        self._detectors = Detectors(MarketDetector, context, lambda symbols: self._roster.rows_of(symbols))
        for state in self._detectors.states:
            state.grow("scope", len(self._scopes))

    @property
    def progress(self) -> Watermark:
        progress: Watermark = self._waiting.progress
        return progress

    @property
    def symbols(self) -> list[str]:
        return list(self._roster.symbols)

    def accept(self, news: PartitionNews) -> None:
        """Take a partition's report. Nothing is tested until `advance`."""
        waiting = self._waiting
        waiting.intervals += [block for block in news.intervals if block.joint.any()]
        waiting.blocks += news.minutes
        waiting.openings += news.openings
        waiting.gaps += [part.gaps for part in news.openings]
        waiting.events += filter(len, news.events)
        waiting.days += news.days
        waiting.halts += news.halts

    def would_advance(self, progress: Watermark) -> bool:
        late = any(day.session.close <= self.progress.settled for day in self._waiting.days)
        late |= any(
            part.alerts is not None and self._is_due(part.alerts, part.gaps.session).any()
            for part in self._waiting.openings
        )
        return late or self._reach(progress) != self.progress

    def advance(self, progress: Watermark) -> Iterator[Update | Closing]:
        """Every partition worth waiting for has come this far. Alerts come before the slower close."""
        waiting = self._waiting
        before, waiting.progress = self.progress, self._reach(progress)
        sessions = {p.session for parts in (waiting.intervals, waiting.blocks, waiting.days) for p in parts}
        sessions |= {part.gaps.session for part in waiting.openings}
        for session in sorted(sessions, key=lambda s: s.open):
            is_settled = session.close <= self.progress.settled
            if not (is_settled or session.open < self.progress.closed):
                break
            self._open(session)
            update = self._test(session, before.closed)
            if update.rows or update.comovement or update.warnings or update.handoffs:
                waiting.comovement += update.comovement
                yield update
            if is_settled:
                left = minutes.end_session(waiting, session)
                waiting.openings = [part for part in waiting.openings if part.gaps.session != session]
                if parts := [part for part in waiting.days if part.session == session]:
                    waiting.days = [part for part in waiting.days if part.session != session]
                    yield from self._close(merge_days(parts), left, late=session.close <= before.settled)

    def reloaded(self) -> Update:
        """What follows at once from a change in the side files."""
        update = Update()
        for detector, state in self._detectors:
            self._detectors.file(detector.on_reload(state), None, update)
        return update

    def recap(self) -> list[Comovement]:
        return list(self._waiting.comovement)

    def forget(self, symbols: Collection[str]) -> None:
        """Free the rows of these tickers. One that comes again starts anew."""
        self._grow()
        kept = np.flatnonzero([symbol not in symbols for symbol in self._roster.symbols])
        self._roster = Roster(self._roster.symbols[kept])
        for state in (self._waiting, *self._detectors.states):
            state.select("ticker", kept)

    def turn_back(self, now: int) -> None:
        """Forget what wrong timestamps have put far past this minute."""
        waiting, limit = self._waiting, now + HOLIDAY_MINUTES
        for name in ("intervals", "blocks", "recent", "gaps", "days", "comovement"):
            setattr(waiting, name, [part for part in getattr(waiting, name) if part.session.open <= limit])
        waiting.openings = [part for part in waiting.openings if part.gaps.session.open <= limit]
        if self.progress.closed > limit:
            for name in ("progress", "opened", "until", "events"):
                waiting.reset(name)

    def _reach(self, progress: Watermark) -> Watermark:
        settled, days = max(self.progress.settled, progress.settled), self._waiting.days
        # A day that waits to close holds back the next, so that the order of work never depends on timing.
        closed = min([progress.closed, *(d.session.close for d in days if d.session.close > settled)])
        return Watermark(max(self.progress.closed, closed), settled)

    def _open(self, session: Session) -> None:
        if session.open > self._waiting.opened:
            self._waiting.opened = session.open
            if (gone := retirement.retired(self._waiting, session)).any():
                self.forget(set(self._roster.symbols[: len(gone)][gone]))
            self._waiting.reset("heard")
            self._waiting.reset("delivered")
            for detector, state in self._detectors:
                detector.on_open(state, session)

    def _grow(self) -> None:
        for state in (self._waiting, *self._detectors.states):
            state.grow("ticker", len(self._roster.symbols))

    def _test(self, session: Session, tested_until: int) -> Update:
        waiting, detectors, update = self._waiting, self._detectors, Update()
        intervals = self._next_intervals(session, tested_until)
        for block in waiting.blocks:
            self._roster.add(block.symbols)
        self._grow()
        if held := self._due_alerts(session):
            gaps = [part.gaps for part in waiting.openings if part.gaps.session == session]
            for detector, state in detectors:
                waiting.events += detectors.file(detector.on_gaps(state, gaps, held), session, update)
        made: list[Rows] = []
        closed = minutes.next_minutes(waiting, self._roster, session, self.progress.closed, made)
        for detector, state in detectors:
            if closed:
                made += detectors.file(detector.on_minute(state, closed), session, update)
            if intervals:
                made += detectors.file(detector.on_interval(state, intervals), session, update)
        return update

    def _is_due(self, alerts: Rows, session: Session) -> Bools:
        return (
            np.minimum(alerts.columns["minute_end"].astype(np.int64), session.close) <= self.progress.closed
        )

    def _due_alerts(self, session: Session) -> list[Rows]:
        """Those that waited for the market's gap, and whose minutes have closed."""
        alerts, openings = [], self._waiting.openings
        for i, part in enumerate(openings):
            if (
                part.gaps.session == session
                and part.alerts
                and (due := self._is_due(part.alerts, session)).any()
            ):
                openings[i] = Openings(part.gaps, None if due.all() else part.alerts.take(~due))
                alerts.append(part.alerts.take(due))
        return alerts

    def _next_intervals(self, session: Session, tested_until: int) -> MarketIntervals | None:
        def end(block: Intervals) -> int:
            return int(block.first + block.ret.shape[1])

        waiting = self._waiting
        first, stop = np.searchsorted(session.ends, (tested_until, self.progress.closed), "right").tolist()
        blocks = [b for b in waiting.intervals if b.session == session and b.first < stop and end(b) > first]
        waiting.intervals = [b for b in waiting.intervals if b.session != session or end(b) > stop]
        if not blocks or first == stop:
            return None
        block = merge_intervals(
            blocks, max(first, min(b.first for b in blocks)), min(stop, max(map(end, blocks))), self._roster
        )
        return MarketIntervals(block, self._roster.add(block.symbols))

    def _close(self, day: SettledDay, left: list[Rows], *, late: bool) -> Iterator[Update | Closing]:
        """A partition that is `late` still gets its rows, but the market's tests and fits have gone."""
        session, columns, update = day.session, dict(day.daily.columns), Update()
        close = MarketClose(
            session, late, self._roster.add(columns["symbol"]), columns["symbol"], day.usable & (not late),
            columns, day.ret, day.adjusted, day.pattern, day.closes,
            lambda: sorted(minutes.as_events([*left, *update.rows]), key=lambda event: event["id"]),
        )  # fmt: skip
        self._grow()
        retirement.note_day(self._waiting, close.rows, session)
        for detector, state in self._detectors:
            self._detectors.file(detector.on_close(state, close), session, update, daily=columns)
        update.rows.append(Rows("daily", columns))
        yield update
        if not late:
            self._waiting.comovement = []
            yield Closing.of(session, day.usable, columns)

    def state(self) -> codec.State:
        """Shares its arrays with the stage: pack it before the next call."""
        return {
            "format": migrations.FORMAT,
            "symbols": self._roster.symbols,
            "scopes": self._scopes,
            "waiting": self._waiting.saved(),
            "detectors": self._detectors.saved(),
        }

    def restore(self, state: codec.State) -> None:
        """The sectors may have changed since. A new one starts young."""
        state = migrations.market_stage(state)
        self._roster, scopes = Roster(state["symbols"]), state["scopes"]
        self._waiting.restore(state["waiting"], len(state["symbols"]))
        self._detectors.restore(state["detectors"], len(state["symbols"]), len(scopes))
        if scopes != self._scopes:
            rows = np.array([scopes.index(name) if name in scopes else -1 for name in self._scopes])
            for part in self._detectors.states:
                part.select("scope", rows)


def as_untested(day: SettledDay) -> Rows:
    """The rows of tickers that came after the market had closed their day."""
    more = {"blt_status": np.full(len(day.daily), NOT_TESTED, object), "close": day.closes}
    return Rows("daily", day.daily.columns | more)
