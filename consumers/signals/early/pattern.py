"""Each ticker's time-of-day pattern by the minute. Arrays are [minutes or slots, rows], and float32."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from consumers.signals.early.tuning import EarlyTuning
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Array, Floats, Ints
from stream.support.kernel import allocating

KEPT = 0.985  # of a slot's history, each time a day is added: a half-life of 46 days
CLIP = 4.0  # times the usual move; a larger one counts as this, so a slot rises only over many days
PRIOR_MINUTES = 20.0  # the built-in shape weighs as much as this many returns
FEWEST_MOVES = 30  # a day with fewer teaches nothing


class MinuteHours(NamedTuple):
    """A value for each trading minute of a session."""

    built_in: Floats  # standard deviation of the minute's return, 1 at a quiet midday
    slot: Ints  # where a ticker's history of this minute is kept
    link: Floats  # how much of the evidence carries over between this minute and the one before
    interval_start: Ints  # the first minute of its five-minute interval
    interval_stop: Ints


class History(NamedTuple):
    sums: Array  # of absolute returns, over the day's level and the built-in shape
    counts: Array


def minute_hours(session: Session, tuning: EarlyTuning) -> MinuteHours:
    # Here the closing auction is a minute like any other.
    close = session.close + session.closing_auction
    hours = hours_of(replace(session, interval=1, close=close, closing_auction=False))
    built_in, reach = hours.shape.copy(), np.full(len(hours.shape), tuning.smoothing_minutes)
    if not session.round_the_clock:
        t = np.arange(len(built_in))
        reach = np.minimum(reach, 1 + np.minimum(t, t[::-1]) / 3)  # the ends are steep
    edges = replace(session, interval=5).edges
    starts, stops = (np.repeat(ends, np.diff(edges)) for ends in (edges[:-1], edges[1:]))
    return MinuteHours(built_in, hours.slot, np.exp(-1 / reach), starts, stops)


@allocating
def fill_pattern(
    history: History, hours: MinuteHours, tuning: EarlyTuning, first_row: int, out: Array
) -> None:
    """The standard deviation of each minute, up to the ticker's level, for the rows from `first_row` on.

    The minutes around it are drawn toward the built-in shape, and the minute itself toward them.
    """
    size, width = len(hours.slot), out.shape[1] - first_row
    prior, own = np.float32(PRIOR_MINUTES), np.float32(tuning.minute_prior_days)
    for begin in range(0, width, 256):
        rows = slice(first_row + begin, first_row + min(begin + 256, width))
        n = rows.stop - rows.start
        before, after = np.zeros((2, size, n), np.float32), np.zeros((2, n), np.float32)
        for m in range(1, size):
            link, slot = np.float32(hours.link[m]), hours.slot[m - 1]
            sums, counts = history.sums[slot, rows], history.counts[slot, rows]
            for i in range(n):
                before[0, m, i] = link * (before[0, m - 1, i] + sums[i])
                before[1, m, i] = link * (before[1, m - 1, i] + counts[i])
        for m in range(size - 1, -1, -1):
            link, slot, built_in = np.float32(hours.link[m]), hours.slot[m], np.float32(hours.built_in[m])
            sums, counts, shape = history.sums[slot, rows], history.counts[slot, rows], out[m, rows]
            for i in range(n):
                total, count = after[0, i] + sums[i], after[1, i] + counts[i]
                around = (before[0, m, i] + total + prior) / (before[1, m, i] + count + prior)
                shape[i] = built_in * (sums[i] + own * around) / (counts[i] + own)
                after[0, i], after[1, i] = link * total, link * count


@allocating
def learn_pattern(history: History, hours: MinuteHours, pattern: Array, ret: Array, usual: Floats) -> None:
    """Add the day's one-minute returns. `usual` is each row's mean over its pattern; NaN skips it."""
    kept, per_usual = np.float32(KEPT), (1 / usual).astype(np.float32)
    for m in range(len(ret)):
        sums, counts = history.sums[hours.slot[m]], history.counts[hours.slot[m]]
        per_built_in, before = np.float32(1 / hours.built_in[m]), ret[max(m - 1, 0)]
        for i in range(len(per_usual)):
            size = abs(ret[m, i]) * per_usual[i]
            if not math.isnan(size + before[i]):
                sums[i] = kept * sums[i] + min(size, np.float32(CLIP) * pattern[m, i]) * per_built_in
                counts[i] = kept * counts[i] + np.float32(1)
