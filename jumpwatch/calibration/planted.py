"""The planted-jump study: at a fixed rate of alerts on real bars, how many known jumps are caught?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.statistics.measures.variance import bipower_variation
from jumpwatch.calibration.recorded import RecordedDay, record, warm_up_days
from stream.bars import BarBatch
from stream.support.arrays import Floats, Ints
from stream.support.kernel import kernel

ALERTS_A_TICKER_DAY = 0.1
JUMP_DEVIATIONS = 6
PLANTED_SHARE = 0.2  # of ticker-days
OPENING_MINUTES = 30
_ENOUGH_PLANTED = 4000
_MOST_ROUNDS = 8


@dataclass(frozen=True, slots=True)
class Catch:
    threshold: float  # the |z| that gives ALERTS_A_TICKER_DAY before anything is planted
    planted: int
    caught: float  # share of the planted jumps
    at_open: float  # share of the other alerts that fall in the first OPENING_MINUTES


def planted_study(
    config: Configuration, bars: BarBatch, days: Sequence[RecordedDay], seed: int, *, strict: bool = False
) -> Catch | None:
    """`days` is the recording of `bars` as they are. None if they are too few.

    A jump has a random sign, and is added to a return. Its unit is √(the day's bipower / intervals) times
    the panel's pattern: the mean absolute return at that time of day, scaled to average 1. With `strict`
    the pattern's square averages 1, which makes the jumps smaller.
    """
    studied = full_days(days)
    ticker_days = sum(int(day.usable.sum()) for day in studied)
    alerts = round(ALERTS_A_TICKER_DAY * ticker_days)
    if alerts < 10:
        return None
    sizes = np.concatenate([np.nan_to_num(np.abs(day.z[day.usable])).ravel() for day in studied])
    threshold = float(np.partition(sizes, -alerts)[-alerts])
    units = jump_units(studied, strict=strict)
    opening = studied[0].session.edges[:-1] < OPENING_MINUTES

    rng = np.random.default_rng(seed)
    planted = caught = 0
    others = np.zeros(len(opening))
    for _ in range(min(math.ceil(_ENOUGH_PLANTED / (PLANTED_SHARE * ticker_days)), _MOST_ROUNDS)):
        jumps = [_draw(day, unit, rng) for day, unit in zip(studied, units, strict=True)]
        replayed = {
            day.session: day
            for day in record(config, shifted(bars, _in_last_bars(bars, studied, jumps)), market=False).days
        }
        for day, jump in zip(studied, jumps, strict=True):
            alert = np.abs(replayed[day.session].z) >= threshold
            planted += int(np.count_nonzero(jump))
            caught += int(alert[jump != 0].sum())
            others += (alert & (jump == 0))[day.usable].sum(axis=0)
    if not planted or not others.any():
        return None
    return Catch(threshold, planted, caught / planted, others[opening].sum() / others.sum())


def full_days(days: Sequence[RecordedDay]) -> list[RecordedDay]:
    """Those after the warm-up that have the usual hours, and a ticker that is not thin."""
    full = [
        d
        for d in days[warm_up_days(len(days)) :]
        if d.session.n_minutes == d.session.full_minutes and d.usable.any()
    ]
    return [day for day in full if day.session.n_intervals == full[0].session.n_intervals]


def jump_units(days: Sequence[RecordedDay], *, strict: bool) -> list[Floats]:
    """For each day, the local standard deviation by ticker and interval."""
    pattern = _pattern(days)
    pattern /= math.sqrt((pattern**2).mean()) if strict else pattern.mean()
    return [_deviation(day)[:, None] * pattern for day in days]


def _deviation(day: RecordedDay) -> Floats:
    """Of an average interval, for each ticker."""
    return np.sqrt(bipower_variation(np.nan_to_num(day.ret)) / day.ret.shape[1])


def _pattern(days: Sequence[RecordedDay]) -> Floats:
    total, count = np.zeros((2, days[0].session.n_intervals))
    for day in days:
        deviation = _deviation(day)
        rows = day.usable & (deviation > 0)
        sizes = np.abs(day.ret[rows]) / deviation[rows, None]
        total += np.nansum(sizes, axis=0)
        count += np.isfinite(sizes).sum(axis=0)
    return total / np.maximum(count, 1)


def _draw(day: RecordedDay, unit: Floats, rng: np.random.Generator) -> Floats:
    """The day's jumps by ticker and interval, 0 where there is none."""
    rows = np.flatnonzero(day.usable & (rng.random(len(day.ret)) < PLANTED_SHARE))
    k = np.where(np.isfinite(day.ret[rows]), rng.random(day.ret[rows].shape), -1).argmax(axis=1)
    jumps = np.zeros(day.ret.shape)
    jumps[rows, k] = JUMP_DEVIATIONS * unit[rows, k] * rng.choice([-1, 1], len(rows))
    return jumps


def _in_last_bars(bars: BarBatch, days: Sequence[RecordedDay], jumps: Sequence[Floats]) -> Floats:
    """Each bar's jump. An interval's goes to its last bar."""
    sizes = np.zeros(len(bars))
    for day, jump in zip(days, jumps, strict=True):
        today = np.arange(*np.searchsorted(bars.minute, [day.session.open, day.session.close]))
        before_end = today[
            bars.minute[today] < day.session.ends[np.abs(jump).argmax(axis=1)][bars.code[today]]
        ]
        last = np.zeros(len(jump), np.int64)
        np.maximum.at(last, bars.code[before_end], before_end)
        np.add.at(sizes, last, jump.sum(axis=1))
    return sizes


def shifted(bars: BarBatch, jumps: Floats) -> BarBatch:
    """With these log returns added just after the bars' opens. All later prices move with them."""
    factor, before, after = np.ones(len(bars.symbols)), np.empty(len(bars)), np.empty(len(bars))
    _accumulate(bars.code, jumps, factor, before, after)
    opens, high, low = (None if part is None else part * after for part in (bars.open, bars.high, bars.low))
    if opens is not None and high is not None and low is not None:
        opens *= before / after
        high, low = (
            np.where(jumps, widest(edge, opens), edge) for widest, edge in ((np.fmax, high), (np.fmin, low))
        )
    return replace(bars, close=bars.close * after, open=opens, high=high, low=low)


@kernel
def _accumulate(code: Ints, jumps: Floats, factor: Floats, before: Floats, after: Floats) -> None:
    for i, row in enumerate(code):
        before[i] = factor[row]
        if jumps[i]:
            factor[row] *= math.exp(jumps[i])
        after[i] = factor[row]
