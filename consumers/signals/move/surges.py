"""Surges: volatility far above what was expected, for a sustained time."""

import math

import numpy as np

from consumers.signals.move.story import Move, Writer, key
from consumers.signals.move.tracks import KEPT_MINUTES
from consumers.signals.move.tuning import MoveTuning
from consumers.signals.move.window import MEAN_ABS, Grid
from stream.support.arrays import Array
from stream.support.kernel import helper, kernel

BEGINS, ENDS = 1, 2
# The rows of the kernel's scratch array. The way is 1, and −1 during a surge.
_UNIT, _SIZE, _LEVEL, _CUSUM, _BASELINE, _SUM, _BARS, _PEAK, _WAY, SCRATCH_ROWS = range(10)
# What the kernel says of a surge in a cell that it marks.
FOUND = np.dtype([("bars", np.float32), ("ratio", np.float32), ("baseline", np.float32)])

CLIP = 6.0  # times the baseline, so that a few jumps make no surge
FEWEST_BARS = 10
_STEADY_PEAK = 2.0  # so much of a day's highest CUSUM comes from chance alone
LEAST_RATIO = 1.5  # to the day's forecast: the end of a lull is no surge
_LEVEL_MINUTES, _FORECAST_MINUTES = 120, 25  # the level's memory, and what the day's forecast is worth
_LOWEST_LEVEL, _LEVEL_KEPT, _LEAST_STEP = 0.4, 0.5, 0.03
CALM_EVIDENCE = 15.0  # about 20 minutes at the baseline end it
TOLD_MINUTES = 30  # a surge that follows news of its subject so soon sends no message
SHARED_RATIO = 2.0  # a scope that is so much more volatile than forecast takes in its tickers' surges


@kernel
def scan_surges(
    grid: Grid, now: Array, tuning: MoveTuning, scratch: Array, marks: Array, found: Array
) -> None:
    """Page's CUSUM of absolute one-minute returns, each over its expected size.

    That size is the day's forecast times a baseline: the subject's level of the last two hours, as it stood
    when the CUSUM left zero. During a surge the CUSUM runs the other way, to find the end. Where volatility
    comes in bursts every day, the threshold rises with an ordinary day's highest CUSUM.
    """
    for c in range(len(now)):
        t, s = now[c], scratch[:, c]
        s[_LEVEL], s[_CUSUM], s[_BASELINE], s[_PEAK] = t.level, t.cusum, t.baseline, t.peak
        s[_SUM], s[_BARS], s[_WAY] = t.surge_sum, t.surge_bars, t.surge_way
    cusum = scratch[_CUSUM]
    for k in range(grid.first, len(grid.returns)):
        minute = grid.offset + k
        if k == grid.first or grid.interval[k] != grid.interval[k - 1]:
            for c in range(len(now)):
                scratch[_UNIT, c] = 1 / math.sqrt(now[c].variance * grid.excess[grid.interval[k], c])
        # The day's first minutes teach its level quickly, and until they have, the baseline is less sure.
        gain = max(1 / (minute + _FORECAST_MINUTES), 1 / _LEVEL_MINUTES)
        doubt = (gain * _LEVEL_MINUTES - 1) / (_LEVEL_MINUTES / _FORECAST_MINUTES - 1)
        per_size = 1 / (math.sqrt(grid.elapsed[minute + 1] - grid.elapsed[minute]) * MEAN_ABS)
        returns, before = grid.returns[k], grid.returns[max(k - 1, 0)]
        _step(
            returns, before, per_size, gain, 1 + tuning.surge_margin * doubt, tuning.surge_reference, scratch
        )
        least = np.float32(min(CALM_EVIDENCE, tuning.surge_evidence))
        for c in range(len(now)):
            if cusum[c] < least or math.isnan(returns[c] + before[c]):
                continue
            t, s = now[c], scratch[:, c]
            ratio = s[_SUM] / s[_BARS]
            threshold = max(
                tuning.surge_evidence * (1 + 4 / t.days**2),
                tuning.surge_peaks * (t.usual_peak - _STEADY_PEAK),
            )
            large = ratio >= tuning.surge_ratio and ratio * s[_BASELINE] >= LEAST_RATIO
            begins = s[_WAY] > 0 and cusum[c] >= threshold and s[_BARS] >= FEWEST_BARS and large
            if begins or (s[_WAY] < 0 and cusum[c] >= CALM_EVIDENCE):
                marks[k - grid.first, c] = BEGINS if begins else ENDS
                cell = found[k - grid.first, c]
                cell.bars, cell.ratio, cell.baseline = s[_BARS], ratio, s[_BASELINE]
                s[_WAY], cusum[c] = -s[_WAY], 0.0
    for c in range(len(now)):
        t, s = now[c], scratch[:, c]
        t.level, t.cusum, t.baseline, t.peak = s[_LEVEL], s[_CUSUM], s[_BASELINE], s[_PEAK]
        t.surge_sum, t.surge_bars, t.surge_way = s[_SUM], s[_BARS], s[_WAY]


@helper
def _step(
    returns: Array,
    before: Array,
    per_size: float,
    gain: float,
    margin: float,
    reference: float,
    scratch: Array,
) -> None:
    """One minute of every subject. It has no branch and few arrays a loop, so that it compiles to SIMD."""
    f = np.float32
    unit, level, cusum, baseline = scratch[_UNIT], scratch[_LEVEL], scratch[_CUSUM], scratch[_BASELINE]
    total, bars, peak, way, sizes = (
        scratch[_SUM],
        scratch[_BARS],
        scratch[_PEAK],
        scratch[_WAY],
        scratch[_SIZE],
    )
    for c in range(len(sizes)):  # NaN too where the return spans an empty minute
        sizes[c] = abs(returns[c]) * unit[c] * f(per_size) + before[c] * f(0)
    for c in range(len(sizes)):
        fresh, usual = (cusum[c] == 0) & (way[c] > 0), max(level[c], f(_LOWEST_LEVEL))
        baseline[c] = usual * f(margin) if fresh else baseline[c]
        level[c] += f(gain) * (min(sizes[c], f(CLIP) * usual) - level[c]) if sizes[c] == sizes[c] else f(0)
    for c in range(len(sizes)):
        sizes[c] /= baseline[c]
    for c in range(len(sizes)):
        kept, seen = f(0) if (cusum[c] == 0) & (way[c] > 0) else f(1), sizes[c] == sizes[c]
        total[c] = kept * total[c] + (min(sizes[c], f(2 * CLIP)) if seen else f(0))
        bars[c] = kept * bars[c] + (f(1) if seen else f(0))
    for c in range(len(sizes)):
        step = way[c] * (min(sizes[c], f(CLIP)) - f(reference)) if sizes[c] == sizes[c] else f(0)
        cusum[c] = max(cusum[c] + step, f(0))
        peak[c] = max(peak[c], cusum[c])


def close_surges(now: Array) -> None:
    """`usual_peak` steps toward each day's, and so settles at their median."""
    step = np.maximum(0.5 / np.maximum(now["days"], 2), _LEAST_STEP) * (now["peak"] > 0)
    now["usual_peak"] *= np.exp(step * np.sign(now["peak"] - now["usual_peak"]))
    now["level"] = now["level"] ** _LEVEL_KEPT  # tomorrow's forecast takes in the rest


class Surges:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._window = writer, writer.window

    def begin(self, c: int, start: int, ratio: float, baseline: float) -> None:
        writer, window = self._writer, self._window
        start, home = max(start, writer.time - KEPT_MINUTES), c
        if self._is_bounce(c, start):
            return
        for scope in self._window.scopes_of(c):
            shared = window.volatility_ratio(scope, start, writer.time)
            if (self._ongoing(scope) or shared >= SHARED_RATIO) and shared >= ratio * baseline / 2:
                home, ratio = scope, shared
                break
        move = self._ongoing(home)
        if move is None:
            move = writer.begin("surge", home, start)
            move.origin, move.status, move.major = window.level(home, start), "ongoing", True
            move.volatility_ratio, move.size = ratio, ratio / 3
            told = writer.story.news_at.get(key("", move.scope, move.symbol), -TOLD_MINUTES)
            runs = filter(None, (writer.latest("run", home, sign) for sign in (-1, 1)))
            move.aside = writer.time - max([told, *(run.end for run in runs if run.major)]) < TOLD_MINUTES
            move.news = not move.aside
            for member in window.members(home, writer.time).tolist() if home >= window.market else ():
                if window.volatility_ratio(member, start, writer.time) >= LEAST_RATIO:
                    move.members[window.symbols[member]] = False
        if c < window.market and home != c:
            if window.symbols[c] not in move.members:
                writer.change(move)
            move.members[window.symbols[c]] = True

    def end(self, c: int, ratio: float) -> None:
        if move := self._ongoing(c):
            move.volatility_ratio = max(move.volatility_ratio, ratio)
            self.finish(move)
        for scope in self._window.scopes_of(c) if c < self._window.market else ():
            symbol = self._window.symbols[c]
            if (move := self._ongoing(scope)) and move.members.get(symbol):
                move.members[symbol] = False
                if not any(move.members.values()):
                    self.finish(move)

    def finish(self, move: Move) -> None:
        move.status = "ended"
        self._writer.change(move)

    def _ongoing(self, c: int) -> Move | None:
        move = self._writer.latest("surge", c)
        return move if move and move.status == "ongoing" else None

    def _is_bounce(self, c: int, start: int) -> bool:
        """Whether the price has only gone to and fro by a tick or two."""
        grid, time = self._window.grid, self._writer.time
        path = grid.path[start - grid.offset : time - grid.offset + 1, c]
        steps = np.abs(np.diff(path))
        return bool(np.ptp(path) < 2.5 * steps[steps > 0].min(initial=np.inf))
