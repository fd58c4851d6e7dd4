"""Co-jump alerts as each minute completes: each scope's index goes through the early test."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from consumers.engine.detectors.early.detector import EarlyDetector
from consumers.engine.detectors.early.findings import ALERT, FINDING, MOVE_MINUTES
from consumers.engine.detectors.early.scan import Bars
from consumers.engine.detectors.saving import load_session, save_session
from consumers.engine.market.merge import Roster, merge_minutes
from consumers.engine.market.scope_index import FEWEST_TICKERS
from consumers.engine.ticker.early import first_alert, notes_of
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
from stream.intraday import Comovement, Minutes
from stream.support.arrays import Array, Floats, Ints
from stream.support.codec import State
from stream.support.kernel import allocating

KEPT_MINUTES = MOVE_MINUTES + 1  # of blocks, to name the tickers that drove a move
_NONE = np.empty(0)


class EarlyCojumps:
    def __init__(self, rate: float, sectors: Mapping[str, str], roster: Roster) -> None:
        self._rate, self._scopes, self._roster = rate, Scopes(sectors), roster
        self._detector = EarlyDetector(rate)
        self._detector.grow(len(self._scopes.names))
        self._session: Session | None = None
        self._level = np.zeros(len(self._scopes.names))  # of each index today, as a logarithm
        self._found = np.zeros(0, FINDING)  # today

    def test(
        self, blocks: Sequence[Minutes], first: int, stop: int, market_size: int
    ) -> tuple[list[Rows], list[Comovement]]:
        """Test the minutes `first` to `stop`. `blocks` are of one session, and reach KEPT_MINUTES back."""
        session, names = blocks[0].session, self._scopes.names
        symbols, ret, score = merge_minutes(blocks, first, stop, self._roster)
        if not self._rate or len(symbols) < 2:
            return [], []
        count, index = _indices(ret, score, self._scopes.sector_of(symbols), len(names))
        minute, scope = np.nonzero(~np.isnan(index))
        if not len(minute):  # the outlets still need to hear that the minutes are complete
            return [], [Comovement(session, first, names[0], index[:, 0], index[:, 0], count[:, 0], True)]
        if session != self._session:
            self._start_day(session)
        path = np.cumsum(np.r_[self._level[None], np.nan_to_num(index)], axis=0)
        self._level = path[-1].copy()
        # Each index starts its day at 1.
        origin = np.where(path[minute, scope] == 0, 1.0, np.nan)
        bars = Bars(
            scope.astype(np.int32), (first + minute).astype(np.int32), np.exp(path[minute + 1, scope]),
            origin, _NONE, _NONE, _NONE, _NONE,
        )  # fmt: skip
        found = self._detector.test(bars)
        self._found = np.concatenate([self._found, found])
        alerts = found[found["what"] == ALERT]
        cojumps = [
            self._cojump(blocks, alert, int(count[alert["minute"] - first, alert["row"]])) for alert in alerts
        ]
        rows = as_rows(session, cojumps, "early_cojump", self._detector.severity)
        for columns in (part.columns for part in rows):
            seen = count[
                np.searchsorted(
                    session.stamp(np.arange(first, stop)), columns["minute_end"].astype(np.int64) - 1
                ),
                0,
            ]
            columns["coverage"] = seen / np.maximum(seen, market_size)
        today, threshold = self._detector.today, np.full(stop - first, self._detector.threshold)
        statistic = np.abs(today.ret[first:stop] / today.sd[first:stop]).astype(float)
        return rows, [
            Comovement(session, first, name, statistic[:, scope], threshold, count[:, scope], by_minute=True)
            for scope, name in enumerate(names)
        ]

    def confirmed_by(self, session: Session, cojumps: Rows) -> Array:
        """For each interval's co-jump, the id of its move's early alert, in its scope or the market."""
        columns, ids = cojumps.columns, np.full(len(cojumps), None, object)
        intervals, edges = (
            np.searchsorted(session.ends, columns["interval_end"].astype(np.int64)),
            session.edges,
        )
        for i, k in enumerate(intervals.tolist() if session == self._session else ()):
            direction = int(columns["direction"][i])
            for scope in (self._scopes.names.index(columns["scope"][i]), 0):
                notes = notes_of(self._found[self._found["row"] == scope])
                first = first_alert(notes, edges[k], edges[k + 1], direction)
                if first is not None:
                    ids[i] = self._id(first, direction, scope)
                    break
        return ids

    def _id(self, minute: int, direction: int, scope: int) -> str:
        assert self._session is not None
        return id_of(
            "early_cojump", int(self._session.stamp(minute)) + 1, "live", direction, self._scopes.names[scope]
        )

    def _cojump(self, blocks: Sequence[Minutes], alert: np.void, tested: int) -> Cojump:
        minute, minutes, scope = (int(alert[name]) for name in ("minute", "minutes", "row"))
        first = minute + 1 - min(minutes, KEPT_MINUTES)
        symbols, ret, score = merge_minutes(blocks, first, minute + 1, self._roster)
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
            float(self._detector.p_value(alert["z"])),
            *drivers(symbols, moves, among if among.any() else members),
            tested, minutes, self._id(alert["first_alert"], direction, scope) if grown else None,
        )  # fmt: skip

    def _start_day(self, session: Session) -> None:
        if self._session:
            self._detector.close_day()
        self._detector.start_day(session)
        self._detector.note_gaps(np.arange(len(self._level)), np.full(len(self._level), np.nan))
        self._session, self._level, self._found = session, np.zeros(len(self._level)), self._found[:0]

    def state(self) -> State:
        return {
            "scopes": list(self._scopes.names),
            "session": save_session(self._session),
            "detector": self._detector.state(),
            "level": self._level,
            "found": self._found.view(np.int64),
        }

    def restore(self, state: State) -> None:
        """The sectors may have changed since. A new one starts young."""
        if session := load_session(state["session"]):
            self._start_day(session)
        before = EarlyDetector(self._rate)
        before.restore(state["detector"])
        now = np.array(
            [self._scopes.names.index(s) if s in self._scopes.names else -1 for s in state["scopes"]]
        )
        theirs = np.flatnonzero(now >= 0)
        self._detector.copy_rows(before, theirs, now[theirs])
        self._level[now[theirs]] = state["level"][theirs]
        self._found = state["found"].view(FINDING)
        self._found["row"] = now[self._found["row"]]
        self._found = self._found[self._found["row"] >= 0]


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
