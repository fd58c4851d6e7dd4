"""The measure of large moves told, and what it shows of the detector."""

import numpy as np
import pytest

from consumers.engine.configuration import Configuration
from consumers.signals.move.tuning import TUNING
from jumpwatch.calibration.moves import moves_told, surges_told
from jumpwatch.calibration.recorded import record
from stream.simulator.tables import simulate
from tests.markets import at, brownian, moved, reading
from tools.fit.moves import LIMITS

CALM = {"jump_rate": 0, "cojump_rate": 0, "sector_cojump_rate": 0}


def recorded(bars):
    batch = reading(bars).bars
    recording = record(Configuration(), batch)
    return batch, [day.session for day in recording.days], recording.events("move")


def test_the_measure_counts_what_was_planted_and_what_was_left_out():
    bars = moved(brownian(days=8), "A", at("2024-03-12 12:00"), 1.1)
    batch, sessions, rows = recorded(moved(bars, "B", at("2024-03-13 12:00"), 0.97))
    told = moves_told(batch, sessions, rows, 4)
    assert (told.moves, told.major, told.sent, told.days, told.days_sent) == (2, 1, (1, 1), 1, 1)
    deaf = moves_told(batch, sessions, [row for row in rows if row["date"] != "2024-03-12"], 4)
    assert (deaf.major, deaf.sent, deaf.days_sent) == (0.5, (0.5, 0.5), 0)


def test_surges_are_told_and_a_calm_market_is_quiet():
    market = simulate(150, 22, seed=21, surge_rate=0.1, **CALM)
    surges = market.surges[market.surges.date > sorted(set(market.surges.date))[9]]
    assert surges_told(surges, recorded(market.bars)[2], 20) == pytest.approx(0.92, abs=0.06)
    rows = recorded(simulate(100, 22, seed=22, **CALM).bars)[2]
    assert np.sum([row["notify"] for row in rows]) / (100 * 22) < 0.015


def test_every_tuned_constant_has_a_search():
    assert set(LIMITS) == set(TUNING._fields)
