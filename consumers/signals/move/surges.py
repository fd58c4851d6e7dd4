"""Surges: volatility far above what was expected, for a sustained time."""

import math

import numpy as np

from consumers.signals.move.story import Move, Writer, key
from consumers.signals.move.tracks import KEPT_MINUTES
from consumers.signals.move.tuning import MoveTuning
from consumers.signals.move.window import MEAN_ABS, Grid
from stream.support.arrays import Array
from stream.support.kernel import kernel

BEGINS, ENDS = 1, 2
# What the kernel says of a surge in a cell that it marks.
FOUND = np.dtype([("start", np.float32), ("ratio", np.float32), ("baseline", np.float32)])

CLIP = 6.0  # times the baseline, so that a few jumps make no surge
FEWEST_BARS = 10
LEAST_RATIO = 1.5  # to the day's forecast: the end of a lull is no surge
_LEVEL_MINUTES, _FORECAST_MINUTES = 120, 25  # the level's memory, and what the day's forecast is worth
_LOWEST_LEVEL, _LEVEL_KEPT, _LEAST_STEP = 0.4, 0.5, 0.03
CALM_EVIDENCE = 15.0  # about 20 minutes at the baseline end it
TOLD_MINUTES = 30  # a surge that follows news of its subject so soon sends no message
SHARED_RATIO = 2.0  # a scope that is so much more volatile than forecast takes in its tickers' surges


@kernel
def scan_surges(grid: Grid, now: Array, tuning: MoveTuning, marks: Array, found: Array) -> None:
    """Page's CUSUM of absolute one-minute returns, each over its expected size.

    That size is the day's forecast times a baseline: the subject's level of the last two hours, as it stood
    when the CUSUM left zero. During a surge the CUSUM runs the other way, to find the end. Where volatility
    comes in bursts every day, the threshold is a multiple of an ordinary day's highest CUSUM.
    """
    for k in range(grid.first, len(grid.returns)):
        minute, excess = grid.offset + k, grid.excess[grid.interval[k]]
        share = (grid.elapsed[minute + 1] - grid.elapsed[minute]) * MEAN_ABS**2
        # The day's first minutes teach its level quickly, and until they have, the baseline is less sure.
        gain = max(1 / (minute + _FORECAST_MINUTES), 1 / _LEVEL_MINUTES)
        margin = 1 + tuning.surge_margin * (gain * _LEVEL_MINUTES - 1) / (
            _LEVEL_MINUTES / _FORECAST_MINUTES - 1
        )
        for c in range(len(now)):
            t = now[c]
            size = abs(grid.returns[k, c]) / math.sqrt(t.variance * share * excess[c])
            if math.isnan(size) or (k > 0 and math.isnan(grid.returns[k - 1, c])):
                continue
            level = max(t.level, _LOWEST_LEVEL)
            if t.cusum == 0 and t.surging == 0:
                t.baseline, t.surge_start, t.surge_sum, t.surge_bars = level * margin, minute, 0, 0
            t.level += gain * (min(size, CLIP * level) - t.level)
            size /= t.baseline
            t.surge_sum, t.surge_bars = t.surge_sum + min(size, 2 * CLIP), t.surge_bars + 1
            step = min(size, CLIP) - tuning.surge_reference
            t.cusum = max(t.cusum + (-step if t.surging else step), 0.0)
            t.peak = max(t.peak, t.cusum)
            if t.cusum < (CALM_EVIDENCE if t.surging else tuning.surge_evidence * (1 + 2 / t.days**2)):
                continue
            ratio = t.surge_sum / t.surge_bars
            sure = step > 0 and t.surge_bars >= FEWEST_BARS and t.cusum >= tuning.surge_peaks * t.usual_peak
            if t.surging or (sure and ratio >= tuning.surge_ratio and ratio * t.baseline >= LEAST_RATIO):
                marks[k - grid.first, c] = ENDS if t.surging else BEGINS
                cell = found[k - grid.first, c]
                cell.start, cell.ratio, cell.baseline = t.surge_start, ratio, t.baseline
                t.surging, t.cusum = 1 - t.surging, 0.0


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
                if window.volatility_ratio(member, start, writer.time) >= SHARED_RATIO:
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
