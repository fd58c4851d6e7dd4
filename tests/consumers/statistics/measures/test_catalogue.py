"""The further measures against direct computation and known truth."""

import numpy as np
import pytest

from consumers.statistics.measures import noise
from consumers.statistics.measures.covariance import realized_correlation, realized_covariance
from consumers.statistics.measures.ranges import range_bipower, realized_range
from consumers.statistics.measures.threshold import local_variance, threshold_bipower, truncated_rv
from consumers.statistics.measures.wsd import wsd_pattern
from stream.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

OF_RETURNS = (
    noise.subsampled_rv, noise.two_scale_rv, noise.multi_scale_rv, noise.realized_kernel,
    noise.subsampled_kernel, noise.modulated_bipower, truncated_rv, threshold_bipower,
)  # fmt: skip


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("measure", OF_RETURNS)
def test_short_and_flat_days(measure, rng):
    assert np.isnan(measure([])) and np.isnan(measure([0.01]))
    assert measure(np.zeros(78)) == 0
    for m in range(2, 30):
        assert measure(rng.normal(size=(2, 3, m))).shape == (2, 3)


def test_subsampling_averages_every_grid():
    grids = ([1 + 2, 3 + 4, 5], [1, 2 + 3, 4 + 5])
    assert noise.subsampled_rv([1, 2, 3, 4, 5], 2) == np.square(grids).sum() / 2


@pytest.mark.parametrize("kernel", noise.KERNELS)
def test_every_kernel_removes_noise(kernel, rng):
    returns = rng.normal(size=(1_000, 390)) + np.diff(rng.normal(size=(1_000, 391)))
    assert noise.realized_kernel(returns, kernel=kernel).mean() == pytest.approx(390, rel=0.025)


def test_local_variance_follows_the_level_and_ignores_a_jump(rng):
    sigma = np.linspace(1, 3, 300)
    estimate = local_variance(rng.normal(size=(300, 300)) * sigma + 50 * (np.arange(300) == 150)).mean(axis=0)
    assert estimate[25:-25] == pytest.approx(sigma[25:-25] ** 2, rel=0.08)


def test_single_ticks_among_flat_prices_are_not_truncated():
    returns = 1e-3 * (np.arange(78) % 10 == 0)
    assert truncated_rv(returns) == pytest.approx(8e-6)


@pytest.mark.parametrize("trades", [2, 5, 60])
@pytest.mark.parametrize("measure", [realized_range, range_bipower])
def test_trade_counts_remove_the_bias_of_ranges(measure, trades, rng):
    prices = np.exp(rng.normal(0, 0.01 / np.sqrt(200 * trades), (150, 200, trades)).cumsum(axis=-1))
    high, low = prices.max(axis=-1), prices.min(axis=-1)
    high[:, ::7] = np.nan
    assert measure(high, low, trades).mean() == pytest.approx(1e-4, rel=0.025)
    assert measure(high, low).mean() < 0.85e-4


def test_covariance_of_a_panel_and_of_pairs(rng):
    returns = rng.normal(size=(4, 78))
    returns -= returns.mean(axis=1, keepdims=True)
    assert realized_covariance(returns) == pytest.approx(77 * np.cov(returns))
    assert realized_correlation(returns) == pytest.approx(np.corrcoef(returns))
    assert realized_correlation(returns, returns[0]) == pytest.approx(np.corrcoef(returns)[0])
    assert np.isnan(realized_correlation(returns[0], np.zeros(78)))


def test_wsd_recovers_the_pattern_despite_jumps_at_one_time_of_day(rng):
    pattern = 1 + 3 * np.exp(-np.arange(78) / 6)
    pattern /= np.sqrt(np.mean(pattern**2))
    returns = rng.normal(size=(8, 500, 78)) * pattern * rng.lognormal(0, 0.5, (8, 500, 1))
    returns[:, ::10, 40] += 30
    returns[rng.random(returns.shape) < 0.02] = np.nan
    assert wsd_pattern(returns).mean(axis=0) == pytest.approx(pattern, rel=0.08)
    assert np.isnan(wsd_pattern(returns[0, :4])).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda r: noise.two_scale_rv(r, 1),
        lambda r: noise.realized_kernel(r, kernel="box"),
        lambda r: realized_covariance(r, r[1:]),
        lambda r: realized_range(r, r[1:]),
        wsd_pattern,
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call(np.ones(78))
