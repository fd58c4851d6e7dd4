"""Holds back bars that are ahead of the stream, so that one ticker's wrong timestamps cannot move time.

A bar is let through once its time is believed, which takes one of:

- a second ticker that has reached it, if it is near;
- its ticker being the only one that sends, if it is near;
- a run of bars that are all ahead, as after a night or an outage, from at least two tickers;
- a very long run of one ticker, which shows that it is the only one left;
- the caller's word, who may know the clock, the calendar or the other partitions.

A bar that stays far ahead while later bars move time on is refused. Input in time order comes out
whole and in the same order, whatever its tickers, which is what makes results partition-proof.
"""

from typing import NamedTuple

import numpy as np

from stream.support.arrays import Array, Ints
from stream.support.codec import State
from stream.support.kernel import allocating, helper

NEAR_MINUTES = 5
RUN = 4  # the fewest bars in a row that prove a leap, or that a ticker is alone
WIDE_RUN = 64  # a wide market needs half a minute's bars, but no more than these
FAR_RUN = 30  # for a leap over more than a long weekend
LONG_RUN = 500  # proves any leap, even from one ticker
STRIKES = 2  # new minutes that must overtake a far bar before it is refused
MAX_HELD = LONG_RUN
LONG_WEEKEND_MINUTES = 5 * 1440
NEVER = -(2**40)

_COUNTERS = "believed", "reached", "last_row", "same_row", "ahead", "this_minute", "last_minute"
_BELIEVED, _REACHED, _LAST_ROW, _SAME_ROW, _AHEAD, _THIS_MINUTE, _LAST_MINUTE = range(len(_COUNTERS))


class Passage(NamedTuple):
    """Positions among the bars held before, followed by the new ones."""

    admitted: slice | Ints
    refused: Ints
    held: Ints


class TimestampFilter:
    def __init__(self) -> None:
        self._counters = np.array([NEVER, NEVER, -1, 0, 0, 0, 0], np.int64)
        self._strikes = np.zeros(0, np.int64)  # one for each held bar
        self.long_run = LONG_RUN

    @property
    def believed(self) -> int:
        return int(self._counters[_BELIEVED])

    @property
    def has_one_ticker_left(self) -> bool:
        return bool(self._counters[_SAME_ROW] >= LONG_RUN)

    def believe(self, minute: int) -> None:
        """Take the caller's word that bars stamped up to `minute` are due."""
        self._counters[_BELIEVED] = max(self.believed, minute)

    def claimed(self, held_minutes: Ints) -> int:
        """The minute that the held bars would prove if their ticker were the whole market, or NEVER."""
        run = held_minutes[len(held_minutes) - self._counters[_AHEAD] :]
        if len(run) < RUN or (minute := int(run[-RUN:].min())) <= self.believed:
            return NEVER
        if _is_far(minute, self.believed):
            return _by_steps(run, int(run[-FAR_RUN:].min())) if len(run) >= FAR_RUN else NEVER
        return _by_steps(run, minute)

    def believe_steps(self, held_minutes: Ints, start: int) -> None:
        """Believe the held bars that follow on from the minute `start` without a leap."""
        if held_minutes.min() <= (start := max(start, self.believed)) + NEAR_MINUTES:
            self.believe(int(held_minutes[held_minutes <= _by_steps(held_minutes, start)].max()))

    def believe_last(self, held_minutes: Ints) -> None:
        """At the end of input no proof will come: believe all but a few bars after a far leap."""
        for before, minute in enumerate(np.sort(held_minutes).tolist()):
            if not _is_far(minute, self.believed) or len(held_minutes) - before >= FAR_RUN:
                self.believe(minute)

    def sift(self, row: Ints, minute: Ints) -> Passage:
        """Sort out the bars held so far, followed by new ones."""
        admitted, in_order, refused, held, self._strikes = _sift(
            row, minute, self._counters, self._strikes, self.long_run
        )
        return Passage(slice(len(admitted)) if in_order else admitted, refused, held)

    def renumber(self, place: Ints) -> None:
        """Each row has moved to this place, or has gone if that is negative."""
        if (row := self._counters[_LAST_ROW]) >= 0:
            self._counters[_LAST_ROW] = place[row]

    def let_go(self) -> None:
        """The caller has refused the bars that were held."""
        self._strikes, self._counters[_AHEAD] = self._strikes[:0], 0

    def state(self) -> State:
        return dict(zip(_COUNTERS, self._counters.tolist(), strict=True)) | {"strikes": self._strikes}

    def restore(self, state: State) -> None:
        self._counters = np.array([state.get(name, 0) for name in _COUNTERS], np.int64)
        self._strikes = state["strikes"]


def _by_steps(minutes: Ints, reached: int) -> int:
    for minute in np.sort(minutes).tolist():
        if reached < minute <= reached + NEAR_MINUTES:
            reached = minute
    return reached


@allocating
def _sift(
    row: Ints, minute: Ints, counters: Ints, old_strikes: Ints, long_run: int
) -> tuple[Array, bool, Array, Array, Array]:
    believed, reached, last_row = counters[_BELIEVED], counters[_REACHED], counters[_LAST_ROW]
    same_row, ahead = counters[_SAME_ROW], counters[_AHEAD]
    # Bars admitted before this minute began, as a place in `admitted`; and those of the minute before.
    minute_began, last_minute = -counters[_THIS_MINUTE], counters[_LAST_MINUTE]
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
            if ahead >= RUN:
                run = held[n_held - ahead : n_held]
                needed = min(max(last_minute // 2, RUN), WIDE_RUN)
                believed = _after_leap(row, minute, run, believed, needed, long_run)
            believed = _after_step(row, minute, held[:n_held], believed, same_row >= RUN)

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
            if earliest >= 0 and minute[due] > reached:
                reached = minute[due]
                minute_began, last_minute = n_admitted - 1, n_admitted - 1 - minute_began
        # Of a run, only the bars that are still held go on counting.
        still = 0
        while still < min(ahead, n_held) and held[n_held - 1 - still] == i - still:
            still += 1
        ahead = still

    counters[_BELIEVED], counters[_REACHED], counters[_LAST_ROW] = believed, reached, last_row
    counters[_SAME_ROW], counters[_AHEAD] = same_row, ahead
    counters[_THIS_MINUTE], counters[_LAST_MINUTE] = n_admitted - minute_began, last_minute
    return admitted[:n_admitted], in_order, refused[:n_refused], held[:n_held], strikes[:n_held]


@helper
def _is_far(minute: int, believed: int) -> bool:
    return believed != NEVER and minute - believed > LONG_WEEKEND_MINUTES


@helper
def _after_leap(row: Ints, minute: Ints, run: Ints, believed: int, needed: int, long_run: int) -> int:
    """The latest minute that enough of the newest bars in this run have reached."""
    earliest, several = int(minute[run[-1]]), False
    for count in range(1, len(run) + 1):
        earliest = min(earliest, minute[run[-count]])
        several |= row[run[-count]] != row[run[-1]]
        enough = count >= needed and (count >= FAR_RUN or not _is_far(earliest, believed))
        if count >= long_run or (several and enough):
            return max(believed, earliest)
    return believed


@helper
def _after_step(row: Ints, minute: Ints, held: Ints, believed: int, alone: bool) -> int:
    """The latest near minute that is proven, now that the last of `held` has come."""
    newest, near = held[-1], believed + NEAR_MINUTES
    for other in held:
        both = min(minute[other], minute[newest])
        if (alone or row[other] != row[newest]) and both <= near:
            believed = max(believed, both)
    return believed
