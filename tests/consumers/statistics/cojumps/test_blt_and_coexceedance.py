from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from consumers.statistics.cojumps.blt import blt_critical_value, blt_p_value, blt_test
from consumers.statistics.cojumps.coexceedance import coexceedance_test, gst_test
from consumers.statistics.cojumps.coexceedance_null import count_tail
from stream.errors import InputError


def test_critical_values_are_the_papers():
    assert blt_critical_value(78) == pytest.approx(5.88, abs=0.05)
    assert blt_critical_value(78, 0.01 / 78) == pytest.approx(6.95, abs=0.05)
    assert blt_p_value(blt_critical_value(42, 0.002), 42) == pytest.approx(0.002)


@pytest.mark.parametrize(("tickers", "intervals"), [(6, 78), (20, 42), (10, 288)])
def test_blt_holds_its_size_on_whole_panels(tickers, intervals):
    rng, days = np.random.default_rng(1), 300_000 // intervals
    returns = rng.normal(size=(days, tickers, intervals)) + 0.6 * rng.normal(size=(days, 1, intervals))
    assert blt_test(returns).cojump.mean() == pytest.approx(0.001, rel=0.2)


def test_mcp_is_the_mean_over_the_pairs_present():
    returns = np.random.default_rng(2).normal(size=(5, 10))
    returns[0, 3] = returns[1:, 4] = np.nan
    result = blt_test(returns)
    assert result.mcp[3] == pytest.approx(np.mean([a * b for a, b in combinations(returns[1:, 3], 2)]))
    np.testing.assert_allclose(result.z, stats.zscore(result.mcp, ddof=1, nan_policy="omit"))
    assert np.isnan(result.z[4]) and result.critical_value == blt_critical_value(9)


@pytest.mark.parametrize("returns", [np.zeros((8, 78)), np.ones((1, 78)), np.eye(4)])
def test_blt_says_nothing_of_flat_or_small_panels(returns):
    result = blt_test(returns)
    assert np.isnan(result.p_value).all() and not result.cojump.any()


def test_gst_intersections():
    lm, abd, bns = [[1, 1, 1], [1, 1, 0], [0, 0, 1]], [[1, 0, 1], [1, 1, 0], [0, 0, 1]], [1, 1, np.nan]
    assert coexceedance_test(lm).count.tolist() == [2, 2, 2]
    assert gst_test(lm=lm, abd=abd).cojump.tolist() == [True, False, True]
    assert gst_test(lm=lm, bns=bns).cojump.tolist() == [True, True, False]
    assert gst_test(lm=lm, abd=abd, bns=bns).cojump.tolist() == [True, False, False]


@pytest.mark.parametrize(
    "call",
    [
        lambda: blt_test(np.ones(78)),
        lambda: blt_critical_value(3),
        lambda: coexceedance_test([1, 0]),
        lambda: coexceedance_test([[1, 0], [1]]),
        lambda: gst_test(lm=np.eye(2)),
        lambda: gst_test(lm=np.eye(2), bns=[1, 1, 1]),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize(("count", "factor"), [(2, -np.inf), (4, 1.5), (12, np.inf)])
def test_count_tail_matches_a_simulation(count, factor):
    rng = np.random.default_rng(3)
    common = rng.normal(size=(100_000, 1))
    exceeds = 0.4**0.5 * common + 0.6**0.5 * rng.normal(size=(100_000, 30)) > 2
    counts = (exceeds | (rng.random(exceeds.shape) < 0.01)).sum(axis=1)
    expected = np.mean((counts > count) | ((counts == count) & (common[:, 0] > factor)))
    assert count_tail(count, 30, 0.4, 2.0, 0.01, factor) == pytest.approx(expected, rel=0.12)
