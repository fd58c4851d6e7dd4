"""Tests each interval as it closes, and the whole day at the close, by the chosen preset."""

from collections.abc import Iterator

import numpy as np

from consumers.analysis import Analysis
from consumers.signals.detector import Context, TickerDetector
from consumers.signals.inputs import Columns, TickerClose, TickerIntervals
from consumers.signals.jump.adaptive.preset import Adaptive
from consumers.signals.jump.events import JUMP
from consumers.signals.jump.preset import DayTests, Preset
from consumers.signals.jump.split import split_by_test
from consumers.signals.jump.textbook import Textbook
from consumers.signals.state import Field, State
from consumers.statistics.severity import severity
from stream.calendars.session import Session
from stream.events import SEVERITIES, Rows
from stream.intraday import Intervals
from stream.support.arrays import Bools, Ints

_RESULTS = ("z", "p_value", "band")  # see `DayTests`


def preset_of(analysis: Analysis) -> Preset:
    return Adaptive(analysis.alpha) if analysis.preset == "adaptive" else Textbook(analysis.alpha)


class Jumps(TickerDetector):
    name, emits = "jump", (JUMP,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._preset = preset_of(context.analysis)
        self.fields = {**self._preset.fields, **dict.fromkeys(_RESULTS, Field(shape=(0,), today=True))}

    def derive(self, state: State, first: int) -> None:
        self._preset.derive(state, first)

    def on_open(self, state: State, session: Session) -> None:
        self._preset.start_day(state, session)
        for name in _RESULTS:
            state.reset(name, session.n_intervals)

    def on_interval(self, state: State, intervals: TickerIntervals) -> Iterator[Rows]:
        day = DayTests(
            intervals.ret, intervals.span, intervals.price, intervals.dispersion,
            state.z, state.p_value, state.band,
        )  # fmt: skip
        self._preset.test(state, day, intervals.start, intervals.stop)
        column, index = np.divmod(np.flatnonzero(_jumped(state, intervals).T), len(intervals.rows))
        if not len(index):
            return
        cells = intervals.rows[index], intervals.columns.start + column
        ret, p_value, suspect = day.ret[cells], day.p_value[cells], intervals.reverts[cells]
        severities = severity(p_value, ret)
        severities[suspect] = SEVERITIES[0]
        columns = {
            "symbol": intervals.symbols[index],
            "interval_end": intervals.session.ends[cells[1]].astype("datetime64[m]"),
            "ret": ret,
            "z": day.z[cells],
            "p_value": p_value,
            "severity": severities,
            "date": np.full(len(ret), intervals.session.date, "datetime64[D]"),
            "price": day.price[cells],
            "suspect": suspect,
        }
        yield Rows(JUMP.table.kind, columns)

    def on_close(self, state: State, day: TickerClose) -> Iterator[Columns]:
        analysis = self.context.analysis
        verdict = self._preset.close_day(state, day.rows, day.ret, day.span, day.usable)
        day.adjusted = verdict.adjusted
        if analysis.extras and isinstance(self._preset, Adaptive):
            day.pattern = self._preset.usual_variance(state)[day.rows]
        for name in _RESULTS:
            state.reset(name)
        returns = np.where(np.isnan(day.ret), 0, day.ret)
        yield {"bns_z": verdict.bns_z}
        yield split_by_test(day.columns["rv"], returns, verdict.bns_p, day.usable, analysis.alpha)

    def show_intervals(self, state: State, intervals: TickerIntervals) -> list[Intervals]:
        session, cells, fresh = intervals.session, intervals.cells, intervals.fresh
        jump, z = _jumped(state, intervals), state.z[cells]
        joint = fresh & intervals.awaited[cells] & np.isfinite(z)
        joint &= (intervals.span[cells] < 2 * session.interval) & ~(jump & intervals.reverts[cells])
        return [
            Intervals(
                session, intervals.columns.start, intervals.symbols, fresh, intervals.price[cells],
                intervals.ret[cells], z, state.band[cells], jump, joint,
            )
        ]  # fmt: skip

    def show_running(self, state: State, rows: Ints, closed: int) -> Columns:
        return {"elapsed_share": self._preset.elapsed_share(state, closed)[rows]}


def _jumped(state: State, intervals: TickerIntervals) -> Bools:
    return np.asarray(
        intervals.fresh & (np.abs(intervals.ret[intervals.cells]) > state.band[intervals.cells])
    )
