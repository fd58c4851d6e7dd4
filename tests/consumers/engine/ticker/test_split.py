"""Realized variance is split by the bipower variation that its test used."""

import numpy as np
import pytest

import jumpwatch
from tests.markets import Run, at, moved, walk

# A move over two intervals: adjacent bipower takes it for volatility, and skip-one bipower does not.
BARS = moved(moved(walk("A", days=2), "A", at("2024-03-05 11:02"), 1.03), "A", at("2024-03-05 11:07"), 1.03)


@pytest.mark.parametrize("preset", ["adaptive", "textbook"])
def test_a_jump_day_has_jump_variation(preset):
    day = Run(BARS, preset=preset).day("A", "2024-03-05")
    assert day.bns_jump and day.bpv > 0.75 * day.rv
    assert day.jump_variation == pytest.approx(2 * np.log(1.03) ** 2, rel=0.25)
    returns = np.diff(np.log([BARS.open[390], *BARS.close[394::5]]))
    assert day.continuous == pytest.approx(jumpwatch.bipower_variation(returns, skip=1))
