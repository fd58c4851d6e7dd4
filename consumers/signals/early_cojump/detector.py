"""Co-jump alerts as each minute completes: each scope's index goes through the early test."""

import math
from collections.abc import Iterator

import numpy as np

from consumers.signals.cojump.scope_index import FEWEST_TICKERS
from consumers.signals.detector import Context, MarketDetector
from consumers.signals.early.findings import ALERT
from consumers.signals.early.minute_test import MinuteTest, first_alert, notes_of
from consumers.signals.early_cojump.events import EARLY_COJUMP
from consumers.signals.inputs import LOOKBACK, Bars, MarketClose, MarketMinutes
from consumers.signals.state import Field, State, Value
from consumers.statistics.cojumps.scopes import (
    LONE_MOVE,
    Cojump,
    Scopes,
    as_rows,
    drivers,
    leaders,
    members_of,
)
from stream.calendars.session import Session
from stream.events import Rows, id_of
from stream.intraday import Comovement
from stream.support.arrays import Array, Floats, Ints
from stream.support.kernel import allocating

_NONE = np.empty(0)


class EarlyCojumps(MarketDetector):
    name, emits = "early_cojump", (EARLY_COJUMP,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._scopes = Scopes(context.sectors)
        self._test = MinuteTest(context.analysis.early_rate, per="scope")
        self.fields = {
            **self._test.fields,
            "level": Field(fill=0, per="scope"),  # of each index today, as a logarithm
            "market_size": Value(int, int),  # tickers in the last close
        }

    def derive(self, state: State, first: int) -> None:
        self._test.derive(state, 0)

    def on_minute(self, state: State, minutes: MarketMinutes) -> Iterator[Rows | Comovement]:
        session, first, stop, names = minutes.session, minutes.first, minutes.stop, self._scopes.names
        if not self.context.analysis.early_rate:
            return
        symbols, ret, score = minutes.reported(first, stop)
        if len(symbols) < 2:
            return
        count, index = _indices(ret, score, self._scopes.sector_of(symbols), len(names))
        minute, scope = np.nonzero(~np.isnan(index))
        if not len(minute):  # the outlets still need to hear that the minutes are complete
            yield Comovement(session, first, names[0], index[:, 0], index[:, 0], count[:, 0], True)
            return
        if session != state.session:
            self._start_day(state, session)
        path = np.cumsum(np.r_[state.level[None], np.nan_to_num(index)], axis=0)
        state.level = path[-1].copy()
        # Each index starts its day at 1.
        origin = np.where(path[minute, scope] == 0, 1.0, np.nan)
        bars = Bars(
            scope.astype(np.int32), (first + minute).astype(np.int32), np.exp(path[minute + 1, scope]),
            origin, _NONE, _NONE, _NONE, _NONE,
        )  # fmt: skip
        found = self._test.test(state, bars)
        cojumps = [
            self._cojump(minutes, alert, int(count[alert["minute"] - first, alert["row"]]))
            for alert in found[found["what"] == ALERT]
        ]
        for rows in as_rows(session, cojumps, "early_cojump", self._test.severity):
            stamps = rows.columns["minute_end"].astype(np.int64) - 1
            seen = count[np.searchsorted(session.stamp(np.arange(first, stop)), stamps), 0]
            rows.columns["coverage"] = seen / np.maximum(seen, state.market_size)
            yield rows
        threshold = np.full(stop - first, self._test.threshold(session))
        statistic = np.abs(state.ret[first:stop] / state.sd[first:stop]).astype(float)
        for row, name in enumerate(names):
            yield Comovement(
                session, first, name, statistic[:, row], threshold, count[:, row], by_minute=True
            )

    def on_close(self, state: State, day: MarketClose) -> tuple[()]:
        if not day.late:
            state.market_size = int(day.usable.sum())
        return ()

    def annotate(self, state: State, session: Session, events: Rows, rows: Ints | None) -> None:
        """Each interval's co-jump gets the id of its move's early alert, in its scope or the market."""
        if events.kind != "cojump":
            return
        columns, edges = events.columns, session.edges
        ids = columns["early_id"] = np.full(len(events), None, object)
        intervals = np.searchsorted(session.ends, columns["interval_end"].astype(np.int64))
        for i, k in enumerate(intervals.tolist() if session == state.session else ()):
            direction = int(columns["direction"][i])
            for scope in (self._scopes.names.index(columns["scope"][i]), 0):
                notes = notes_of(state.found[state.found["row"] == scope])
                first = first_alert(notes, edges[k], edges[k + 1], direction)
                if first is not None:
                    ids[i] = self._id(session, first, direction, scope)
                    break

    def _id(self, session: Session, minute: int, direction: int, scope: int) -> str:
        return id_of(
            "early_cojump", int(session.stamp(minute)) + 1, "live", direction, self._scopes.names[scope]
        )

    def _cojump(self, minutes: MarketMinutes, alert: np.void, tested: int) -> Cojump:
        minute, length, scope = (int(alert[name]) for name in ("minute", "minutes", "row"))
        symbols, ret, score = minutes.reported(minute + 1 - min(length, LOOKBACK), minute + 1)
        # Summed in the order of time, whatever the number of tickers.
        moves, scores = (
            np.nancumsum(np.where(np.isnan(score), 0, part), 0, float)[-1] for part in (ret, score)
        )
        members = members_of(scope, self._scopes.sector_of(symbols), np.isfinite(score).sum(axis=0) > 0)
        direction = 1 if alert["z"] > 0 else -1
        typical = max(np.median(direction * scores[members]), 0) + 1e-9
        among = leaders(scores, members, direction * typical)
        grown = alert["first_alert"] != minute
        return Cojump(
            minute, "live", self._scopes.names[scope], direction, abs(alert["z"]),
            float(self._test.p_value(minutes.session, alert["z"])),
            *drivers(symbols, moves, among if among.any() else members), tested, length,
            self._id(minutes.session, alert["first_alert"], direction, scope) if grown else None,
        )  # fmt: skip

    def _start_day(self, state: State, session: Session) -> None:
        """Only a day with an index counts as one."""
        if state.session:
            self._test.close_day(state)
        self._test.start_day(state, session)
        self._test.note_gaps(state, np.arange(len(state.level)), np.full(len(state.level), np.nan))
        state.reset("level")


@allocating
def _indices(ret: Array, score: Array, sector: Ints, scopes: int) -> tuple[Ints, Floats]:
    """For each minute and scope: its tickers, and its return: their mean score times their volatility.

    Scores are first pulled to within LONE_MOVE of their mean, so that one ticker's jump weighs little.
    """
    count, index = np.zeros((len(ret), scopes), np.int64), np.full((len(ret), scopes), np.nan)
    centre, total, scores, returns = np.zeros(scopes), np.zeros(scopes), np.zeros(scopes), np.zeros(scopes)
    for m in range(len(ret)):
        centre[:] = 0.0
        for _ in range(30):
            total[:], scores[:], returns[:], count[m] = 0.0, 0.0, 0.0, 0
            n, whole, sizes, moves = 0, 0.0, 0.0, 0.0
            for i in range(len(sector)):
                z, s = float(score[m, i]), sector[i]
                if math.isnan(z):
                    continue
                size = min(abs(z), LONE_MOVE)
                move = abs(float(ret[m, i])) if size < LONE_MOVE else ret[m, i] / z * LONE_MOVE
                n, sizes, moves = n + 1, sizes + size, moves + move
                whole += min(max(z, centre[0] - LONE_MOVE), centre[0] + LONE_MOVE)
                if s:
                    total[s] += min(max(z, centre[s] - LONE_MOVE), centre[s] + LONE_MOVE)
                    count[m, s], scores[s], returns[s] = count[m, s] + 1, scores[s] + size, returns[s] + move
            count[m, 0], total[0], scores[0], returns[0] = n, whole, sizes, moves
            moving = False
            for s in range(scopes):
                mean = total[s] / max(count[m, s], 1)
                if abs(mean - centre[s]) > 0.8:
                    centre[s], moving = mean, True
            if not moving:
                break
        for s in range(scopes):
            if count[m, s] >= FEWEST_TICKERS:
                index[m, s] = total[s] / count[m, s] * returns[s] / scores[s] if scores[s] else 0.0
    return count, index
