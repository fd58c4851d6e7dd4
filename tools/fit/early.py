"""Fits the early test on real bars: to miss the fewest 4σ jumps at the default rate of alerts.

The loss is rough and has many shallow minima, so the search starts from the constants in use.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.signals.early.findings import ALERT
from consumers.signals.early.minute_test import MinuteTest, first_alert, notes_of
from consumers.signals.early.tuning import DEFAULT_RATE, TUNING, EarlyTuning
from consumers.signals.inputs import Bars
from consumers.signals.state import State
from jumpwatch.calibration.early import LARGE_Z
from jumpwatch.calibration.planted import full_days, jump_units
from jumpwatch.calibration.recorded import WARM_UP_DAYS, RecordedDay, gather, record
from jumpwatch.calibration.scenarios import simulate
from stream.bars import BarBatch, Reading
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.support.arrays import Array, Floats, Ints
from tools.fit.markets import training_scenarios
from tools.fit.search import minimize, rounded, solve

# The limits keep a silence, a lull or a coarse tick from counting for less than other markets need.
LIMITS = {
    "fast_weight": (0.15, 0.4), "medium_weight": (0, 0.6), "fast_gain": (0.05, 0.6),
    "medium_gain": (0.01, 0.1), "slow_gain": (0.001, 0.01), "open_gain": (0, 1),
    "calm_weight": (0, 1), "span_calm_weight": (0, 1), "range_weight": (0, 1), "wick_weight": (0, 1),
    "gap_weight": (0, 0.6), "gap_minutes": (0, 6), "tick_weight": (0, 3), "sparse_weight": (0, 0.5),
    "least_square": (0, 1.1), "span_ratio": (1, 1.5), "interval_ratio": (0.8, 1.3),
    "smoothing_minutes": (10, 200), "minute_prior_days": (20, 200),
}  # fmt: skip
ALLOWED_RATE = 1.18 * DEFAULT_RATE  # for the file with the most, which leaves the others near the stated rate
MISS_WEIGHTS = {4: 1, 6: 4}  # by the jump's standard deviations
LEAST_FORESEEN, LEAST_LEAD_MINUTES = 0.87, 1.55
MOST_FALSE = 0.009  # of ticker-days, in a simulated market with no jumps and restless volatility
_RESTLESS = {"within_day": 0.32, "half_life_minutes": 60.0, "prices": (15.0, 400.0), "ranges": False}
_STEEPNESS = 6  # near the threshold, alerts get rarer as this power of it


class Day(NamedTuple):
    recorded: RecordedDay
    bars: Bars
    gaps: tuple[Ints, Floats]
    unit: Array | None  # [minutes, tickers]; None where nothing is planted


Results = list[tuple[Day, Array, Array, Array]]


def fit_early(files: Sequence[str], seed: int) -> EarlyTuning:
    config = Configuration()
    columns, calendar = config.analysis.bar_columns, config.analysis.make_calendar
    panels = [_panel(gather(OrderedBars([file], InputOptions(), columns, calendar))) for file in files]
    restless = replace(next(training_scenarios(seed, "early")), **_RESTLESS)
    quiet = _panel(gather(Reading(day.bars()) for day in islice(simulate(restless, 200, (seed,)), 35)))

    def loss(tuning: EarlyTuning) -> float:
        """Jumps missed in percent, at the threshold that gives the rate, and a price for each shortfall."""
        threshold = tuning.threshold * (max(rates(tuning)) / ALLOWED_RATE) ** (1 / _STEEPNESS)
        *runs, calm = (_run(panel, tuning._replace(threshold=threshold)) for panel in (*panels, quiet))
        (_, foreseen, leads), false = np.transpose([_load(run) for run in runs]), _load(calm)[0]
        shortfalls = 1 - foreseen.min() / LEAST_FORESEEN, 1 - leads.min() / LEAST_LEAD_MINUTES
        penalty = 100 * np.maximum(shortfalls, 0).sum() + 5 * max(false / MOST_FALSE - 1, 0)
        return float(np.mean([_missed(run, threshold) for run in runs]) + penalty)

    def rates(tuning: EarlyTuning, factor: float = 1) -> list[float]:
        return [
            _load(_run(panel, tuning._replace(threshold=tuning.threshold * factor)))[0] for panel in panels
        ]

    print("The early test: the share of planted jumps missed.", flush=True)
    tuning = minimize(loss, TUNING, LIMITS, (1.3, 1.06), least_gain=0.25)  # less is chance
    tuning = solve(lambda t: {"threshold": max(rates(t)) - ALLOWED_RATE}, tuning, {"threshold": (5, 7)})
    return tuning._replace(tail_index=rounded(math.log2(sum(rates(tuning, 0.8)) / sum(rates(tuning, 1.6)))))


def _panel(bars: BarBatch) -> list[Day]:
    config = Configuration()
    recorded, row_of = record(config, bars, market=False).days, {s: row for row, s in enumerate(bars.symbols)}
    gaps = {day.session: ([], []) for day in recorded}
    for part in (part.gaps for step in config.ticker_stage().feed(bars) for part in step.openings):
        gaps[part.session][0].extend(row_of[symbol] for symbol in part.symbols)
        gaps[part.session][1].extend(part.z)
    full = full_days(recorded)
    units = {
        day.session: np.where(day.usable[:, None], unit, np.nan).T.repeat(np.diff(day.session.edges), axis=0)
        for day, unit in zip(full, jump_units(full, strict=True), strict=True)
    }
    days = []
    for day in recorded:
        session = day.session
        today = bars[slice(*np.searchsorted(bars.minute, [session.open, session.close]))]
        origin, first = np.full(len(today), np.nan), np.unique(today.code, return_index=True)[1]
        origin[first] = today.open[first]
        minute = (today.minute - session.open).astype(np.int32)
        columns = Bars(
            today.code, minute, today.close, origin, today.open, today.high, today.low, today.volume
        )
        rows, z = gaps[session]
        unit = units[session].astype(np.float32) if session in units else None
        days.append(Day(day, columns, (np.array(rows, int), np.array(z)), unit))
    return days


def _run(panel: list[Day], tuning: EarlyTuning) -> Results:
    """After the warm-up: each day with its findings, returns and standard deviations."""
    test, results = MinuteTest(DEFAULT_RATE, tuning), []
    state = State(test.fields).grow("ticker", len(panel[0].recorded.ret))
    for day in panel:
        test.start_day(state, day.recorded.session)
        test.note_gaps(state, *day.gaps)
        results.append((day, test.test(state, day.bars), state.ret, state.sd))
        test.close_day(state)
    return results[WARM_UP_DAYS:]


def _ticker_days(results: Results) -> int:
    return sum(int(np.isfinite(day.recorded.ret).any(axis=1).sum()) for day, *_ in results)


def _missed(results: Results, threshold: float) -> float:
    ret, sd, unit = (
        np.concatenate(parts, axis=1)
        for parts in zip(
            *((r[::3], s[::3], d.unit[::3]) for d, _, r, s in results if d.unit is not None), strict=True
        )
    )
    planted, missed = np.isfinite(ret + sd + unit), 0.0
    for deviations, weight in MISS_WEIGHTS.items():
        misses = np.clip(10.5 - 10 * np.abs(ret + deviations * unit) / (threshold * sd), 0, 1)
        counts = planted.sum(axis=0)
        missed += 100 * weight * float((np.nansum(misses, axis=0)[counts > 0] / counts[counts > 0]).mean())
    return missed


def _load(results: Results) -> tuple[float, float, float]:
    """Alerts a ticker-day; the share of large five-minute alerts foreseen, and by how many minutes."""
    alerts, large, leads = 0, 0, []
    for day, found, _, _ in results:
        alerts += int((found["what"] == ALERT).sum())
        z, edges = day.recorded.z, day.recorded.session.edges
        for row, k in np.argwhere(np.abs(z) >= LARGE_Z).tolist():
            large += 1
            if (
                first := first_alert(notes_of(found[found["row"] == row]), edges[k], edges[k + 1], z[row, k])
            ) is not None:
                leads.append(edges[k + 1] - 1 - max(first, edges[k]))
    return alerts / _ticker_days(results), len(leads) / max(large, 1), float(np.mean(leads or [0]))
