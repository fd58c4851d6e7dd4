import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.optimize import approx_fprime

from jumpwatch import fit, jump_factor
from model_store.volatility_jumps.mixture import Mixture, filtered, score
from model_store.volatility_jumps.sample import Sample
from stream.errors import InputError
from tests.model_store.measures import forecasts
from tests.model_store.volatility_jumps.simulation import TRUTH, posterior, simulate
from tests.support import shared


def test_known_parameters_are_recovered():
    frame = simulate(6000)
    (estimate,) = fit(frame, "har-v-j")
    table = estimate.coefficients
    assert (abs(table.coefficient - pd.Series(TRUTH)) < 3 * table.std_error).all()
    assert table.std_error["zeta_0"] < 0.15 and table.std_error["lambda_1"] < 0.08
    days, jumped = estimate.days[:-1], frame.jumps[22:].to_numpy() > 0
    assert days.jump_probability.mean() == pytest.approx(jumped.mean(), abs=0.04)
    assert days.jump_probability_after[jumped].mean() > 5 * days.jump_probability_after[~jumped].mean()
    assert stats.kstest(days["tail"], "uniform").pvalue > 0.05
    assert estimate.tail_coverage().kupiec_p > 0.05 > estimate.tail_coverage(gaussian=True).kupiec_p


def test_a_covariate_and_its_break_are_recovered():
    outside = np.random.default_rng(5).normal(size=2000)
    frame = simulate(2000, in_mean=outside * np.where(np.arange(2000) < 999, 0.1, 0.3))
    covariates = pd.DataFrame({"date": frame.date, "x": outside})
    (estimate,) = fit(
        frame, "har-v-j", covariates=covariates, covariates_in="mean", break_date=frame.date[1000].date()
    )
    found = estimate.coefficients.loc[["phi[x]", "phi[x]_after_break"]]
    assert (abs(found.coefficient - [0.1, 0.2]) < 3 * found.std_error).all() and (found.t > 4).all()
    with pytest.raises(InputError, match="inside S0's sample"):
        fit(frame, "har-v-j", covariates=covariates, break_date="1999-01-01")


def test_a_covariate_in_the_jumps_variance_is_recovered():
    outside = np.random.default_rng(5).uniform(size=3000)
    frame = simulate(3000, in_variance=1.5 * outside)
    covariates = pd.DataFrame({"date": frame.date, "x": outside})
    (estimate,) = fit(frame, "har-v-j", covariates=covariates, covariates_in="variance")
    found = estimate.coefficients.loc[["eta_0", "eta[x]"]]
    assert (abs(found.coefficient - [0.2, 1.5]) < 3 * found.std_error).all() and found.t["eta[x]"] > 3
    assert estimate.diagnostics.p_value["no_covariates"] < 0.001


def test_the_gradient_and_the_first_density_are_right():
    rng = np.random.default_rng(0)
    block = np.column_stack([np.ones(201), rng.uniform(size=201)])
    sample = Sample("rv", np.arange(201), rng.standard_t(4, 200) / 2, np.ones(200), *[block] * 4)
    parameters = np.array([0.1, -0.2, 0.5, 0.2, 0.02, 0.03, 0.2, -0.25, 0.8, 0.3, 0.02, 0.1, 0.7])
    numeric = approx_fprime(parameters, lambda at: score(sample, at)[0], 1e-8)
    assert score(sample, parameters)[1] == pytest.approx(numeric, rel=1e-4)
    m = filtered(sample, parameters)
    days = zip(sample.x - m.centre[:-1], m.intensity, m.garch_variance, m.size, m.size_variance, strict=False)
    assert m.log_likelihood == pytest.approx(sum(np.log(posterior(*day).sum()) for day in days))


def test_moments_and_tail_match_simulation():
    rng = np.random.default_rng(0)
    jumps = rng.poisson(0.4, 2_000_000)
    x = rng.normal(-1 + 0.6 * jumps, np.sqrt(0.1 + 0.2 * jumps))
    m = Mixture(*np.array([[-1], [0.1], [0.4], [0.6], [0.2]]), np.empty(1), 0.0)
    found = (
        m.mean,
        m.variance,
        m.skewness,
        m.kurtosis,
        m.expected_measure,
        m.chance_above(0.5),
        m.jump_probability,
    )
    kurtosis = stats.kurtosis(x, fisher=False)
    expected = (
        x.mean(),
        x.var(),
        stats.skew(x),
        kurtosis,
        np.exp(x).mean(),
        (x > 0.5).mean(),
        (jumps > 0).mean(),
    )
    assert np.concatenate(found) == pytest.approx(expected, rel=0.01)


def test_the_common_factor_finds_what_drives_all_intensities():
    stress = (np.sin(np.arange(1200) / 40) > 0.5) * 1.0
    frame = pd.concat([simulate(1200, seed, in_intensity=0.1 * stress) for seed in range(4)])
    covariates = pd.DataFrame({"date": frame.date[:1200], "stress": stress})
    estimates = fit(frame, "har-v-j", covariates=covariates, covariates_in="intensity")
    found = jump_factor(estimates, covariates, "change:stress")
    assert found.explained > 0.45 and (found.loadings > 0).all()  # unrelated tickers would give 1/4
    assert np.corrcoef(found.factor, stress[22:])[0, 1] > 0.7
    x = sm.add_constant(np.diff(stress)[21:-1])
    expected = sm.OLS(np.diff(found.factor), x).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    assert found.coefficients.t.to_numpy() == pytest.approx(expected.tvalues)
    assert found.coefficients.t["change:stress"] > 3


def test_live_probabilities_are_on_the_next_days_rows_and_hold():
    frame = simulate(900)
    found = forecasts(frame, volatility_jumps=True, horizons=(1, 5), refit_every=50, exceed_vol=0.3)
    assert set(found.model) == {"auto"} and found.query("horizon == 5").jump_probability.isna().all()
    assert found.jump_probability[:100].isna().all()
    ahead = found.query("horizon == 1").reset_index()[300:-1]
    exceeded = frame.rv.shift(-1)[300:-1] > 0.3**2 / 252
    assert ahead.exceed_probability.mean() == pytest.approx(exceeded.mean(), abs=0.03)
    assert np.corrcoef(ahead.exceed_probability, exceeded)[0, 1] > 0.3
    assert np.corrcoef(ahead.jump_probability_after, frame.jumps[300:-1] > 0)[0, 1] > 0.5


def test_vix_improves_the_fit_on_spx():
    spx, vix = shared("daily/spx.csv"), shared("daily/vix.csv")
    (plain,), (informed,) = fit(spx, "har-v-j", window=1500), fit(spx, "har-v-j", window=1500, covariates=vix)
    assert informed.log_likelihood > plain.log_likelihood + 10 > plain.gaussian_log_likelihood + 20
    assert {"phi[vix]", "zeta[vix]", "beta[vix]"} < set(informed.coefficients.index)
