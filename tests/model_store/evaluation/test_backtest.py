import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from jumpwatch.library.forecasting import backtest, fit
from model_store.evaluation.accuracy import coverage_tests
from stream.errors import InputError
from tests.model_store.measures import simulated, whole_days
from tests.support import cli, shared


def test_scores_match_a_direct_computation():
    frame = simulated(days=400)
    result = backtest(frame, ["log-har", "har"], window=100)
    assert result.first == frame.date[122].date()
    ours, plain = (rows.reset_index()[121:-1] for _, rows in result.forecasts.groupby("model", sort=False))
    y, before, f = frame.rv[122:].to_numpy(), frame.rv[121:-1].to_numpy(), ours.variance.to_numpy()
    loss, plain_loss = (y / v - np.log(y / v) - 1 for v in (f, plain.variance.to_numpy()))
    hac = {"cov_type": "HAC", "cov_kwds": {"maxlags": 5}}
    regression = sm.OLS(1e4 * y, sm.add_constant(1e4 * f)).fit(**hac)
    expected = {
        "n": 278,
        "qlike": loss.mean(),
        "qlike_ratio": loss.mean() / plain_loss.mean(),
        "bias": np.mean(y / f) - 1,
        "mse": np.mean((y - f) ** 2),
        "theil_u": np.sqrt(np.sum(((f - y) / before) ** 2) / np.sum((y / before - 1) ** 2)),
        "mz_alpha": regression.params[0] / 1e4,
        "mz_beta": regression.params[1],
        "mz_r_squared": regression.rsquared,
        "mz_p": regression.wald_test((np.eye(2), [0, 1]), scalar=True).pvalue,
        "dm_t": sm.OLS(loss - plain_loss, np.ones(len(y))).fit(**hac).tvalues[0],
        "coverage": np.mean((ours.lower <= y) & (y <= ours.upper)),
    }
    assert result.table.iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=1e-6, abs=0)


def test_an_average_is_scored_against_the_average():
    frame = simulated(days=80)
    found = backtest(frame, "har", horizon=5, target="average").forecasts
    assert found.actual[:75].to_numpy() == pytest.approx(frame.rv.rolling(5).mean()[5:].to_numpy())


def test_risk_is_scored_on_a_file_with_close_to_close_returns(tmp_path):
    frame = whole_days(6, 150).eval("ret_cc = ret + overnight_ret")[["symbol", "date", "rv", "ret_cc"]]
    frame.to_csv(tmp_path / "daily.csv")
    flags = "--window", 40, "--out", "f.csv", "--scores-out", "s.csv"
    assert "99% VaR breached" in cli("backtest", "daily.csv", *flags, cwd=tmp_path).stdout
    found = pd.read_csv(tmp_path / "f.csv", parse_dates=["date"]).merge(frame[6 * 62 :])
    variance, breached = found.close_to_close_variance, -found.ret_cc > found.value_at_risk_99
    expected = {
        "n_returns": 6 * 88,
        "close_to_close_qlike": np.mean(np.log(variance) + found.ret_cc**2 / variance),
        "breach_rate": breached.mean(),
        "shortfall_ratio": (-found.ret_cc / found.expected_shortfall_99)[breached].mean(),
    }
    assert pd.read_csv(tmp_path / "s.csv").iloc[0][list(expected)].to_dict() == pytest.approx(expected)


def test_a_file_without_such_returns_gets_no_risk_figures():
    result = backtest(simulated(days=30))
    assert result.forecasts.value_at_risk_99.isna().all() and not result.table.n_returns.any()


def test_the_jump_dummy_on_a_file_comes_from_a_test():
    frame = simulated(days=600).drop(columns="jump_variation")
    jumped = frame.bpv < 0.5 * frame.rv  # and the others lie within the test's noise
    frame["bpv"], frame["rq"] = (
        frame.rv * np.where(jumped | (frame.index % 9 == 0), 0.4, 0.95),
        frame.rv**2 / 9,
    )
    with pytest.raises(InputError, match=r"har-jump needs .* bns_p.* n_returns"):
        fit(frame, "har-jump")
    (tested,) = fit(frame.assign(n_returns=78), "har-jump")
    (told,) = fit(frame.assign(bns_p=np.where(frame.bpv < 0.5 * frame.rv, 0.001, 0.5)), "har-jump")
    pd.testing.assert_frame_equal(tested.coefficients, told.coefficients)
    assert np.isfinite(tested.coefficients.t["jump_day"])


def test_coverage_tests_are_the_likelihood_ratios():
    breaches = np.random.default_rng(0).random(500) < 0.13
    hits = breaches.sum()
    kupiec = stats.power_divergence([hits, 500 - hits], [50, 450], lambda_="log-likelihood")
    moves = pd.crosstab(breaches[:-1], breaches[1:])
    clustering = stats.chi2_contingency(moves, correction=False, lambda_="log-likelihood").statistic
    found = coverage_tests(breaches, 0.1)
    assert found.kupiec_p == pytest.approx(kupiec.pvalue)
    assert found.christoffersen_p == pytest.approx(stats.chi2.sf(kupiec.statistic + clustering, 2))


def test_the_command_compares_models_and_windows(tmp_path):
    simulated(2, 120).to_csv(tmp_path / "daily.csv")
    flags = "--model", "HAR-RV-J", "--model", "har-correlation", "--window", 40, "--window", 60
    shown = cli(
        "backtest", "daily.csv", *flags, "--out", "f.csv", "--scores-out", "s.csv", cwd=tmp_path
    ).stdout
    assert all(
        word in shown for word in ("QLIKE", "MSE", "Theil", "MZ", "DM", "MCS p", "Kupiec", "Christoffersen")
    )
    written = pd.read_csv(tmp_path / "f.csv")
    assert set(written.model) == {f"{m}@{w}" for m in ("har-j", "har-correlation") for w in (40, 60)}
    assert written.id.is_unique and len(pd.read_csv(tmp_path / "s.csv")) == 5
    assert "damage" in cli("backtest", "daily.csv", "--out", "daily.csv", status=2, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("name", "start", "plain", "target"),
    [("spx", "2004-04-16", 0.2565, 0.73), ("eurusd", "2012-02-14", 0.1507, 0.85)],
)
def test_auto_beats_plain_har_on_real_data(name, start, plain, target):
    table = backtest(shared(f"daily/{name}.csv"), window=1000, start=start).table.set_index("model")
    assert table.qlike["har"] == pytest.approx(plain, abs=5e-5)
    assert table.qlike_ratio["auto"] <= target
    assert table.coverage.between(0.87, 0.93).all()


def test_only_the_benchmark_falls_back_to_the_mean():
    frame = simulated(days=60)
    frame.loc[59, "rv"] *= 1e4
    result = backtest(frame, ["har", "twin = rv ~ rv[1, 5, 22]"], window=30, refit_every=10)
    plain, served = (result.forecasts.query("model == @name").iloc[-1] for name in ("har", "twin"))
    assert result.benchmark == "har on 30 days" and plain.variance == pytest.approx(frame.rv[22:52].mean())
    assert served.clipped and served.variance == pytest.approx(frame.rv[22:52].max())


@pytest.mark.parametrize("option", ["covariates", "panel", "weighting"])
def test_no_option_moves_the_benchmark(option):
    frame = simulated(2, 90)
    noise = pd.DataFrame({"date": frame.date.unique(), "x": np.random.default_rng(0).normal(size=90)})
    chosen = {option: {"covariates": noise, "panel": "market", "weighting": "wls"}[option]}
    plain = backtest(frame, "har", window=40).table.qlike.item()
    beside_another = backtest(frame, "log-har", window=40, **chosen).table.set_index("model").qlike
    beside_itself = backtest(frame, "har", window=40, **chosen).table.set_index("model").qlike
    assert beside_another["har"] == beside_itself["plain-har"] == plain != beside_itself["har"]
