"""The early test's state, for tickers or for the indices of the market and its sectors."""

import math

import numpy as np

from consumers.engine.detectors.early.findings import FINDING
from consumers.engine.detectors.early.pattern import (
    FEWEST_MOVES,
    History,
    MinuteHours,
    fill_pattern,
    learn_pattern,
    minute_hours,
)
from consumers.engine.detectors.early.scan import Bars, Rules, Today, scan
from consumers.engine.detectors.early.tracks import LANES, TRACK, as_blocks, as_tracks, new_tracks
from consumers.engine.detectors.early.tuning import TUNING, EarlyTuning
from consumers.engine.detectors.saving import check_format, load_session, save_session
from consumers.statistics.severity import severity
from stream.calendars.session import Session
from stream.support.arrays import Array, Floats, Ints, Strings, grown, widened
from stream.support.codec import State

_FORMAT = 1
_FOUND_AT_ONCE = 256
# About as often as real five-minute alerts pass each of the steps in their own rarity.
_RARITY_STEPS = (0.04, 0.015, 0.005)


class EarlyDetector:
    """A row's results depend on that row's bars alone, bit for bit, however the calls are split."""

    def __init__(self, rate: float, tuning: EarlyTuning = TUNING) -> None:
        self._rate, self._tuning = rate, tuning
        self._session: Session | None = None
        self._blocks = as_blocks(new_tracks(0))
        self._history = History._make(np.zeros((2, 0, 0), np.float32))
        self._hours: dict[tuple[int, ...], MinuteHours] = {}
        self.today = _blank(0, 0)

    @property
    def threshold(self) -> float:
        return self._rules.threshold

    @property
    def _rows(self) -> int:
        return int(self.today.pattern.shape[1])

    def grow(self, rows: int) -> None:
        known = self._rows
        if rows > LANES * len(self._blocks):
            self._blocks = as_blocks(
                np.concatenate([as_tracks(self._blocks, known), new_tracks(rows - known)])
            )
        self._history = History._make(widened(part, rows, 0) for part in self._history)
        self.today = Today._make(widened(part, rows, np.nan) for part in self.today)
        if self._session:
            fill_pattern(self._history, self._rules.hours, self._tuning, known, self.today.pattern)

    def copy_rows(self, source: "EarlyDetector", theirs: Ints, mine: Ints) -> None:
        """Give these rows what `source` has learned of its own."""
        tracks = as_tracks(self._blocks, self._rows)
        tracks[mine] = as_tracks(source._blocks, source._rows)[theirs]
        self._blocks = as_blocks(tracks)
        self._lengthen(len(source._history.sums))
        for part, other in zip(self._history, source._history, strict=True):
            part[: len(other), mine] = other[:, theirs]
        if self._session and source._session == self._session:
            for part, other in zip(self.today, source.today, strict=True):
                part[:, mine] = other[:, theirs]
        elif self._session:
            fill_pattern(self._history, self._rules.hours, self._tuning, 0, self.today.pattern)

    def start_day(self, session: Session) -> None:
        self.today = _blank(session.n_minutes, self._rows)
        self._lay_out(session)

    def note_gaps(self, rows: Ints, z: Floats) -> None:
        """Before their first bars: the overnight returns in standard deviations, NaN where unknown."""
        assert self._session is not None
        usual = -1 if self._session.round_the_clock else math.sqrt(2 / math.pi)
        self._blocks["gap"][np.divmod(rows, LANES)] = np.where(np.isnan(z), usual, np.abs(z))

    def test(self, bars: Bars) -> Array:
        """What these bars show, as FINDING records in their order."""
        parts, step = [], 0
        while step < len(bars.row) + len(self._blocks):
            found = np.zeros(_FOUND_AT_ONCE + LANES, FINDING)
            step, count = scan(self._blocks, self.today, self._rules, bars, step, found)
            parts += [found[:count]] if count else []
        if not parts:
            return np.empty(0, FINDING)
        found = np.concatenate(parts)
        return found[np.argsort(found["bar"])]

    def p_value(self, z: Floats) -> Floats:
        """The chance that a liquid US stock has an early alert this extreme on a given day, news included."""
        rate = self._rate * np.minimum(self.threshold / np.abs(z), 1) ** self._tuning.tail_index
        return -np.expm1(-rate)

    def severity(self, p_value: Floats, ret: Floats) -> Strings:
        return severity(p_value, ret, _RARITY_STEPS)

    def close_day(self) -> None:
        tracks, today = self._blocks, self.today
        enough = tracks["today_moves"] >= FEWEST_MOVES
        usual = np.where(enough, tracks["today_total"] / np.maximum(tracks["today"], 1), np.nan)
        learn_pattern(self._history, self._rules.hours, today.pattern, today.ret, usual.ravel()[: self._rows])
        tracks["minute"], tracks["today"], tracks["today_total"], tracks["today_moves"] = -1, 0, 0, 0
        self._session, self.today = None, _blank(0, self._rows)

    def state(self) -> State:
        used = int(self._blocks["minute"].max(initial=-1)) + 1
        return {
            "format": _FORMAT,
            "session": save_session(self._session),
            "tracks": as_tracks(self._blocks, self._rows).view(np.float64),
            "history": list(self._history),
            "today": [part[:used] for part in self.today[1:]],  # the pattern follows from the history
        }

    def restore(self, state: State) -> None:
        check_format(state, _FORMAT)
        self._blocks, self._history = as_blocks(state["tracks"].view(TRACK)), History._make(state["history"])
        session = load_session(state["session"])
        today = [grown(part, session.n_minutes if session else 0, np.nan) for part in state["today"]]
        self._session, self.today = None, Today(np.empty_like(today[0]), *today)
        if session:
            self._lay_out(session)

    def _lay_out(self, session: Session) -> None:
        key = session.n_minutes, session.break_start - session.open, session.break_end - session.break_start
        if key not in self._hours:
            self._hours[key] = minute_hours(session, self._tuning)
        hours, threshold = self._hours[key], self._tuning.threshold_for(self._rate, session.full_minutes)
        self._session, self._rules = session, Rules(hours, self._tuning, threshold)
        self._lengthen(int(hours.slot.max()) + 1)
        fill_pattern(self._history, hours, self._tuning, 0, self.today.pattern)

    def _lengthen(self, slots: int) -> None:
        if (more := slots - len(self._history.sums)) > 0:
            self._history = History._make(np.pad(part, ((0, more), (0, 0))) for part in self._history)


def _blank(minutes: int, rows: int) -> Today:
    return Today._make(np.full((minutes, rows), np.nan, np.float32) for _ in Today._fields)
