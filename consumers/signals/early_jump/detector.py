"""Tests each bar as it comes, and says which early alert a five-minute jump confirms."""

import math
from collections.abc import Iterator

import numpy as np

from consumers.signals.detector import Context, TickerDetector
from consumers.signals.early.findings import ALERT, WITHDRAWN
from consumers.signals.early.minute_test import MinuteTest, first_alert, notes_of
from consumers.signals.early_jump.events import EARLY_JUMP, WITHDRAWAL
from consumers.signals.inputs import Arrivals, Bars, ClosedMinutes, TickerClose
from consumers.signals.state import State
from consumers.statistics.bad_prints import ABSURD, RANGE_LEEWAY, SPIKE
from stream.calendars.session import Session
from stream.events import SEVERITIES, Rows, id_of
from stream.intraday import Minutes
from stream.support.arrays import Array, Bools, Ints, Strings
from stream.support.kernel import kernel

SPIKE_Z = 20.0  # as large as a bad print must be
LOW_VOLUME = 0.25  # of the ticker's mean
UNDONE = "the next bar undid the move"


class EarlyJumps(TickerDetector):
    name, emits = "early_jump", (EARLY_JUMP, WITHDRAWAL)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._test = MinuteTest(context.analysis.early_rate)
        self.fields = self._test.fields

    def derive(self, state: State, first: int) -> None:
        self._test.derive(state, first)

    def on_open(self, state: State, session: Session) -> None:
        self._test.start_day(state, session)

    def on_bars(self, state: State, bars: Arrivals) -> Iterator[Rows]:
        if bars.first:
            self._test.note_gaps(state, bars.first.rows, bars.first.gaps.z)
        if not len(found := self._test.test(state, bars.bars)):
            return
        alerts, undone = found[found["what"] == ALERT], found[found["what"] == WITHDRAWN]
        if len(alerts):
            p_value = self._test.p_value(bars.session, alerts["z"])
            severities = self._test.severity(p_value, alerts["ret"])
            severities[np.abs(alerts["last_ret"]) >= math.log(ABSURD)] = SEVERITIES[0]
            columns = {name: alerts[name].copy() for name in ("minutes", "ret", "z")}
            columns |= {
                "p_value": p_value,
                "severity": severities,
                "suspect": _is_doubtful(alerts, bars.bars),
            }
            yield Rows("early_jump", _columns(bars.session, bars.names, alerts, bars.bars) | columns)
        if len(undone):
            reasons = {"reason": np.full(len(undone), UNDONE, object)}
            yield Rows("withdrawal", _columns(bars.session, bars.names, undone, bars.bars) | reasons)

    def on_close(self, state: State, day: TickerClose) -> tuple[()]:
        self._test.close_day(state)
        return ()

    def annotate(self, state: State, session: Session, events: Rows, rows: Ints | None) -> None:
        """Each five-minute jump gets the id of the early alert of its move, or None."""
        if events.kind != "jump" or rows is None:
            return
        columns = events.columns
        ids = columns["early_id"] = np.full(len(events), None, object)
        intervals = np.searchsorted(session.ends, columns["interval_end"].astype(np.int64))
        found = state.found[np.isin(state.found["row"], rows)]
        found = found[np.argsort(found["row"], kind="stable")]
        starts, stops = (np.searchsorted(found["row"], rows, side) for side in ("left", "right"))
        notes, edges = notes_of(found), session.edges.tolist()
        ends = session.stamp(np.arange(session.n_minutes)) + 1
        for i in np.flatnonzero(stops > starts).tolist():
            k = intervals[i]
            first = first_alert(notes[starts[i] : stops[i]], edges[k], edges[k + 1], columns["ret"][i])
            if first is not None:
                ids[i] = id_of("early_jump", ends[first], columns["symbol"][i])

    def show_minutes(self, state: State, minutes: ClosedMinutes) -> list[Minutes]:
        price, ret, band, score = (np.empty(minutes.awaited.shape, np.float32) for _ in range(4))
        threshold = self._test.threshold(minutes.session)
        _fill_block(
            (state.price, state.ret, state.sd), minutes.awaited, minutes.rows, minutes.first,
            threshold if math.isfinite(threshold) else math.nan, (price, ret, band, score),
        )  # fmt: skip
        return [
            Minutes(minutes.session, minutes.first, minutes.symbols, price, ret, band, score, minutes.awaited)
        ]


def _columns(session: Session, symbols: Strings, found: Array, bars: Bars) -> dict[str, Array]:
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


def _is_doubtful(alerts: Array, bars: Bars) -> Bools:
    """Only evidence counts: a large move is not doubtful for being large."""
    size, close = np.abs(alerts["last_ret"]), bars.close[alerts["bar"]]
    doubtful = (size >= SPIKE) & (np.abs(alerts["z"]) >= SPIKE_Z) & (alerts["volume_ratio"] < LOW_VOLUME)
    if len(bars.high) and len(bars.low):
        high, low = bars.high[alerts["bar"]], bars.low[alerts["bar"]]
        doubtful |= (close > high * (1 + RANGE_LEEWAY)) | (close < low * (1 - RANGE_LEEWAY))
    return doubtful | (alerts["repeats"] > 0) | (size >= math.log(ABSURD))


@kernel
def _fill_block(
    today: tuple[Array, Array, Array], awaited: Bools, rows: Ints, first: int, threshold: float,
    out: tuple[Array, ...],
) -> None:  # fmt: skip
    price, ret, sd = today
    for j in range(len(awaited)):
        m = first + j
        for i, r in enumerate(rows):
            out[0][j, i], out[1][j, i], out[2][j, i] = price[m, r], ret[m, r], threshold * sd[m, r]
            # A return that spans a gap says nothing about this minute in particular.
            joint = awaited[j, i] and (m == 0 or not math.isnan(price[m - 1, r]))
            out[3][j, i] = ret[m, r] / sd[m, r] if joint else math.nan
