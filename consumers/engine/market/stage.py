"""The market stage: co-jumps, the day's rows and forecasts. It does no I/O and reads no clock."""

from collections.abc import Iterator, Mapping

import numpy as np

from consumers.engine.analysis import Analysis
from consumers.engine.market.close_cojumps import close_cojumps
from consumers.engine.market.forecasts import forecast
from consumers.engine.market.live_cojumps import LiveCojumps
from consumers.engine.market.merge import merge_days, merge_intervals
from consumers.engine.ticker.gate import NEVER
from consumers.engine.ticker.report import Progress, SettledDay
from consumers.engine.update import Update
from consumers.statistics.catalogue.market_day import MarketDay
from consumers.statistics.catalogue.registry import market_extras
from model_store.forecasting.forecaster import Forecaster
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.calendars.session import Session
from stream.events import Rows
from stream.files.side_tables.watched import Watched
from stream.intraday import Comovement, Intervals
from stream.support.arrays import Array, Floats
from stream.support.codec import State, pack, unpack

NOT_TESTED = "not tested"


class MarketStage:
    def __init__(
        self,
        analysis: Analysis,
        calendar: Calendar,
        sectors: Mapping[str, str],
        schedule: Watched[Schedule],
        forecaster: Forecaster,
    ) -> None:
        self._analysis, self._calendar, self._sectors = analysis, calendar, sectors
        self._schedule, self.forecaster = schedule, forecaster
        self._live = LiveCojumps(analysis, sectors)
        self.progress = Progress(NEVER, NEVER)
        self._blocks: list[Intervals] = []  # reported, and not yet wholly tested
        self._days: list[SettledDay] = []
        self._comovement: list[Comovement] = []  # of the open day
        self._market_size = 0  # tickers in the last close, or in today's fullest interval if that is more

    def accept(self, blocks: list[Intervals], days: list[SettledDay]) -> None:
        """Take a partition's report. Nothing is tested until `advance`."""
        self._blocks += [block for block in blocks if block.joint.any()]
        self._days += days

    def would_advance(self, progress: Progress) -> bool:
        late = any(day.session.close <= self.progress.settled for day in self._days)
        return late or self._reach(progress) != self.progress

    def advance(self, progress: Progress) -> Iterator[Update]:
        """Every partition worth waiting for has come this far. Alerts come before the slower close."""
        before, self.progress = self.progress, self._reach(progress)
        sessions = {part.session for part in self._blocks} | {part.session for part in self._days}
        for session in sorted(sessions, key=lambda s: s.open):
            yield from self._test_live(session, before.closed)
            parts = [part for part in self._days if part.session == session]
            if parts and session.close <= self.progress.settled:
                self._days = [part for part in self._days if part.session != session]
                yield from self._close(merge_days(parts), late=session.close <= before.settled)

    def recap(self) -> list[Comovement]:
        return list(self._comovement)

    def _reach(self, progress: Progress) -> Progress:
        settled = max(self.progress.settled, progress.settled)
        # A day that waits to close holds back the next, so that the order of work never depends on timing.
        closed = min([progress.closed, *(d.session.close for d in self._days if d.session.close > settled)])
        return Progress(max(self.progress.closed, closed), settled)

    def _test_live(self, session: Session, tested_until: int) -> Iterator[Update]:
        def end(block: Intervals) -> int:
            return int(block.first + block.ret.shape[1])

        first, stop = np.searchsorted(session.ends, (tested_until, self.progress.closed), "right").tolist()
        blocks = [b for b in self._blocks if b.session == session and b.first < stop and end(b) > first]
        self._blocks = [b for b in self._blocks if b.session != session or end(b) > stop]
        if not blocks or first == stop:
            return
        block = merge_intervals(
            blocks, max(first, min(b.first for b in blocks)), min(stop, max(map(end, blocks)))
        )
        cojumps, comovement = self._live.test(block)
        seen = block.joint.sum(axis=0)
        size = np.maximum(np.maximum.accumulate(seen), max(self._market_size, 1))
        self._market_size = int(size[-1])
        for rows in cojumps:
            column = _intervals_of(rows, session) - block.first
            rows.columns["coverage"] = seen[column] / size[column]
        self._comovement += comovement
        yield Update(rows=cojumps, comovement=comovement)

    def _close(self, day: SettledDay, *, late: bool) -> Iterator[Update]:
        """A partition that is `late` still gets its rows, but the market's tests and fits have gone."""
        session, columns = day.session, day.daily.columns
        usable = day.usable & (not late)
        symbols = columns["symbol"][usable]
        ret = day.ret[usable]
        cojumps, status = close_cojumps(
            self._analysis, self._sectors, session, symbols, ret, day.adjusted[usable]
        )
        columns = columns | self._cojump_returns(day, cojumps)
        columns["blt_status"] = np.array([NOT_TESTED, status], object)[usable.view(np.int8)]
        if self._analysis.extras:
            alpha = self._analysis.alpha
            market = MarketDay(session, symbols, np.nan_to_num(ret), self._sectors, alpha)
            extras, more = market_extras(self._analysis.extras, market)
            cojumps = [*cojumps, *more]
            for name, values in extras.items():
                columns[name] = np.full(len(usable), np.nan)
                columns[name][usable] = values
        for rows in cojumps:
            rows.columns["coverage"] = np.full(
                len(rows), len(symbols) / max(self._market_size, len(symbols), 1)
            )
        yield Update(rows=[*cojumps, Rows("daily", columns)])
        if not late:
            self._market_size, self._comovement = len(symbols), []
            yield forecast(self.forecaster, self._calendar, self._schedule.value, day, columns)

    def _cojump_returns(self, day: SettledDay, cojumps: list[Rows]) -> dict[str, Floats]:
        """Each ticker's return in the intervals where its market, or its sector, co-jumped."""
        market, sector = np.zeros((2, len(day.usable)))
        intervals: dict[str, set[int]] = {}
        for rows in cojumps:
            for scope, k in zip(
                rows.columns["scope"], _intervals_of(rows, day.session).tolist(), strict=True
            ):
                intervals.setdefault(scope, set()).add(k)
        if intervals:
            sectors = np.array([self._sectors.get(s) for s in day.daily.columns["symbol"].tolist()], object)
            for scope, found in intervals.items():
                target, members = (market, slice(None)) if scope == "market" else (sector, sectors == scope)
                target[members] = np.nansum(day.ret[members][:, sorted(found)], axis=1)
        return {"cojump_market": market, "cojump_sector": sector}

    def state(self) -> State:
        """Shares its arrays with the stage: pack it before the next call."""
        return {
            "live": self._live.state(),
            "forecaster": self.forecaster.state(),
            "pending": pack((self.progress, self._blocks, self._days, self._comovement)),
            "market_size": self._market_size,
        }

    def restore(self, state: State) -> None:
        self._live.restore(state["live"])
        self.forecaster.restore(state["forecaster"])
        self.progress, self._blocks, self._days, self._comovement = unpack(
            state["pending"], tuple[Progress, list[Intervals], list[SettledDay], list[Comovement]]
        )
        self._market_size = state["market_size"]


def _intervals_of(cojumps: Rows, session: Session) -> Array:
    return np.searchsorted(
        session.ends, cojumps.columns["interval_end"].astype("datetime64[m]").astype(np.int64)
    )
