"""The early test, for tickers or for the indices of the market and its sectors."""

import math

import numpy as np

from consumers.signals.early.blocks import LANES, blocks_field
from consumers.signals.early.findings import FINDING, WITHDRAWN
from consumers.signals.early.pattern import (
    FEWEST_MOVES,
    History,
    MinuteHours,
    fill_pattern,
    learn_pattern,
    minute_hours,
)
from consumers.signals.early.scan import Rules, Today, scan
from consumers.signals.early.tuning import TUNING, EarlyTuning
from consumers.signals.inputs import Bars
from consumers.signals.state import Field, Fields, Per, Records, State, Value
from consumers.statistics.severity import severity
from stream.calendars.session import Session
from stream.support.arrays import Array, Floats, Ints, Strings

_FOUND_AT_ONCE = 256
# About as often as real five-minute alerts pass each of the steps in their own rarity.
_RARITY_STEPS = (0.04, 0.015, 0.005)

Note = tuple[int, int, int, float]  # of a finding: what, its minute, its first alert and its return


class MinuteTest:
    """A row's results depend on that row's bars alone, bit for bit, however the calls are split."""

    def __init__(self, rate: float, tuning: EarlyTuning = TUNING, per: Per = "ticker") -> None:
        self._rate, self._tuning, self._per = rate, tuning, per
        self._hours: dict[tuple[int, ...], MinuteHours] = {}
        self.fields: Fields = {
            "session": Value(Session | None),
            "blocks": blocks_field(per),
            **dict.fromkeys(History._fields, Field(np.float32, 0, (0,), per, rows_last=True)),
            **dict.fromkeys(Today._fields, Field(np.float32, np.nan, (0,), per, rows_last=True, today=True)),
            "pattern": Field(np.float32, np.nan, (0,), per, rows_last=True, derived=True),
            "found": Records(FINDING, per),  # today
        }

    def threshold(self, session: Session) -> float:
        return self._tuning.threshold_for(self._rate, session.full_minutes)

    def derive(self, state: State, first: int) -> None:
        if state.session is None:
            return
        hours = self._hours_of(state.session)
        if len(state.pattern) != state.session.n_minutes:
            state.reset("pattern", state.session.n_minutes)
        for name in History._fields:
            state.widen(name, int(hours.slot.max()) + 1)
        fill_pattern(History(state.sums, state.counts), hours, self._tuning, first, state.pattern)

    def start_day(self, state: State, session: Session) -> None:
        state.session = session
        for name in Today._fields:
            state.reset(name, session.n_minutes)
        self.derive(state, 0)

    def note_gaps(self, state: State, rows: Ints, z: Floats) -> None:
        """Before their first bars: the overnight returns in standard deviations, NaN where unknown."""
        usual = -1 if state.session.round_the_clock else math.sqrt(2 / math.pi)
        state.blocks["gap"][np.divmod(rows, LANES)] = np.where(np.isnan(z), usual, np.abs(z))

    def test(self, state: State, bars: Bars) -> Array:
        """What these bars show, as FINDING records in their order."""
        rules = Rules(self._hours_of(state.session), self._tuning, self.threshold(state.session))
        today, parts, step = Today(state.pattern, state.price, state.ret, state.sd), [], 0
        while step < len(bars.row) + len(state.blocks):
            found = np.zeros(_FOUND_AT_ONCE + LANES, FINDING)
            step, count = scan(state.blocks, today, rules, bars, step, found)
            parts += [found[:count]] if count else []
        if not parts:
            return np.empty(0, FINDING)
        found = np.concatenate(parts)
        found = found[np.argsort(found["bar"])]
        state.found = np.concatenate([state.found, found])
        return found

    def p_value(self, session: Session, z: Floats) -> Floats:
        """The chance that a liquid US stock has an early alert this extreme on a given day, news included."""
        rate = self._rate * np.minimum(self.threshold(session) / np.abs(z), 1) ** self._tuning.tail_index
        return -np.expm1(-rate)

    def severity(self, p_value: Floats, ret: Floats) -> Strings:
        return severity(p_value, ret, _RARITY_STEPS)

    def close_day(self, state: State) -> None:
        blocks, history = state.blocks, History(state.sums, state.counts)
        enough = blocks["today_moves"] >= FEWEST_MOVES
        usual = np.where(enough, blocks["today_total"] / np.maximum(blocks["today"], 1), np.nan)
        usual = usual.ravel()[: state.count(self._per)]
        learn_pattern(history, self._hours_of(state.session), state.pattern, state.ret, usual)
        blocks["minute"], blocks["today"], blocks["today_total"], blocks["today_moves"] = -1, 0, 0, 0
        for name in ("session", "found", *Today._fields):
            state.reset(name)

    def _hours_of(self, session: Session) -> MinuteHours:
        key = session.n_minutes, session.break_start - session.open, session.break_end - session.break_start
        if key not in self._hours:
            self._hours[key] = minute_hours(session, self._tuning)
        return self._hours[key]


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
