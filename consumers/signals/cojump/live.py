"""Co-jump alerts as each interval closes: the cross-product scaled by the past, and co-exceedance."""

from collections.abc import Iterator, Mapping

import numpy as np

from consumers.analysis import Analysis
from consumers.signals.cojump.scope_index import SCOPE_MEANS, TALLY, count_moves, judge, summarize
from consumers.signals.jump.adaptive.preset import Adaptive
from consumers.signals.jump.adaptive.threshold import Threshold, critical_values
from consumers.signals.jump.adaptive.tuning import TUNING, Tuning
from consumers.signals.jump.preset import DayTests
from consumers.signals.state import Field, Fields, State
from consumers.statistics.cojumps.coexceedance_null import exceedance_chance
from consumers.statistics.cojumps.scopes import (
    LONE_MOVE,
    Cojump,
    Scopes,
    as_rows,
    drivers,
    leaders,
    members_of,
    winsorized_sums,
)
from consumers.statistics.tails import normal_threshold, per_day
from stream.calendars.session import Session
from stream.events import Rows
from stream.intraday import Comovement, Intervals
from stream.support.arrays import Array, Bools, Floats, Ints


class LiveCojumps:
    """Each scope's mean z is treated as one more ticker, with a pattern and a volatility of its own."""

    def __init__(self, analysis: Analysis, sectors: Mapping[str, str], tuning: Tuning = TUNING) -> None:
        self._tuning = tuning
        self._analysis, self._scopes = analysis, Scopes(sectors)
        self._textbook = analysis.preset == "textbook"
        self._any_two = self._textbook or analysis.coexceedance == "two"
        self._preset = Adaptive(analysis.cojump_level, tuning, per="scope")
        self.fields: Fields = {
            **self._preset.fields,
            "means": Field(SCOPE_MEANS, 0, per="scope"),
            "index": Field(shape=(0,), per="scope"),  # today's return of each scope
        }

    def derive(self, state: State, first: int) -> None:
        self._preset.derive(state, 0)

    def test(self, state: State, block: Intervals) -> tuple[list[Rows], list[Comovement]]:
        """Test the whole market's next intervals. Only cells marked `joint` count."""
        if len(block.symbols) < 2 or not block.joint.any():
            return [], []
        if block.session != state.session:
            self._start_day(state, block.session)
        names, sector = self._scopes.names, self._scopes.sector_of(block.symbols)
        sums = winsorized_sums(block.z, block.joint, sector, len(names), LONE_MOVE)
        tally = np.zeros(sums.shape[1:], TALLY)
        count_moves(block.ret, block.z, block.band, block.jump, block.joint, sector, tally)
        summarize(state.means, sums, tally, block.first, state.index)
        estimates, start = np.full((2, *state.index.shape), np.nan), np.full(len(names), block.first)
        day = DayTests.of(state.index, span := _spans(state), span)
        self._preset.test(state, day, start, start + block.z.shape[1], estimates)
        alpha = self._analysis.cojump_level
        critical = critical_values(alpha, state.index.shape[1], self._tuning)
        statistic, threshold, p_value = judge(
            tally, block.first, estimates, Threshold(self._tuning, alpha, critical)
        )

        count = sums[0].astype(np.int64)
        found = list((self._pairs if self._any_two else self._coexceedances)(block, sector, count, tally))
        for scope, k in [] if self._textbook else np.argwhere(statistic > threshold).tolist():
            mean = sums[1, scope, k] / count[scope, k]
            direction = 1 if mean >= 0 else -1
            among = leaders(block.z[:, k], members_of(scope, sector, block.joint[:, k]), mean)
            found.append(
                Cojump(
                    block.first + k, "live", names[scope], direction, statistic[scope, k], p_value[scope, k],
                    *drivers(block.symbols, block.ret[:, k], among), count[scope, k],
                )
            )  # fmt: skip
        return as_rows(block.session, found), [
            Comovement(block.session, block.first, name, statistic[scope], threshold[scope], count[scope])
            for scope, name in enumerate(names)
        ]

    def _start_day(self, state: State, session: Session) -> None:
        """Only a day with a test counts as one."""
        if state.session:
            self._preset.learn(state, np.arange(len(state.index)), state.index, _spans(state))
        self._preset.start_day(state, session)
        state.reset("index", session.n_intervals)

    def _coexceedances(self, block: Intervals, sector: Ints, count: Ints, tally: Array) -> Iterator[Cojump]:
        """Two or more tickers past their bands in one direction, if chance does not explain as many."""
        for scope, k, up in np.argwhere((tally["second"] > 0) | (tally["jumps"] >= 2)).tolist():
            cell, direction = tally[scope, k], 2 * up - 1
            p_value = self._chance(block.session, cell, count[scope, k], up)
            if p_value < self._analysis.cojump_level:
                ret = block.ret[:, k]
                if cell["jumps"][up] >= 2:
                    among = block.jump[:, k] & (direction * ret > 0)
                else:
                    among = direction * ret / block.band[:, k] >= cell["second"][up]
                yield self._exceedance(block, sector, scope, k, among, direction, p_value)

    def _pairs(self, block: Intervals, sector: Ints, count: Ints, tally: Array) -> Iterator[Cojump]:
        """The papers' rule: any two jumps, whatever their signs."""
        for scope, k in np.argwhere(tally["jumps"].sum(axis=-1) >= 2).tolist():
            cell = tally[scope, k]
            falls, rises = cell["jumps"]
            up = int(rises > falls or (rises == falls and cell["factor"] >= 0))
            p_value = self._chance(block.session, cell, count[scope, k], up)
            yield self._exceedance(block, sector, scope, k, block.jump[:, k], 2 * up - 1, p_value)

    def _chance(self, session: Session, cell: np.void, tickers: int, up: int) -> float:
        """Of a day with as many exceedances in one direction, or more, and no co-jump."""
        intervals = session.n_intervals
        threshold = normal_threshold(self._analysis.alpha, intervals) / cell["surge"]
        tail = exceedance_chance(cell, up, tickers, threshold, self._tuning.bands_to_normal)
        return float(per_day(2 * tail, intervals))

    def _exceedance(
        self, block: Intervals, sector: Ints, scope: int, k: int, among: Bools, direction: int, p_value: float
    ) -> Cojump:
        members = members_of(scope, sector, block.joint[:, k])
        symbols, ret = drivers(block.symbols, block.ret[:, k], among & members)
        return Cojump(
            block.first + k, "coexceedance", self._scopes.names[scope], direction, len(symbols), p_value,
            symbols, ret, int(members.sum()),
        )  # fmt: skip


def _spans(state: State) -> Floats:
    minutes = np.diff(state.session.ends, prepend=state.session.open).astype(float)
    return np.tile(minutes, (len(state.index), 1))
