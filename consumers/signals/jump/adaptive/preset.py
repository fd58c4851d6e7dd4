"""The adaptive preset: LM and BNS against what each ticker's own past leads one to expect."""

import numpy as np

from consumers.signals.jump.adaptive.end_of_day import Standardized, close_rows
from consumers.signals.jump.adaptive.filter_state import FILTER
from consumers.signals.jump.adaptive.kalman import run_filter
from consumers.signals.jump.adaptive.seasonal import Patterns, smooth_patterns
from consumers.signals.jump.adaptive.threshold import Threshold, critical_values
from consumers.signals.jump.adaptive.tuning import TUNING, Tuning
from consumers.signals.jump.preset import DayTests, DayVerdict
from consumers.signals.state import Field, Fields, Per, State, Value
from consumers.statistics.jumps.bns import THETA, ragged_bns
from consumers.statistics.tails import normal_tail
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Bools, Floats, Ints

_NO_ESTIMATES = np.empty((0, 0, 0))


class Adaptive:
    def __init__(self, alpha: float, tuning: Tuning = TUNING, per: Per = "ticker") -> None:
        self._alpha, self._tuning = alpha, tuning
        self.fields: Fields = {
            "session": Value(Session | None),
            "filters": Field(FILTER, 0, per=per, fills={"last": -1}),
            # See `Patterns`.
            **dict.fromkeys(("sums", "counts"), Field(fill=0, shape=(0,), per=per)),
            **dict.fromkeys(("pattern", "pattern_error"), Field(fill=0, shape=(0,), per=per, derived=True)),
        }

    def derive(self, state: State, first: int) -> None:
        if state.session is None:
            return
        hours = hours_of(state.session)
        if (size := len(hours.slot)) != state.pattern.shape[1]:
            first = 0
            state.reset("pattern", size)
            state.reset("pattern_error", size)
        state.widen("sums", slots := int(hours.slot.max()) + 1)
        state.widen("counts", slots)
        smooth_patterns(_patterns(state), hours, first)

    def start_day(self, state: State, session: Session) -> None:
        state.session, state.filters["last"] = session, -1
        self.derive(state, 0)

    def test(
        self, state: State, day: DayTests, start: Ints, stop: Ints, estimates: Floats = _NO_ESTIMATES
    ) -> None:
        hours, tuning = hours_of(state.session), self._tuning
        threshold = Threshold(tuning, self._alpha, critical_values(self._alpha, len(hours.slot), tuning))
        run_filter(state.filters, _patterns(state), hours, threshold, day, start, stop, estimates)

    def close_day(self, state: State, rows: Ints, ret: Floats, span: Floats, usable: Bools) -> DayVerdict:
        packed, lengths, bias, adjusted = self.learn(state, rows, ret, span)
        z = ragged_bns(packed, lengths * usable)
        returns = np.maximum(lengths, 1)
        z -= bias * np.sqrt(returns / THETA)
        z /= 1 + self._tuning.skew / np.sqrt(returns)
        return DayVerdict(z, normal_tail(z), adjusted)

    def learn(self, state: State, rows: Ints, ret: Floats, span: Floats) -> Standardized:
        """Add the day to these rows' histories."""
        found = Standardized(
            np.empty(ret.shape), np.zeros(len(ret), np.int64), np.zeros(len(ret)), np.full(ret.shape, np.nan)
        )
        hours = hours_of(state.session)
        close_rows(state.filters, _patterns(state), hours, self._tuning, rows, ret, span, found)
        state.filters["last"] = -1
        return found

    def usual_variance(self, state: State) -> Floats:
        """[rows, today's intervals], up to a factor for each row. Earlier days alone decide it."""
        return np.asarray(state.pattern**2 * hours_of(state.session).minutes)

    def elapsed_share(self, state: State, closed: int) -> Floats:
        variance = self.usual_variance(state)
        return variance[:, :closed].sum(axis=1) / variance.sum(axis=1)


def _patterns(state: State) -> Patterns:
    return Patterns(state.sums, state.counts, state.pattern, state.pattern_error)
