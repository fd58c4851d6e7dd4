import numpy as np
import pytest
from scipy.optimize import brentq

from consumers.statistics.market_index import beta_terms, group_returns, without_each


def test_the_index_is_the_root_of_hubers_equation():
    rng = np.random.default_rng(1)
    ret, weights = rng.standard_t(2, (9, 200)) + rng.normal(0, 20, 200), rng.uniform(0.1, 1, 9)
    for values, found in zip(ret.T, group_returns(ret, weights, np.ones(200)), strict=True):
        root = brentq(lambda c, x=values: weights @ np.clip(x - c, -1, 1), -1e4, 1e4)
        assert found == pytest.approx(root, abs=0.05)


def test_two_tickers_make_no_market():
    assert np.isnan(group_returns(np.array([[1.0], [2.0], [np.nan]]), np.ones(3), np.ones(1))).all()


def test_a_ticker_that_ignores_the_market_has_no_beta_on_the_others():
    rng, reach = np.random.default_rng(2), np.full(4000, 9.0)
    ret = rng.normal(size=(4, 4000)) + np.outer([0, 1, 1, 1], rng.normal(size=4000))
    others = without_each(group_returns(ret, np.ones(4), reach), ret, np.ones(4), reach)
    top, bottom = beta_terms(ret, others, np.ones(4000))
    for i in range(4):
        market = np.delete(ret, i, axis=0).mean(axis=0)
        assert top[i] / bottom[i] == pytest.approx(np.linalg.lstsq(market[:, None], ret[i])[0][0], abs=1e-3)
    assert abs(top[0] / bottom[0]) < 0.05
