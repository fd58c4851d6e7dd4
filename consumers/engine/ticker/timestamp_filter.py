"""Holds back bars that are ahead of the stream, so that one wrong timestamp cannot move time.

A bar is let through once its time is believed, which takes one of:

- a second ticker that has reached it, if it is near;
- its ticker being the only one that sends, if it is near;
- several bars in a row that are all ahead, as after a night or an outage;
- the clock.

A bar that stays far ahead while later bars move time on is refused. Input in time order comes out
whole and in the same order, whatever its tickers, which is what makes results partition-proof.
"""

from typing import NamedTuple

import numpy as np

from stream.support.arrays import Array, Ints
from stream.support.codec import State
from stream.support.kernel import allocating, helper

NEAR_MINUTES = 5
RUN = 4  # bars in a row that prove a leap, or that a ticker is alone
STRIKES = 2  # new minutes that must overtake a far bar before it is refused
MAX_HELD = 64
LONG_WEEKEND_MINUTES = 5 * 1440
NEVER = -(2**40)

_BELIEVED, _REACHED, _LAST_ROW, _SAME_ROW, _AHEAD = range(5)


class Passage(NamedTuple):
    """Positions among the bars held before, followed by the new ones."""

    admitted: slice | Ints
    refused: Ints
    held: Ints


class TimestampFilter:
    def __init__(self) -> None:
        self._counters = np.array([NEVER, NEVER, -1, 0, 0], np.int64)
        self._strikes = np.zeros(0, np.int64)  # one for each held bar

    def believe(self, minute: int) -> None:
        """Take the clock's word that bars stamped up to `minute` are due."""
        self._counters[_BELIEVED] = max(self._counters[_BELIEVED], minute)

    def believe_last(self, held_minutes: Ints) -> None:
        """At the end of input no proof will come: believe whatever follows on within a long weekend."""
        for minute in np.sort(held_minutes).tolist():
            believed = self._counters[_BELIEVED]
            if believed == NEVER or minute - believed <= LONG_WEEKEND_MINUTES:
                self.believe(minute)

    def sift(self, row: Ints, minute: Ints, *, last: bool = False) -> Passage:
        """Sort out the bars held so far, followed by new ones. If these are the `last`, hold none."""
        admitted, in_order, refused, held, self._strikes = _sift(row, minute, self._counters, self._strikes)
        if last:
            refused, held, self._strikes = np.r_[refused, held], held[:0], self._strikes[:0]
        return Passage(slice(len(admitted)) if in_order else admitted, refused, held)

    def state(self) -> State:
        return {"counters": self._counters, "strikes": self._strikes}

    def restore(self, state: State) -> None:
        self._counters, self._strikes = state["counters"], state["strikes"]


@allocating
def _sift(
    row: Ints, minute: Ints, counters: Ints, old_strikes: Ints
) -> tuple[Array, bool, Array, Array, Array]:
    believed, reached, last_row = counters[_BELIEVED], counters[_REACHED], counters[_LAST_ROW]
    same_row, ahead = counters[_SAME_ROW], counters[_AHEAD]
    admitted, refused = np.empty(len(row), np.int32), np.empty(len(row), np.int32)
    held, strikes = np.zeros(MAX_HELD + 1, np.int64), np.zeros(MAX_HELD + 1, np.int64)
    n_admitted, n_refused, n_held, in_order = 0, 0, len(old_strikes), True
    for h in range(n_held):
        held[h], strikes[h] = h, old_strikes[h]

    # The first turn brings no bar: it lets out what the clock has made due.
    first = n_held
    for i in range(first - 1, len(row)):
        if i >= first:
            same_row = same_row + 1 if row[i] == last_row else 1
            last_row = row[i]
            if minute[i] <= reached:
                in_order &= i == n_admitted
                admitted[n_admitted] = i
                n_admitted += 1
                ahead = 0
                continue
            ahead = ahead + 1 if minute[i] > believed else 0
            held[n_held], strikes[n_held] = i, 0
            n_held += 1
            believed = _believed(row, minute, held[:n_held], believed, same_row >= RUN, ahead >= RUN)

        while n_held:
            earliest = 0
            for h in range(1, n_held):
                if minute[held[h]] < minute[held[earliest]]:
                    earliest = h
            due = held[earliest]
            if minute[due] > believed and n_held <= MAX_HELD:
                break
            if minute[due] > believed:
                strikes[0], earliest = STRIKES, -1
            else:
                in_order &= due == n_admitted
                admitted[n_admitted] = due
                n_admitted += 1
            kept = 0
            for h in range(n_held):
                if earliest >= 0 and minute[due] > reached and held[h] < due:
                    strikes[h] += minute[held[h]] > minute[due] + NEAR_MINUTES
                if strikes[h] >= STRIKES and h != earliest:
                    refused[n_refused] = held[h]
                    n_refused += 1
                elif h != earliest:
                    held[kept], strikes[kept] = held[h], strikes[h]
                    kept += 1
            n_held = kept
            if earliest >= 0:
                reached = max(reached, minute[due])
        # Of a run, only the bars that are still held go on counting.
        run = 0
        while run < min(ahead, n_held) and held[n_held - 1 - run] == i - run:
            run += 1
        ahead = run

    counters[_BELIEVED], counters[_REACHED], counters[_LAST_ROW] = believed, reached, last_row
    counters[_SAME_ROW], counters[_AHEAD] = same_row, ahead
    return admitted[:n_admitted], in_order, refused[:n_refused], held[:n_held], strikes[:n_held]


@helper
def _believed(row: Ints, minute: Ints, held: Ints, believed: int, alone: bool, leap: bool) -> int:
    """The latest minute that is proven, now that the last of `held` has come."""
    newest = held[-1]
    if leap:
        earliest = minute[newest]
        for other in held[-RUN:]:
            earliest = min(earliest, minute[other])
        believed = max(believed, earliest)
    near = believed + NEAR_MINUTES
    for other in held:
        both = min(minute[other], minute[newest])
        if (alone or row[other] != row[newest]) and both <= near:
            believed = max(believed, both)
    return believed
