"""Correlation forecasts, against simulated markets whose truth is known and against a published result."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from model_store.covariance import relatives
from model_store.covariance.correlations import Correlations
from model_store.covariance.sampling import Observations, observations
from stream.support.codec import pack, unpack
from tests.support import shared

DATE = dt.date(2024, 1, 2)


def names(count):
    return np.array([f"T{number:03}" for number in range(count)], object)


def market(tickers, days, seed=0):
    """Returns of variance 1, by day, ticker and interval: 30% the market's, and the rest their own."""
    rng = np.random.default_rng(seed)
    return 0.3**0.5 * rng.normal(size=(days, 1, 78)) + 0.7**0.5 * rng.normal(size=(days, tickers, 78))


def learn(days, sectors=None, model=None, variance=None):
    model, symbols = model or Correlations(sectors or {}), names(days.shape[1])
    for ret in days:
        unknown = np.full(len(ret), np.nan)
        model.observe(symbols, observations(ret, unknown), unknown)
        forecast = model.forecast(DATE, symbols, np.ones(len(symbols)))
    return forecast if variance is None else model.forecast(DATE, symbols, variance)


def whole(forecast):
    return forecast.matrix(np.arange(len(forecast.symbols)))


@pytest.mark.parametrize(("tickers", "days"), [(1, 1), (2, 1), (10, 30), (200, 1), (200, 30)])
def test_it_is_positive_definite_with_the_given_variances_and_near_the_truth(tickers, days):
    variance = np.linspace(1, 1.5, tickers)
    forecast = learn(market(tickers, days), variance=variance)
    matrix, weights = whole(forecast), np.random.default_rng(1).normal(size=tickers)
    assert np.diag(matrix) == pytest.approx(variance)
    assert np.linalg.eigvalsh(matrix)[0] > 0
    assert forecast.times(np.arange(tickers), weights) == pytest.approx(matrix @ weights)
    if tickers > 2:
        correlations = (matrix / np.sqrt(np.outer(variance, variance)))[np.triu_indices(tickers, 1)]
        assert correlations.mean() == pytest.approx(0.3, abs=0.08)
        assert correlations.std() < (0.15 if days == 1 else 0.05)


def test_two_share_classes_hedge_each_other_in_a_wide_market(monkeypatch):
    monkeypatch.setattr(relatives, "SEARCHED", 100)
    days = market(400, 15)
    days[:, 333] = 0.98 * days[:, 7] + (1 - 0.98**2) ** 0.5 * np.random.default_rng(5).normal(size=(15, 78))
    matrix = whole(learn(days))
    assert matrix[7, 333] == pytest.approx(0.98, abs=0.01)
    matrix[7, 333] = 0
    assert np.triu(matrix, 1).max() < 0.6


def test_small_sectors_are_found_once_they_are_named():
    days, rng = market(600, 12), np.random.default_rng(2)
    days = 0.85**0.5 * days + 0.15**0.5 * np.repeat(rng.normal(size=(12, 100, 78)), 6, axis=1)
    sectors = {symbol: f"S{number // 6}" for number, symbol in enumerate(names(600))}

    def excess(matrix):
        return matrix[np.arange(0, 600, 6), np.arange(1, 600, 6)].mean() - matrix[:300, 300:].mean()

    assert excess(whole(learn(days, sectors))) == pytest.approx(0.15, abs=0.03)
    assert excess(whole(learn(days))) < 0.08


def test_a_ticker_that_trades_twice_an_hour_keeps_its_correlation():
    days = market(40, 40)
    days[:, :5, 5::6] = days[:, :5].reshape(40, 5, 13, 6).sum(axis=3)
    days[:, :5, np.arange(78) % 6 != 5] = np.nan
    matrix = whole(learn(days))
    assert matrix[:5, 5:].mean() == pytest.approx(matrix[5:20, 20:].mean(), abs=0.05)


def test_nights_count():
    rng, model, symbols = np.random.default_rng(3), Correlations({}), names(2)
    for _ in range(30):
        night = np.full(2, rng.choice([-9.0, 9.0]))
        model.observe(symbols, observations(rng.normal(size=(2, 78)), night), night)
    assert whole(model.forecast(DATE, symbols, np.ones(2)))[0, 1] == pytest.approx(0.44, abs=0.08)


def test_new_and_absent_tickers_are_not_taken_for_uncorrelated():
    days = market(60, 30)
    days[:28, :10] = np.nan
    days[15:28, 10:20] = np.nan
    matrix = whole(learn(days))
    for rows in (slice(0, 10), slice(10, 20)):
        assert matrix[rows, 20:].mean() == pytest.approx(matrix[20:40, 40:].mean(), abs=0.06)


def test_a_tickers_own_event_is_not_shared_with_the_market():
    days, variance = market(20, 20), np.ones(20)
    variance[0] = 16
    usual, earnings = whole(learn(days)), whole(learn(days, variance=variance))
    assert earnings[0, 0] == 16
    assert earnings[0, 1:].mean() < 1.5 * usual[0, 1:].mean()


def test_a_restored_model_goes_on_to_the_bit():
    days, first, second = market(50, 8), Correlations({}), Correlations({})
    days[:6, :3] = np.nan
    learn(days[:4], model=first)
    second.restore(unpack(pack(first.state()), dict))
    assert np.array_equal(whole(learn(days[4:], model=first)), whole(learn(days[4:], model=second)))


def test_five_banks_do_as_well_as_har_correlations():
    """With log-HAR variances, HAR correlations have a matrix QLIKE of 1.43, and a fading mean 1.57."""
    table, banks = pd.read_csv(shared("daily/banks_covariance.csv")), ["BAC", "C", "GS", "JPM", "WFC"]
    pairs = [f"{min(a, b)}_{max(a, b)}" for a in banks for b in banks]
    real, first = table[pairs].to_numpy().reshape(-1, 5, 5), int((table.date < "2020-07-01").sum())
    logs = pd.DataFrame(np.log(np.einsum("tii->ti", real)))
    terms = np.stack([logs * 0 + 1, *(logs.rolling(days).mean() for days in (1, 5, 22))], axis=2)
    variances = np.empty(logs.shape)
    for bank in range(5):
        slopes, squares, *_ = np.linalg.lstsq(terms[21 : first - 1, bank], logs[bank][22:first])
        variances[:, bank] = np.exp(terms[:, bank] @ slopes + squares[0] / (first - 22) / 2)
    model, symbols, losses = Correlations({}), np.array(banks, object), []
    for day in range(first - 100, len(real) - 1):
        root = np.linalg.cholesky(real[day]) / np.sqrt(np.diag(real[day]))[:, None]
        model.observe(symbols, Observations(root, np.ones(5)), np.full(5, np.nan))
        ratio = np.linalg.solve(whole(model.forecast(DATE, symbols, variances[day])), real[day + 1])
        losses.append(np.trace(ratio) - np.linalg.slogdet(ratio)[1] - 5)
    assert np.mean(losses[99:]) < 1.43
