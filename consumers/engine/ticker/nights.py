"""Each ticker's night: the return from its last close to today's first price, and any alert on it."""

from collections.abc import Sequence

import numpy as np

from consumers.engine.detectors.overnight import Breaks, OvernightDetector, Verdicts
from consumers.engine.ticker.report import Openings
from consumers.statistics.severity import severity
from consumers.statistics.splits import describe_split
from stream.calendars.actions import Action
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.events import SEVERITIES, Rows
from stream.intraday import Gaps
from stream.support.arrays import Bools, Floats, Ints, Strings, grown
from stream.support.codec import State

SHORTEST_BREAK_MINUTES = 90  # where one session ends as the next begins, a shorter silence is no night
_RARITY_STEPS = (5e-3, 1.5e-3, 3e-4)
_SIZE_WEIGHT = 0.25  # in severity, a gap counts as a five-minute move of this share of its size

# fmt: off
NIGHT = np.dtype([(name, np.float64) for name in (
    "close", "close_stamp", "session_close",  # of the last settled day with a price
    "ret",  # today's, NaN until the first bar and where it is unknown
)])
# fmt: on


class Nights:
    def __init__(self, calendar: Calendar, alpha: float) -> None:
        self._calendar, self._alpha = calendar, alpha
        self._detector = OvernightDetector()
        self._nights = np.zeros(0, NIGHT)

    @property
    def ret(self) -> Floats:
        return self._nights["ret"]

    def grow(self, rows: int) -> None:
        self._nights = grown(self._nights, rows, np.nan)
        self._detector.grow(rows)

    def copy_rows(self, source: "Nights", theirs: Ints, mine: Ints) -> None:
        self._nights[mine] = source._nights[theirs]
        self._detector.copy_rows(source._detector, theirs, mine)

    def open(
        self,
        session: Session,
        before: Session,
        gaps: Gaps,
        rows: Ints,
        rolled: Bools,
        actions: Sequence[Action],
    ) -> Openings:
        """Judge these rows' first prices. `gaps` comes with all but `ret` and `z` filled in."""
        last, stamp = self._nights[rows], session.stamp(gaps.minute)
        closes = last["close"].copy()
        if actions:
            place = {symbol: i for i, symbol in enumerate(gaps.symbols.tolist())}
            for action in (action for action in actions if action.symbol in place):
                closes[place[action.symbol]] = action.adjusted(closes[place[action.symbol]])
        # Days that are missing from the data are not one night.
        known = (last["session_close"] == before.close) & (closes > 0) & ~rolled
        ret = np.log(gaps.price / np.where(known, closes, np.nan))
        break_minutes = session.open - before.close
        slept = np.full(len(rows), self._calendar.name != "24/7")
        if not break_minutes:
            slept &= stamp - last["close_stamp"] > SHORTEST_BREAK_MINUTES
        missed = (gaps.minute + np.maximum(before.close - 1 - last["close_stamp"], 0)) / session.full_minutes
        tested = np.where(slept, ret, np.nan)
        verdicts = self._detector.test(Breaks(rows, tested, np.full(len(rows), float(break_minutes)), missed))
        real = np.where(verdicts.split > 0, np.nan, tested)
        self._nights["ret"][rows] = np.where(known & ~slept, 0, real)
        gaps.ret[:], gaps.z[:] = real, np.where(np.isnan(real), np.nan, verdicts.z)
        jumped = (verdicts.p_value < self._alpha) | (verdicts.split > 0)
        return Openings(gaps, _alerts(gaps, tested, verdicts, jumped) if jumped.any() else None)

    def close_day(
        self, session: Session, rows: Ints, closes: Floats, stamps: Ints, rv: Floats, usable: Bools
    ) -> None:
        nights = self._nights
        nights["close"][rows], nights["close_stamp"][rows] = closes, stamps
        nights["session_close"][rows], nights["ret"] = session.close, np.nan
        self._detector.close_day(rows, rv, usable)

    def state(self) -> State:
        return {"closes": self._nights.view(np.float64), "detector": self._detector.state()}

    def restore(self, state: State) -> None:
        self._nights = state["closes"].view(NIGHT)
        self._detector.restore(state["detector"])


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
