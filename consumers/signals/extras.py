"""Runs the ticker stage's part of `--extra` at the close, and keeps what that needs from day to day."""

from collections.abc import Iterator

import numpy as np

from consumers.signals.detector import Context, TickerDetector
from consumers.signals.inputs import Columns, TickerClose
from consumers.signals.jump.adaptive.preset import Adaptive
from consumers.signals.jump.preset import DayTests
from consumers.signals.state import Field, State
from consumers.statistics.catalogue.across_days import DAYS
from consumers.statistics.catalogue.registry import kept_across_days, ticker_extras
from consumers.statistics.catalogue.ticker_day import TickerDay
from stream.support.arrays import Array, Floats

_BLOCK = 100_000  # tickers times minutes: the measures make dozens of arrays of this size


class Extras(TickerDetector):
    """The time-of-day pattern is the adaptive preset's. Under another preset, that runs here to learn it."""

    name = "extras"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        analysis = context.analysis
        self._kept = kept_across_days(analysis.extras)  # each [rows, DAYS, values], oldest first
        self._learner = Adaptive(analysis.alpha)
        self.fields = {
            **{name: Field(entry.dtype, shape=(DAYS, 0)) for name, entry in self._kept.items()},
            **(self._learner.fields if analysis.extras and analysis.preset != "adaptive" else {}),
        }

    def on_close(self, state: State, day: TickerClose) -> Iterator[Columns]:
        if not self.context.analysis.extras:
            return
        usual = self._learned(state, day) if day.pattern is None else day.pattern
        past, step = {name: getattr(state, name) for name in self._kept}, _BLOCK // day.session.n_minutes
        blocks = [
            self._close_block(state, day, slice(start, start + step), usual, past)
            for start in range(0, len(day.rows), step)
        ]
        day.pattern = np.concatenate([pattern for _, pattern in blocks])
        yield {name: np.concatenate([found[name] for found, _ in blocks]) for name in blocks[0][0]}

    def _close_block(
        self, state: State, day: TickerClose, block: slice, usual: Floats, past: dict[str, Array]
    ) -> tuple[Columns, Floats]:
        analysis, rows = self.context.analysis, day.rows[block]
        bars = day.minute_bars(rows)
        inputs = TickerDay(
            day.session, np.nan_to_num(day.ret[block]), np.nan_to_num(bars.ret), bars.high, bars.low,
            bars.close, day.usable[block], analysis.alpha, usual[block],
            {name: days[rows] for name, days in past.items()},
        )  # fmt: skip
        columns = ticker_extras(analysis.extras, inputs)
        for name, entry in self._kept.items():
            sample = entry.sample(inputs)
            if (new := np.isfinite(sample).any(axis=1)).any():
                if getattr(state, name).shape[2] != sample.shape[1]:  # the market's hours have changed
                    state.reset(name, DAYS, sample.shape[1])
                days = getattr(state, name)
                days[rows[new]] = np.concatenate([days[rows[new], 1:], sample[new, None]], axis=1)
        return columns, inputs.usual_variance

    def _learned(self, state: State, day: TickerClose) -> Floats:
        """Today's pattern is laid out first, so it rests on earlier days alone."""
        self._learner.start_day(state, day.session)
        every_row = np.full((3, state.count("ticker"), day.session.n_intervals), np.nan)
        every_row[:, day.rows] = day.ret, day.span, day.price
        start = np.zeros(state.count("ticker"), np.int64)
        self._learner.test(state, DayTests.of(*every_row), start, start + day.session.n_intervals)
        self._learner.learn(state, day.rows, day.ret, day.span)
        return self._learner.usual_variance(state)[day.rows]
