"""The market's time between bars, and feeding history at a chosen pace."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from threading import Event

import numpy as np

from stream.bars import BarBatch, Reading
from stream.calendars.calendar import Calendar
from stream.future import up_to_now
from stream.support.arrays import Ints

MAX_PAUSE_MINUTES = 5  # of market time, so that a hole in the data does not stall a paced feed
IN_STEP_MINUTES = 4


class LiveClock:
    """The end of the latest bar, plus the wall-clock time since it came.

    On a live feed that is the time of day. It also suits a delayed feed, or history, where the time of
    day would close every interval at once.
    """

    def __init__(self, speed: float = 1) -> None:
        self._speed = min(speed, 1)  # a slow feed must not be outrun, and a fast one keeps its full grace
        self._minute: int | None = None
        self._since = 0.0

    def observe(self, minute: int, held: Ints | None = None) -> None:
        """`held` are the minutes of bars that wait for proof of their time.

        If they keep step with the time of day, and nothing has overtaken them, the stream has gone live.
        """
        if held is not None and len(held) >= IN_STEP_MINUTES:
            recent = np.unique(held[np.abs(held - time.time() / 60) <= 2 * IN_STEP_MINUTES])
            minute = int(recent[-1]) if len(recent) >= IN_STEP_MINUTES else minute
        if minute > (self._minute or 0):
            self._minute = minute
            self.restart()

    def restart(self) -> None:
        """Do not count the time so far, because nobody was listening."""
        self._since = time.monotonic()

    def now(self) -> float | None:
        if self._minute is None:
            return None
        return up_to_now(60 * (self._minute + 1) + self._speed * (time.monotonic() - self._since))


def paced(
    readings: Iterable[Reading], calendar: Calendar, speed: float, stop: Event, start: int = 0
) -> Iterator[Reading | float]:
    """The bars at `speed` times the market's pace from the minute `start` on; closed hours take no time.

    Before each pause comes a tick, in seconds since 1970, which says that the last minute is complete.
    """
    previous: int | None = None
    due = 0.0
    for reading in readings:
        bars = reading.bars
        if reading.rejected or reading.duplicates or reading.halts:
            yield replace(reading, bars=BarBatch.empty())
        latest = np.maximum.accumulate(bars.minute)
        first = int(np.searchsorted(latest, start))
        if first:
            yield Reading(bars[:first])
        cuts = first + np.flatnonzero(np.diff(latest[first:], prepend=-1))
        for begin, end in pairwise([*cuts.tolist(), len(bars)]):
            minute = int(latest[begin])
            if previous is not None and minute > previous and calendar.is_open(previous + 1):
                yield 60.0 * (previous + 1) + 29
                due = max(due, time.monotonic() - 1) + 60 * min(minute - previous, MAX_PAUSE_MINUTES) / speed
                if stop.wait(max(due - time.monotonic(), 0)):
                    return
            elif previous is None:
                due = time.monotonic()
            previous = max(minute, previous or minute)
            yield Reading(bars[begin:end])
