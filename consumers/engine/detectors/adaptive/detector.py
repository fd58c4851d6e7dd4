"""The adaptive preset: LM and BNS against what each ticker's own past leads one to expect."""

import numpy as np

from consumers.engine.detectors.adaptive.end_of_day import Standardized, close_rows
from consumers.engine.detectors.adaptive.kalman import run_filter
from consumers.engine.detectors.adaptive.seasonal import Patterns, smooth_patterns
from consumers.engine.detectors.adaptive.state import FILTER
from consumers.engine.detectors.adaptive.threshold import Threshold, critical_values
from consumers.engine.detectors.adaptive.tuning import TUNING, Tuning
from consumers.engine.detectors.interface import DayTests, DayVerdict
from consumers.engine.detectors.saving import check_format, load_session, save_session
from consumers.statistics.jumps.bns import THETA, ragged_bns
from consumers.statistics.tails import normal_tail
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Bools, Floats, Ints, grown, widened
from stream.support.codec import State

_FORMAT = 2
_FIELDS = {1: 23, 2: FILTER.itemsize // 8}  # of a filter, by format
_NO_ESTIMATES = np.empty((0, 0, 0))


class AdaptiveDetector:
    def __init__(self, alpha: float, tuning: Tuning = TUNING) -> None:
        self._alpha, self._tuning = alpha, tuning
        self._session: Session | None = None
        self._filters = np.zeros(0, FILTER)
        self._patterns = Patterns._make(np.zeros((4, 0, 0)))

    def grow(self, rows: int) -> None:
        known = len(self._filters)
        self._filters = grown(self._filters, rows, 0)
        self._filters["last"][known:] = -1
        self._patterns = Patterns._make(grown(part, rows, 0) for part in self._patterns)
        if self._session:
            smooth_patterns(self._patterns, self._hours, known)

    def copy_rows(self, source: "AdaptiveDetector", theirs: Ints, mine: Ints) -> None:
        self._filters[mine] = source._filters[theirs]
        if source._session != self._session:
            self._filters["last"][mine] = -1
        self._widen(source._patterns.sums.shape[1])
        for part, other in zip(self._patterns[:2], source._patterns[:2], strict=True):
            part[mine, : other.shape[1]] = other[theirs]
        if self._session:
            smooth_patterns(self._patterns, self._hours, 0)

    def start_day(self, session: Session) -> None:
        self._filters["last"] = -1
        self._lay_out(session)

    def test(self, day: DayTests, start: Ints, stop: Ints, estimates: Floats = _NO_ESTIMATES) -> None:
        run_filter(self._filters, self._patterns, self._hours, self._threshold, day, start, stop, estimates)

    def close_day(self, rows: Ints, ret: Floats, span: Floats, price: Floats, usable: Bools) -> DayVerdict:
        packed, lengths, bias, adjusted = self.learn(rows, ret, span)
        z = ragged_bns(packed, lengths * usable)
        returns = np.maximum(lengths, 1)
        z -= bias * np.sqrt(returns / THETA)
        z /= 1 + self._tuning.skew / np.sqrt(returns)
        return DayVerdict(z, normal_tail(z), adjusted)

    def learn(self, rows: Ints, ret: Floats, span: Floats) -> Standardized:
        """Add the day to these rows' histories."""
        found = Standardized(
            np.empty(ret.shape), np.zeros(len(ret), np.int64), np.zeros(len(ret)), np.full(ret.shape, np.nan)
        )
        close_rows(self._filters, self._patterns, self._hours, self._tuning, rows, ret, span, found)
        return found

    def usual_variance(self) -> Floats:
        """[rows, today's intervals], up to a factor for each row. Earlier days alone decide it."""
        return self._patterns.shape**2 * self._hours.minutes

    def elapsed_share(self, closed: int) -> Floats:
        variance = self.usual_variance()
        return variance[:, :closed].sum(axis=1) / variance.sum(axis=1)

    def state(self) -> State:
        return {
            "format": _FORMAT,
            "session": save_session(self._session),
            "memory": self._filters.view(np.float64).copy(),
            "sums": self._patterns.sums.copy(),
            "counts": self._patterns.counts.copy(),
        }

    def restore(self, state: State) -> None:
        check_format(state, _FORMAT)
        memory = state["memory"].reshape(-1, _FIELDS[state["format"]])
        self._filters = widened(memory, FILTER.itemsize // 8, 0).reshape(-1).view(FILTER)
        today = np.zeros((2, len(self._filters), 0))
        self._patterns = Patterns(state["sums"].copy(), state["counts"].copy(), *today)
        if session := load_session(state["session"]):
            self._lay_out(session)

    def _lay_out(self, session: Session) -> None:
        self._session, self._hours = session, hours_of(session)
        size = len(self._hours.slot)
        self._threshold = Threshold(
            self._tuning, self._alpha, critical_values(self._alpha, size, self._tuning)
        )
        if size != self._patterns.shape.shape[1]:
            self._patterns = Patterns(*self._patterns[:2], *np.empty((2, len(self._filters), size)))
            self._widen(int(self._hours.slot.max()) + 1)
        smooth_patterns(self._patterns, self._hours, 0)

    def _widen(self, slots: int) -> None:
        sums, counts = (widened(part, max(slots, part.shape[1]), 0) for part in self._patterns[:2])
        self._patterns = self._patterns._replace(sums=sums, counts=counts)
