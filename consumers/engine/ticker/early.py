"""The early test in the ticker stage: its alerts and minutes, and which alert a jump confirms."""

import math

import numpy as np

from consumers.engine.detectors.early.detector import EarlyDetector
from consumers.engine.detectors.early.findings import ALERT, FINDING, WITHDRAWN
from consumers.engine.detectors.early.scan import Bars
from consumers.engine.ticker.day import ClosedMinutes
from consumers.engine.ticker.grid import Placed
from consumers.engine.ticker.intake import Admitted
from consumers.engine.ticker.prices import ABSURD, SPIKE
from consumers.engine.ticker.screen import RANGE_LEEWAY
from stream.calendars.session import Session
from stream.events import SEVERITIES, Rows, id_of
from stream.intraday import Minutes
from stream.support.arrays import Array, Bools, Ints, Strings
from stream.support.codec import State
from stream.support.kernel import kernel

SPIKE_Z = 20.0  # as large as a bad print must be, in prices.py
LOW_VOLUME = 0.25  # of the ticker's mean
UNDONE = "the next bar undid the move"

Note = tuple[int, int, int, float]  # of a finding: what, its minute, its first alert and its return


class EarlyAlerts:
    def __init__(self, rate: float) -> None:
        self.detector = EarlyDetector(rate)
        self._found = np.zeros(0, FINDING)  # today
        self._reported = 0  # minutes, before which nothing has changed since the last block

    def test(self, session: Session, symbols: Strings, bars: Admitted, placed: Placed) -> list[Rows]:
        # As unsigned, the −1 of a bar that is not tested is never the least.
        self._reported = int(placed.minute.view(np.uint32).min(initial=self._reported))
        found = self.detector.test(
            Bars(
                bars.row,
                placed.minute,
                bars.close,
                placed.origin,
                bars.open,
                bars.high,
                bars.low,
                bars.volume,
            )
        )
        if not len(found):
            return []
        self._found = np.concatenate([self._found, found])
        alerts, undone = found[found["what"] == ALERT], found[found["what"] == WITHDRAWN]
        rows = []
        if len(alerts):
            p_value = self.detector.p_value(alerts["z"])
            severities = self.detector.severity(p_value, alerts["ret"])
            severities[np.abs(alerts["last_ret"]) >= math.log(ABSURD)] = SEVERITIES[0]
            columns = {name: alerts[name].copy() for name in ("minutes", "ret", "z")}
            columns |= {"p_value": p_value, "severity": severities, "suspect": _is_doubtful(alerts, bars)}
            rows.append(Rows("early_jump", _columns(session, symbols, alerts, bars) | columns))
        if len(undone):
            reasons = {"reason": np.full(len(undone), UNDONE, object)}
            rows.append(Rows("withdrawal", _columns(session, symbols, undone, bars) | reasons))
        return rows

    def confirmed_by(self, session: Session, jumps: Rows, rows: Ints) -> Strings:
        """For each five-minute jump, the id of the early alert of its move, or None."""
        columns, ids = jumps.columns, np.full(len(jumps), None, object)
        intervals = np.searchsorted(session.ends, columns["interval_end"].astype(np.int64))
        found = self._found[np.argsort(self._found["row"], kind="stable")]
        starts, stops = (np.searchsorted(found["row"], rows, side) for side in ("left", "right"))
        notes, edges = notes_of(found), session.edges.tolist()
        ends = session.stamp(np.arange(session.n_minutes)) + 1
        for i in np.flatnonzero(stops > starts).tolist():
            k = intervals[i]
            first = first_alert(notes[starts[i] : stops[i]], edges[k], edges[k + 1], columns["ret"][i])
            if first is not None:
                ids[i] = id_of("early_jump", ends[first], columns["symbol"][i])
        return ids

    def news(self, closed: ClosedMinutes) -> list[Minutes]:
        """The minutes that have closed or changed since the last call."""
        first, self._reported = self._reported, closed.stop
        return self.block(closed, first)

    def block(self, closed: ClosedMinutes, first: int) -> list[Minutes]:
        session, stop, rows, symbols, awaited = closed
        if first >= stop or not len(rows):
            return []
        out = tuple(np.empty((stop - first, len(rows)), np.float32) for _ in range(4))
        intervals = np.searchsorted(session.edges, np.arange(first, stop), "right") - 1
        threshold = self.detector.threshold if math.isfinite(self.detector.threshold) else math.nan
        _fill_block(self.detector.today[1:], awaited, intervals, rows, first, threshold, out)
        return [Minutes(session, first, symbols, *out)]

    def close_day(self) -> None:
        self.detector.close_day()
        self._found, self._reported = self._found[:0], 0

    def state(self) -> State:
        return {
            "detector": self.detector.state(),
            "found": self._found.view(np.int64),
            "reported": self._reported,
        }

    def restore(self, state: State) -> None:
        self.detector.restore(state["detector"])
        self._found, self._reported = state["found"].view(FINDING), state["reported"]


def notes_of(found: Array) -> list[Note]:
    return found[["what", "minute", "first_alert", "ret"]].tolist()


def first_alert(notes: list[Note], start: int, stop: int, ret: float) -> int | None:
    """Among one row's findings, the minute of the first alert of a move that way in these minutes.

    The minute before counts too: a move may spill over an interval's edge.
    """
    first = None
    for what, minute, began, size in notes:
        if start - 1 <= minute < stop and size * ret > 0:
            first = began if what != WITHDRAWN else None if first == began else first
    return first


def _columns(session: Session, symbols: Strings, found: Array, bars: Admitted) -> dict[str, Array]:
    names, ends, firsts = (
        symbols[found["row"]],
        *(session.stamp(found[key]) + 1 for key in ("minute", "first_alert")),
    )
    ids = [
        None if a == b else id_of("early_jump", a, name)
        for a, b, name in zip(firsts, ends, names, strict=True)
    ]
    return {
        "symbol": names,
        "date": np.full(len(found), session.date, "datetime64[D]"),
        "minute_end": ends.astype("datetime64[m]"),
        "price": bars.close[found["bar"]],
        "early_id": np.array(ids, object),
    }


def _is_doubtful(alerts: Array, bars: Admitted) -> Bools:
    """Only evidence counts: a large move is not doubtful for being large."""
    size, close = np.abs(alerts["last_ret"]), bars.close[alerts["bar"]]
    doubtful = (size >= SPIKE) & (np.abs(alerts["z"]) >= SPIKE_Z) & (alerts["volume_ratio"] < LOW_VOLUME)
    if len(bars.high) and len(bars.low):
        high, low = bars.high[alerts["bar"]], bars.low[alerts["bar"]]
        doubtful |= (close > high * (1 + RANGE_LEEWAY)) | (close < low * (1 - RANGE_LEEWAY))
    return doubtful | (alerts["repeats"] > 0) | (size >= math.log(ABSURD))


@kernel
def _fill_block(
    today: tuple[Array, Array, Array], awaited: Bools, intervals: Ints, rows: Ints, first: int,
    threshold: float, out: tuple[Array, ...],
) -> None:  # fmt: skip
    price, ret, sd = today
    for j, k in enumerate(intervals):
        m = first + j
        for i, r in enumerate(rows):
            out[0][j, i], out[1][j, i], out[2][j, i] = price[m, r], ret[m, r], threshold * sd[m, r]
            # A return that spans a gap says nothing about this minute in particular.
            joint = awaited[r, k] and (m == 0 or not math.isnan(price[m - 1, r]))
            out[3][j, i] = ret[m, r] / sd[m, r] if joint else math.nan
