"""Each ticker's night: the return from its last close to today's first price, and any alert on it."""

from collections.abc import Iterator

import numpy as np

from consumers.signals.detector import TickerDetector
from consumers.signals.inputs import Arrivals, Columns, Openings, TickerClose
from consumers.signals.overnight_jump.gap_test import NIGHTS, Breaks, Verdicts, judge, learn_days
from consumers.signals.state import Field, State
from consumers.statistics.severity import severity
from consumers.statistics.splits import describe_split
from stream.calendars.schedule import session_before
from stream.events import SEVERITIES, Rows
from stream.intraday import Gaps
from stream.support.arrays import Bools, Floats, Ints, Strings

SHORTEST_BREAK_MINUTES = 90  # where one session ends as the next begins, a shorter silence is no night
_RARITY_STEPS = (5e-3, 1.5e-3, 3e-4)
_SIZE_WEIGHT = 0.25  # in severity, a gap counts as a five-minute move of this share of its size


class OvernightJumps(TickerDetector):
    """Its alerts leave through `MarketGaps`."""

    name = "overnight_jump"
    fields = {
        # Of the last settled day with a price.
        "close": Field(),
        "close_stamp": Field(),
        "session_close": Field(),
        "ret": Field(today=True),  # NaN until the first bar, and where it is unknown
        "nights": Field(NIGHTS, 0),
    }

    def on_bars(self, state: State, bars: Arrivals) -> Iterator[Openings]:
        if bars.first is None:
            return
        session, calendar, rows, gaps = bars.session, self.context.calendar, bars.first.rows, bars.first.gaps
        before = session_before(calendar, session)
        closes, last_stamp = state.close[rows], state.close_stamp[rows]
        if actions := self.context.actions.value.after(before.date, session.date):
            place = {symbol: i for i, symbol in enumerate(gaps.symbols.tolist())}
            for action in (action for action in actions if action.symbol in place):
                closes[place[action.symbol]] = action.adjusted(closes[place[action.symbol]])
        # Days that are missing from the data are not one night.
        known = (state.session_close[rows] == before.close) & (closes > 0) & ~bars.first.restated
        ret = np.log(gaps.price / np.where(known, closes, np.nan))
        break_minutes = session.open - before.close
        slept = np.full(len(rows), calendar.name != "24/7")
        if not break_minutes:
            slept &= session.stamp(gaps.minute) - last_stamp > SHORTEST_BREAK_MINUTES
        missed = (gaps.minute + np.maximum(before.close - 1 - last_stamp, 0)) / session.full_minutes
        tested = np.where(slept, ret, np.nan)
        verdicts = judge(state.nights, Breaks(rows, tested, np.full(len(rows), float(break_minutes)), missed))
        real = np.where(verdicts.split > 0, np.nan, tested)
        state.ret[rows] = np.where(known & ~slept, 0, real)
        gaps.ret[:], gaps.z[:] = real, np.where(np.isnan(real), np.nan, verdicts.z)
        jumped = (verdicts.p_value < self.context.analysis.alpha) | (verdicts.split > 0)
        yield Openings(gaps, _alerts(gaps, tested, verdicts, jumped) if jumped.any() else None)

    def on_close(self, state: State, day: TickerClose) -> Iterator[Columns]:
        yield {"overnight_ret": state.ret[day.rows]}
        state.close[day.rows], state.close_stamp[day.rows] = day.close, day.close_stamp
        state.session_close[day.rows] = day.session.close
        state.reset("ret")
        learn_days(state.nights, day.rows, day.columns["rv"], day.usable)

    def show_running(self, state: State, rows: Ints, closed: int) -> Columns:
        return {"overnight_ret": state.ret[rows]}


def _alerts(gaps: Gaps, ret: Floats, verdicts: Verdicts, jumped: Bools) -> Rows:
    ret, (z, p_value, split) = ret[jumped], (part[jumped] for part in verdicts)
    notes: Strings = np.array(
        [describe_split(r, s) if s else None for r, s in zip(ret, split, strict=True)], object
    )
    severities = severity(p_value, ret * _SIZE_WEIGHT, _RARITY_STEPS)
    severities[split > 0] = SEVERITIES[0]
    columns = {
        "symbol": gaps.symbols[jumped],
        "date": np.full(len(ret), gaps.session.date, "datetime64[D]"),
        "ret": ret,
        "z": z,
        "p_value": p_value,
        "severity": severities,
        "suspect": split > 0,
        "minute_end": (gaps.session.stamp(gaps.minute[jumped]) + 1).astype("datetime64[m]"),
        "price": gaps.price[jumped],
        "note": notes,
    }
    return Rows("overnight_jump", columns)
