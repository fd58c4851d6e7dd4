"""Every measure is unbiased where it claims to be, and every test holds its size and has power."""

import numpy as np
import pytest

from consumers.statistics.cojumps.caporin_kolokolov_reno import caporin_kolokolov_reno
from consumers.statistics.cojumps.jacod_todorov import jacod_todorov
from consumers.statistics.cojumps.mancini_gobbi import mancini_gobbi
from consumers.statistics.jumps.ait_sahalia_jacod import ait_sahalia_jacod
from consumers.statistics.jumps.jiang_oomen import jiang_oomen
from consumers.statistics.jumps.podolskij_ziggel import podolskij_ziggel
from consumers.statistics.jumps.sequential_bns import sequential_bns
from tests.consumers.statistics.catalogue import study
from tests.consumers.statistics.catalogue.study import JUMP_TESTS, MEASURES

# The most that a jump may add to each. In theory it adds 82% to RV and 23% to bipower.
JUMP_ROBUST = {
    "bpv": 0.25, "skip_bipower": 0.25, "average_bipower": 0.25, "tripower": 0.17,
    "subsampled_bipower": 0.25, "minrv": 0.06, "medrv": 0.06,
    "truncated_rv": 0.03, "threshold_bipower": 0.09, "modulated_bipower": 0.25, "range_bipower": 0.14,
    "tpq": 0.8, "quadpower_quarticity": 0.5, "min_rq": 0.2, "med_rq": 0.2,
}  # fmt: skip
NOISE_ROBUST = ("two_scale_rv", "multi_scale_rv", "realized_kernel", "subsampled_kernel", "modulated_bipower")


@pytest.fixture(scope="module")
def measures():
    return study.measure_table(3_000)


@pytest.fixture(scope="module")
def jump_tests():
    return study.jump_test_table(3_000)


@pytest.fixture(scope="module")
def cojump_tests():
    return study.cojump_table(800)


@pytest.mark.parametrize("name", [*study.CORE, *MEASURES])
def test_unbiased_on_a_brownian_path(measures, name):
    assert measures.Brownian[name] == pytest.approx(1, abs=0.03 if name in study.QUARTICITIES else 0.015)


@pytest.mark.parametrize(("name", "most"), JUMP_ROBUST.items())
def test_withstands_a_jump(measures, name, most):
    assert measures.jump["rv"] > 1.75
    assert measures.jump[name] == pytest.approx(1, abs=most)


@pytest.mark.parametrize("name", NOISE_ROBUST)
def test_withstands_noise(measures, name):
    assert measures.noise["rv"] > 1.08
    assert measures.noise[name] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("name", ["subsampled_rv", "truncated_rv", "realized_range", *NOISE_ROBUST[:4]])
def test_keeps_the_variance_of_a_steep_open(measures, name):
    assert measures.market[name] == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("name", [*JUMP_TESTS, "sequential_bns"])
def test_size_and_power_of_a_jump_test(jump_tests, name):
    # BNS keeps its normal limit, which the linear and log forms approach slowly.
    most = 0.05 if "linear" in name else 0.032 if "bns_log" in name else 0.02
    assert 0.005 < jump_tests.Brownian[name] < most
    assert jump_tests.market[name] < most + 0.015
    assert jump_tests["jump of 8"][name] > 0.75


@pytest.mark.parametrize("test", [jiang_oomen, ait_sahalia_jacod, podolskij_ziggel])
def test_z_is_standard_normal_in_the_limit(test):
    """A simulated p-value would hide a wrong constant."""
    z = test(np.random.default_rng(0).normal(0, 2e-4, (1_000, 3_000))).z
    assert np.median(z) == pytest.approx(0, abs=0.13)
    assert z.std() == pytest.approx(1, abs=0.08)


def test_p_values_keep_falling_beyond_the_simulated_days():
    calm = np.random.default_rng(0).normal(0, 1e-3, 78)
    result = jiang_oomen(calm - np.outer([0.01, 0.02, 0.04], np.arange(78) == 9))
    assert (result.z < 0).all()
    assert 0 < result.p_value[2] < result.p_value[1] < min(result.p_value[0], 1e-5)


def test_sequential_bns_finds_when_the_jumps_came():
    planted = np.isin(np.arange(78), [20, 55])
    result = sequential_bns(np.random.default_rng(0).standard_normal((500, 78)) + 10 * planted)
    assert result.jump[:, planted].mean() > 0.9 and result.jump[:, ~planted].mean() < 0.001
    assert (result.count == result.jump.sum(axis=1)).all()


def test_size_and_power_over_a_long_span():
    shares = study.span_table(500)
    assert (shares.Brownian < 0.025).all()
    assert shares.skewed["last third"] < 0.03 < 0.3 < shares.skewed["all days"]
    assert shares.jumps["all days"] > 0.55


@pytest.mark.parametrize("name", ["JT, disjoint null", "Mancini-Gobbi", "CKR, 2 series", "CKR, 8 series"])
def test_size_and_power_of_a_cojump_test(cojump_tests, name):
    shares = cojump_tests.loc[name]
    assert shares["no jump"] < 0.02
    assert shares["apart, 8"] < (0.05 if name.startswith("CKR") else 0.02)
    assert shares["together, 8"] > 0.85


def test_size_and_power_of_the_common_null(cojump_tests):
    shares = cojump_tests.loc["JT, common null"]
    assert 0.003 < shares["together, 8"] < 0.03 and shares["apart, 8"] > 0.15


def test_jacod_todorov_needs_a_jump_in_both_series():
    x, y = study.panel(1, 2, 0.4)[0]
    jump = 100 * (np.arange(78) == 30)
    assert np.isnan(jacod_todorov(x + jump, y).p_disjoint)
    both = jacod_todorov(x + jump, y - jump)
    assert (both.phi_common, both.phi_disjoint) == pytest.approx((1, 1), abs=0.06)


def test_mancini_gobbi_splits_the_covariance():
    x, y = (study.panel(500, 2, 0.4) + np.outer([8, -9], np.arange(78) == 30)).swapaxes(0, 1)
    result = mancini_gobbi(x, y)
    assert result.integrated_covariance.mean() == pytest.approx(0.4 * 77, rel=0.04)
    assert result.cojump_variation.mean() == pytest.approx(-72, rel=0.03)
    assert result.cojump[:, 30].mean() > 0.98


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_the_multi_jump_statistic_is_chi_squared_and_finds_the_interval(correlation):
    returns = study.panel(600, 6, correlation)
    assert caporin_kolokolov_reno(returns).statistic.mean() == pytest.approx(6, rel=0.08)
    assert (caporin_kolokolov_reno(returns + 8 * (np.arange(78) == 30)).interval == 30).all()
