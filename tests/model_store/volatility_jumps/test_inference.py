import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize

from jumpwatch import fit, jump_factor
from model_store.evaluation.jump_regressions import forgetful_filter
from model_store.volatility_jumps.estimate import estimate as maximize
from model_store.volatility_jumps.mixture import filtered
from stream.errors import InputError
from tests.model_store.volatility_jumps.simulation import simulate
from tests.support import cli


@pytest.fixture(scope="module")
def stressed():
    """Days whose jumps come with price jumps, an outside series that moves nothing, and their fit."""
    frame, rng = simulate(1200, 1, alpha=0.15, psi=0.5, beta=0.6, omega=0.02), np.random.default_rng(0)
    frame["jump_variation"] = 1e-6 * frame.jumps * rng.exponential(size=1200)
    covariates = pd.DataFrame({"date": frame.date, "x": rng.normal(size=1200)})
    return frame, covariates, fit(frame, "har-v-j", covariates=covariates, covariates_in=["mean", "size"])[0]


def test_likelihood_ratios_find_what_is_there_and_nothing_else(stressed):
    frame, covariates, estimate = stressed
    found = estimate.diagnostics
    assert (found.p_value[["no_garch", "constant_intensity"]] < 0.01).all()
    assert found.p_value["no_covariates"] > 0.05
    for test, places in (("no_covariates", "none"), ("no_covariates_in_size", "mean")):
        (smaller,) = fit(frame, "har-v-j", covariates=covariates, covariates_in=places)
        ratio = 2 * (estimate.log_likelihood - smaller.log_likelihood)
        degrees = len(estimate.coefficients) - len(smaller.coefficients)
        expected = [ratio, degrees, stats.chi2.sf(ratio, degrees)]
        assert found.loc[test].tolist() == pytest.approx(expected, abs=0.01)


def test_the_fit_without_garch_or_changing_intensity_is_that_of_a_plain_mixture():

    (fitted,) = fit(simulate(500), "har-v-j")
    names, sample, j = fitted.form.names, fitted.sample, np.arange(12)[:, None]
    ours = maximize(sample, zero=[names.index(name) for name in ("lambda_1", "psi", "alpha", "beta")])
    assert not ours[[-5, -4, -2, -1]].any()
    first_variance = filtered(sample, ours).garch_variance[0]

    def loss(p):
        size, intensity, spread, variance = p[5], *np.exp(p[6:])
        variances = np.r_[first_variance, np.full(len(sample) - 1, variance)] + j * spread
        normal = stats.norm.pdf(sample.x, sample.mean[:-1] @ p[:5] + j * size, np.sqrt(variances))
        return -np.log((stats.poisson.pmf(j, intensity) * normal).sum(axis=0)).sum()

    best = minimize(loss, [-1, 0.35, 0.35, 0.2, -0.1, 0.9, -2, -1.6, -2.3])
    assert filtered(sample, ours).log_likelihood == pytest.approx(-best.fun, abs=0.01)


@pytest.mark.long
def test_the_diagnostics_reject_a_true_null_seldom():
    frames = (
        simulate(1000, seed, alpha=0, beta=0, omega=0.1, lambda_0=0.13, lambda_1=0, psi=0)
        for seed in range(100)
    )
    rejected = np.mean([fit(frame, "har-v-j")[0].diagnostics.p_value < 0.05 for frame in frames], axis=0)
    assert (rejected < 0.09).all()


def test_ljung_box_is_the_sum_of_squared_autocorrelations(stressed):
    days = stressed[2].days[:-1]
    miss = (days.log_measure - days["mean"]).to_numpy()
    for test, values, lags in (("5", miss, 5), ("20", miss, 20), ("squares_5", miss**2 / days.variance, 5)):
        v, n = np.asarray(values - values.mean()), len(values)
        q = n * (n + 2) * sum((v[k:] @ v[:-k] / (v @ v)) ** 2 / (n - k) for k in range(1, lags + 1))
        found = stressed[2].diagnostics.loc[f"ljung_box_{test}"]
        assert found.tolist() == pytest.approx([q, lags, stats.chi2.sf(q, lags)])


def test_price_jumps_are_set_against_the_same_days_expected_jump(stressed):
    frame, _, estimate = stressed
    expected = np.corrcoef(estimate.days.expected_jump[:-1], frame.jump_variation[22:])[0, 1]
    assert estimate.price_jump_correlation == pytest.approx(expected) and expected > 0.1
    short = frame[:300].assign(range_bipower=frame.rv, realized_range=frame.rv + frame.jumps * 1e-5)
    found = fit(short, "har-v-j")[0].days.price_jump[:-1].to_numpy()
    assert found == pytest.approx(4 * np.log(2) * 1e-5 * short.jumps[22:].to_numpy())
    assert np.isnan(fit(frame[["date", "rv"]][:200], "har-v-j")[0].price_jump_correlation)


def test_a_tickers_regression_uses_its_own_series_of_the_day_before(stressed):
    estimate = stressed[2]
    change = estimate.days.expected_jump.diff().shift(-1)[:-2]
    noise = np.random.default_rng(0).normal(0, change.std(), len(change))
    own = pd.DataFrame({"symbol": "S1", "date": change.index, "x": change.to_numpy() + noise})
    found = estimate.on_covariates(pd.concat([own, own.assign(symbol="OTHER", x=noise)]))
    line = stats.linregress(own.x, change)
    assert found.coefficients.coefficient.tolist() == pytest.approx([line.intercept, line.slope])
    assert [found.r_squared, found.coefficients.partial_r_squared["x"]] == pytest.approx([line.rvalue**2] * 2)
    with pytest.raises(InputError, match=r"covers only 2\d of the days of S1"):
        estimate.on_covariates(own[:20])
    with pytest.raises(InputError, match="x never varies"):
        estimate.on_covariates(own.assign(x=1.0))
    with pytest.raises(InputError, match="--forgetting"):
        found.time_varying(0)


def test_drifting_coefficients_are_those_of_the_kalman_filter_and_follow_a_break():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(1500), rng.normal(20, 5, 1500)])
    y = np.where(np.arange(1500) < 700, 0, 0.3) * (x[:, 1] - 20) + rng.normal(size=1500)
    values, errors = forgetful_filter(y, x, 0.99)
    assert np.isnan(values[:49]).all()
    state, spread, variance = np.zeros(2), 1e7 * np.eye(2), y[:50].var()
    for t in range(1500):
        spread, miss = spread / 0.99, y[t] - x[t] @ state
        gain = spread @ x[t] / (variance + x[t] @ spread @ x[t])
        state, spread = state + gain * miss, spread - np.outer(gain, x[t] @ spread)
        spread, variance = (spread + spread.T) / 2, 0.98 * variance + 0.02 * miss**2 if t >= 50 else variance
    assert [*values[-1], *errors[-1]] == pytest.approx([*state, *np.sqrt(np.diag(spread))], rel=1e-5)
    assert (np.abs(values[49:700, 1]) < 1.96 * errors[49:700, 1]).mean() > 0.95
    assert values[1100:, 1] == pytest.approx(0.3, abs=0.05)


def test_a_series_that_has_not_moved_yet_has_no_coefficient():
    x = np.column_stack([np.ones(200), np.arange(200) >= 120])
    values, _ = forgetful_filter(np.random.default_rng(0).normal(size=200), x, 0.99)
    assert np.isnan(values[:120, 1]).all() and np.isfinite(values[120:]).all()


def test_the_command_prints_and_writes_what_python_gives(tmp_path):
    stress = np.sin(np.arange(400) / 20) + 1
    frame = pd.concat([simulate(400, seed, in_intensity=0.05 * stress) for seed in range(2)])
    frame.to_parquet(tmp_path / "daily.parquet")
    pd.DataFrame({"date": frame.date[:400], "stress": stress}).to_parquet(outside := tmp_path / "x.parquet")
    files = [f"--{name}-out={name}.csv" for name in ("days", "diagnostics", "regressions", "factor")]
    flags = "--model=HAR-V-J", "--covariates", outside, "--covariates-in=none", "--forgetting=0.98"
    shown = cli("fit", "daily.parquet", *flags, *files, cwd=tmp_path).stdout
    assert all(text in shown for text in ("no_garch", "price jumps", "lagged covariates", "time-varying"))
    estimates = fit(frame, "har-v-j")
    expected = {
        ("days", "expected_jump"): pd.concat([e.days for e in estimates]),
        ("diagnostics", "p_value"): pd.concat([e.diagnostics for e in estimates]),
        ("regressions", "t"): pd.concat([e.on_covariates(outside).coefficients for e in estimates]),
        ("factor", "std_error"): jump_factor(estimates, outside).time_varying(0.98),
    }
    for (name, column), table in expected.items():
        written = pd.read_csv(tmp_path / f"{name}.csv")[column].dropna()
        assert written.to_numpy() == pytest.approx(table[column].dropna().to_numpy())
    with pytest.raises(InputError, match="one estimate for each ticker"):
        jump_factor(2 * estimates)
    assert "add --model har-v-j" in cli("fit", "daily.parquet", files[1], status=2, cwd=tmp_path).stderr
