"""Runs the ticker stage's part of `--extra` at the close, and keeps what that needs from day to day."""

import numpy as np

from consumers.engine.analysis import Analysis
from consumers.engine.detectors.adaptive.detector import AdaptiveDetector
from consumers.engine.detectors.interface import DayTests, Detector
from consumers.engine.ticker.day import OpenDay
from consumers.statistics.catalogue.across_days import DAYS
from consumers.statistics.catalogue.registry import samples_to_keep, ticker_extras
from consumers.statistics.catalogue.ticker_day import Columns, TickerDay
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, grown
from stream.support.codec import State

_BLOCK = 100_000  # tickers times minutes: the measures make dozens of arrays of this size


class Extras:
    """The time-of-day pattern is the adaptive detector's. Under another preset, one runs here to learn it."""

    def __init__(self, analysis: Analysis, detector: Detector) -> None:
        self._analysis, self._rows = analysis, 0
        self._learner = (
            detector if isinstance(detector, AdaptiveDetector) else AdaptiveDetector(analysis.alpha)
        )
        self._has_own = bool(analysis.extras) and self._learner is not detector
        self._past: dict[str, Array] = {}  # by extra: [rows, DAYS, values], oldest first

    def grow(self, rows: int) -> None:
        self._rows = rows
        self._past = {name: grown(days, rows, np.nan) for name, days in self._past.items()}
        if self._has_own:
            self._learner.grow(rows)

    def copy_rows(self, source: "Extras", theirs: Ints, mine: Ints) -> None:
        for name, days in source._past.items():
            if name not in self._past or self._past[name].shape[2] == days.shape[2]:
                self._days_like(name, days[:, 0])[mine] = days[theirs]
        if self._has_own:
            self._learner.copy_rows(source._learner, theirs, mine)

    def close_day(self, day: OpenDay, rows: Ints, final: DayTests, usable: Bools) -> tuple[Columns, Floats]:
        """Further columns of `daily` from these rows' `final` returns, and the pattern that they used."""
        if self._has_own:
            self._learn(day.session, rows, final)
        usual, past, step = self._learner.usual_variance(), dict(self._past), _BLOCK // day.session.n_minutes
        blocks = [
            self._close_block(day, rows[b], final.ret[b], usable[b], usual, past)
            for b in (slice(start, start + step) for start in range(0, len(rows), step))
        ]
        columns = {name: np.concatenate([found[name] for found, _ in blocks]) for name in blocks[0][0]}
        return columns, np.concatenate([pattern for _, pattern in blocks])

    def _close_block(
        self, day: OpenDay, rows: Ints, ret: Floats, usable: Bools, usual: Floats, past: dict[str, Array]
    ) -> tuple[Columns, Floats]:
        analysis, grid = self._analysis, day.grid
        minutes = np.arange(day.session.n_minutes + 1)
        minutes.flags.writeable = False
        _, minute_returns, _ = day.returns_between(rows, minutes)
        high, low = (grid.high[rows], grid.low[rows]) if analysis.needs_range else (None, None)
        inputs = TickerDay(
            day.session, np.nan_to_num(ret), np.nan_to_num(minute_returns), high, low, grid.close[rows],
            usable, analysis.alpha, usual[rows], {name: days[rows] for name, days in past.items()},
        )  # fmt: skip
        columns = ticker_extras(analysis.extras, inputs)
        for name, sample in samples_to_keep(analysis.extras, inputs).items():
            if (new := np.isfinite(sample).any(axis=1)).any():
                days = self._days_like(name, sample)
                days[rows[new]] = np.concatenate([days[rows[new], 1:], sample[new, None]], axis=1)
        return columns, inputs.usual_variance

    def _learn(self, session: Session, rows: Ints, final: DayTests) -> None:
        """Today's pattern is laid out first, so it rests on earlier days alone."""
        self._learner.start_day(session)
        every_row = np.full((3, self._rows, session.n_intervals), np.nan)
        every_row[:, rows] = final[:3]
        start = np.zeros(self._rows, np.int64)
        self._learner.test(DayTests.of(*every_row), start, start + session.n_intervals)
        self._learner.learn(rows, final.ret, final.span)

    def _days_like(self, name: str, sample: Array) -> Array:
        """An extra's past. It starts again if the market's hours have changed."""
        if name not in self._past or self._past[name].shape[2] != sample.shape[1]:
            self._past[name] = np.full((self._rows, DAYS, sample.shape[1]), np.nan, sample.dtype)
        return self._past[name]

    def state(self) -> State:
        return {"past": self._past, "learner": self._learner.state() if self._has_own else None}

    def restore(self, state: State | None, rows: int) -> None:
        """Format 1 had no such state, so its extras start young."""
        if state is not None:
            self._past = state["past"]
            if state["learner"]:
                self._learner.restore(state["learner"])
        self.grow(rows)
