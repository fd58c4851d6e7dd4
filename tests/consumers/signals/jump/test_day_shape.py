import numpy as np
import pytest

from stream.simulator.tables import simulate
from tests.markets import Run


@pytest.mark.parametrize("preset", ["adaptive", "textbook"])
@pytest.mark.parametrize("opening", [0.0, 8.0])
def test_the_share_of_the_day_that_has_passed_is_learned(preset, opening):
    bars = simulate(6, 30, 0, opening=opening, jump_rate=0, cojump_rate=0, missing=0).bars
    morning = bars.timestamp.dt.hour < 17
    squares = np.log(bars.close / bars.open) ** 2
    run = Run(preset=preset).feed(bars[morning | (bars.timestamp < bars.timestamp.max().normalize())])
    found = run.engine.tickers.running().columns["elapsed_share"].mean()
    assert found == pytest.approx(squares[morning].sum() / squares.sum(), abs=0.05)
