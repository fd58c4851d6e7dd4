import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from consumers.statistics.jumps.bns import bns_statistic, bns_test
from consumers.statistics.jumps.lee_mykland import gumbel_p_value, gumbel_threshold, lee_mykland_test
from consumers.statistics.measures.quarticity import tripower_quarticity
from consumers.statistics.severity import severity
from consumers.statistics.tails import normal_tail, normal_threshold
from stream.errors import InputError
from stream.events import SEVERITIES
from tests.support import shared


def reference(name):
    return pd.read_csv(shared(f"reference/{name}.csv"), index_col="case")


def test_bns_matches_r_highfrequency():
    returns = reference("returns").to_numpy()
    result = bns_test(returns)
    # Its bipower has no m/(m − 1).
    z = bns_statistic(result.rv, result.bpv * 77 / 78, tripower_quarticity(returns), 78)
    np.testing.assert_allclose(z, reference("highfrequency")["BNS_ratio_max"], rtol=0, atol=1e-10)


def test_skip_one_bns_of_a_known_day():
    assert bns_test(reference("returns").loc["AAPL 2025-02-03"], skip=1).z == pytest.approx(
        -0.34121, abs=5e-6
    )


@pytest.mark.parametrize("form", ["linear", "log", "ratio"])
@pytest.mark.parametrize(("quarticity", "skip"), [("tripower", 0), ("quadpower", 1)])
def test_bns_holds_its_size_and_finds_jumps(form, quarticity, skip):
    returns = np.random.default_rng(1).normal(size=(2000, 1000))
    assert 0.035 < (bns_test(returns, form, quarticity, skip).p_value < 0.05).mean() < 0.075
    returns[:200, 500] += 15
    assert (bns_test(returns[:200], form, quarticity, skip).p_value < 0.05).mean() > 0.98


@pytest.mark.parametrize("returns", [np.zeros(78), np.eye(78)[5], [0.1, 0.2], []])
def test_bns_says_nothing_of_flat_or_short_days(returns):
    assert math.isnan(bns_test(returns).z)


def test_lm_is_the_papers_formula():
    r = np.random.default_rng(2).normal(size=(2, 300))
    z = lee_mykland_test(r).z
    assert np.isnan(z[:, :269]).all()
    for i in (269, 299):
        products = sum(abs(r[1, j] * r[1, j - 1]) for j in range(i - 268, i))
        assert z[1, i] == pytest.approx(r[1, i] / math.sqrt(math.pi / 2 * products / 268))


def test_gumbel_threshold_and_p_value():
    assert [round(gumbel_threshold(alpha, 78), 3) for alpha in (0.01, 0.05)] == [4.067, 3.515]
    assert gumbel_p_value(np.array(-gumbel_threshold(0.03, 42)), 42) == pytest.approx(0.03)


def test_lm_raises_nothing_after_a_flat_window():
    assert not lee_mykland_test(np.r_[np.zeros(300), 0.01]).jump.any()


def test_tails_match_scipy():
    z = np.linspace(-3, 20, 24)
    np.testing.assert_allclose(normal_tail(z), stats.norm.sf(z), rtol=1e-12)
    assert (1 - 2 * stats.norm.sf(normal_threshold(0.01, 78))) ** 78 == pytest.approx(0.99)


def test_severity_rises_with_rarity_and_with_size():
    p, ret = np.meshgrid(np.r_[np.logspace(-2, -12, 11), 0], np.linspace(0.001, 0.05, 30))
    rank = np.vectorize(SEVERITIES.index)(severity(p, -ret))
    assert (np.diff(rank, axis=0) >= 0).all() and (np.diff(rank, axis=1) >= 0).all()
    assert (rank[0, 0], rank[0, -1], rank[-1, 0], rank[-1, -1]) == (0, 1, 1, 3)


@pytest.mark.parametrize(
    "call",
    [
        lambda r: bns_test(r, form="square"),
        lambda r: bns_test(r, quarticity="rq"),
        lambda r: lee_mykland_test(r, window=2),
        lambda r: lee_mykland_test(r, alpha=1),
        lambda r: lee_mykland_test(r, per_day=0),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call(np.ones(10))


@pytest.mark.parametrize("form", ["linear", "log", "ratio"])
def test_the_corrected_p_value_holds_its_size(form):
    result = bns_test(np.random.default_rng(5).normal(0, 1e-3, (20_000, 78)), form, "quadpower")
    assert (result.p_value < 0.01).mean() > 0.0125
    assert [(result.p_corrected < level).mean() for level in (0.01, 0.05)] == pytest.approx(
        [0.01, 0.05], 0.25
    )
