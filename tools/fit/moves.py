"""Fits the surge test, and what waits for a digest: to tell the most surges in few messages.

Simulated markets give the surges and the calm. The first file of real bars gives the rate at which real
volatility surges. The search starts from the constants in use.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from consumers.signals.detector import MarketDetector, Output
from consumers.signals.move.detector import MoveDetector
from consumers.signals.move.tuning import TUNING, MoveTuning
from consumers.signals.registry import register
from consumers.signals.state import State
from jumpwatch.calibration.moves import surges_told
from jumpwatch.calibration.recorded import WARM_UP_DAYS
from stream.bars import Reading
from stream.events import Event, Rows, to_events, to_table
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.simulator.market import simulate_days
from stream.simulator.settings import MarketSettings
from stream.simulator.tables import surges_table
from tools.fit.search import minimize

LIMITS = {
    "surge_evidence": (5, 15), "surge_reference": (1.4, 2.1), "surge_peaks": (2, 6), "surge_margin": (0, 0.5),
    "surge_ratio": (1.8, 2.8), "day_sigmas": (4, 6), "swing_sigmas": (4, 6),
}  # fmt: skip
WITHIN_MINUTES = 20
MOST_CALM, MOST_SURGES = 0.0095, 0.055  # a ticker-day: messages in a calm market, and surges in real bars
_CALM = {"tickers": 50, "days": 50, "jump_rate": 0, "cojump_rate": 0, "sector_cojump_rate": 0}

Calls = list[tuple[str, Any]]


class Recorder(MarketDetector):
    """Keeps what a market detector is handed, so that each trial runs the one detector alone."""

    name = "recorder"
    calls: ClassVar[Calls] = []

    def on_open(self, state: State, session: Any) -> None:
        self.calls.append(("on_open", session))

    def on_minute(self, state: State, minutes: Any) -> Iterable[Output]:
        self.calls.append(("on_minute", replace(minutes, events=minutes.events().copy, reported=None)))
        return ()

    def on_close(self, state: State, day: Any) -> Iterable[Output]:
        self.calls.append(("on_close", replace(day, events=day.events().copy)))
        return ()


def fit_moves(file: str, seed: int) -> MoveTuning:
    register(Recorder)
    config = Configuration()
    analysis, calendar = config.analysis, config.calendar
    real = _record(OrderedBars([file], InputOptions(), analysis.bar_columns, analysis.make_calendar))
    markets = [MarketSettings(seed=1000 * (seed + 1) + i, **_CALM) for i in range(4)]  # type: ignore[arg-type]
    calm = [_record(Reading(day.bars) for day in simulate_days(market, calendar)) for market in markets[1:]]
    days = list(simulate_days(replace(markets[0], tickers=200, surge_rate=0.08), calendar))
    surging = _record(Reading(day.bars) for day in days)
    surges = pd.concat(surges_table(day).to_pandas() for day in days[WARM_UP_DAYS:])

    def loss(tuning: MoveTuning) -> float:
        """Surges missed in percent, with a price for each rate above its limit and for news held back."""
        missed = 1 - surges_told(surges, _rows(surging, tuning), WITHIN_MINUTES)
        messages = sum(row["notify"] for market in calm for row in _rows(market, tuning))
        begun = [row for row in _rows(real, tuning) if row["kind"] == "surge" and not row["revision"]]
        rates = (
            messages / sum(map(_ticker_days, calm)) / MOST_CALM,
            len(begun) / _ticker_days(real) / MOST_SURGES,
        )
        return (
            100 * missed
            + 20 * sum(max(rate - 1, 0) for rate in rates)
            + (tuning.day_sigmas + tuning.swing_sigmas) / 2
        )

    tuning: MoveTuning = minimize(loss, TUNING, LIMITS, steps=(1.07,), least_gain=0.5)
    return tuning


def _record(readings: Iterable[Reading]) -> Calls:
    engine, Recorder.calls = Engine(Configuration()), []
    for reading in readings:
        list(engine.feed(reading))
    list(engine.finish())
    return Recorder.calls


def _rows(calls: Calls, tuning: MoveTuning) -> list[Event]:
    detector = MoveDetector(Configuration())
    detector.tuning = tuning
    state = State(detector.fields).grow("scope", 1)

    def outputs() -> Iterator[Output]:
        for hook, given in calls:
            state.grow("ticker", int(given.rows.max(initial=-1)) + 1 if hook != "on_open" else 0)
            yield from getattr(detector, hook)(state, given) or ()

    return to_events("move", to_table("move", [rows for rows in outputs() if isinstance(rows, Rows)]))


def _ticker_days(calls: Calls) -> int:
    return sum(len(given.rows) for hook, given in calls if hook == "on_close")
