import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels import PanelOLS

from jumpwatch.library.forecasting import fit
from model_store.har.family import MODELS
from stream.errors import InputError
from tests.model_store.measures import forecasts, har_columns, simulated
from tests.support import cli, shared


def by_the_papers(frame, name):
    """Each model's target and regressors, written out again with pandas."""
    form = name.split("-")[0] if name.startswith(("log-", "sqrt-")) else "level"
    log, g = form == "log", {"level": lambda v: v, "sqrt": np.sqrt, "log": np.log}[form]
    rv, jump, down, ret, co = frame.rv, frame.jump_variation, frame.rs_neg, frame.ret, frame.cojump_market
    signed, correlation = rv - 2 * down, frame.realized_correlation

    def means(values, form=g):
        return [form(values.rolling(span).mean()) for span in (1, 5, 22)]

    def beside(*extra, first=frame.bpv if log else rv):
        return [g(first), *extra, *means(rv)[1:]]

    jumps = means(jump, (lambda j: np.log(1 + 1e4 * j)) if log else g)
    size = np.log(1 + signed / rv) if log else signed
    terms = {
        "har": means(rv),
        "har-j": beside(jumps[0]),
        "har-j-total": [*means(rv), jumps[0]],
        "har-jump": beside(jump > 0),
        "har-jump-cojump-sector": beside(jump > 0, frame.cojump_sector != 0),
        "har-cj-continuous": means(rv - jump) + jumps,
        "har-cj": means(rv - jump) + jumps,
        "har-c": means(rv - jump),
        "har-rs": beside(g(down), first=rv - down),
        "har-rs-full": [term for pair in zip(means(rv - down), means(down), strict=True) for term in pair],
        "har-sj": beside(size, first=frame.bpv),
        "har-sj-split": beside(size * (signed > 0), size * (signed < 0), first=frame.bpv),
        "har-leverage": means(rv) + (means(ret, lambda r: r.clip(upper=0)) if log else [g(rv) * (ret < 0)]),
        "har-cojump": beside(co != 0),
        "har-cojump-sector": beside(frame.cojump_sector != 0),
        "har-cojump-signed": beside(co > 0, co < 0),
        "harq": [*means(rv), frame.rq**0.5 * (np.log(rv) / rv if log else rv)],
        "har-correlation": means(correlation, lambda c: c),
        "har-correlation-cojump": [*means(correlation, lambda c: c), co != 0],
    }[name.removeprefix(f"{form}-")]
    y = (correlation if "correlation" in name else g(rv - jump * ("continuous" in name))).shift(-1)
    return y[21:-1], sm.add_constant(np.column_stack(terms).astype(float)[21:-1])


def assert_same(estimate, coefficients, errors):
    assert estimate.coefficients.coefficient.to_numpy() == pytest.approx(np.asarray(coefficients), rel=1e-6)
    assert estimate.coefficients.std_error.to_numpy() == pytest.approx(np.asarray(errors), rel=1e-6)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "auto"])
def test_coefficients_and_errors_match_statsmodels(name):
    frame = simulated(days=400)
    (estimate,) = fit(frame, name, lags=7)
    expected = sm.OLS(*by_the_papers(frame, name)).fit(cov_type="HAC", cov_kwds={"maxlags": 7})
    assert_same(estimate, expected.params, expected.bse)
    assert (estimate.n, estimate.r_squared) == (expected.nobs, pytest.approx(expected.rsquared))


def test_weighted_fit_with_a_covariate_and_a_horizon_matches_statsmodels():
    frame = simulated(days=400)
    outside = pd.DataFrame({"date": frame.date, "note": "x", "vix": 20 + frame.ret.cumsum()})
    (estimate,) = fit(
        frame, weighting="wls", horizon=22, target="average", covariates=outside, covariate="log:vix"
    )
    x = sm.add_constant(har_columns(frame.rv).assign(vix=np.log(outside.vix)))[21:-22]
    y = frame.rv.rolling(22).mean().shift(-22)[21:-22]
    weights = 1 / sm.OLS(y, x).fit().fittedvalues.clip(lower=y.min())
    expected = sm.WLS(y, x, weights).fit(cov_type="HAC", cov_kwds={"maxlags": 42})
    assert_same(estimate, expected.params, expected.bse)


@pytest.mark.parametrize("weighting", ["ols", "equal-days"])
def test_unbalanced_sector_panels_match_linearmodels(weighting):
    frame = simulated(8, 200)
    frame = frame[frame.groupby("symbol").cumcount() >= 12 * frame.symbol.str[1:].astype(int)]
    sectors = {f"T{i:02}": "odd" if i % 2 else "even" for i in range(8)}
    settings = {"panel": "sector", "weighting": weighting}
    estimates = fit(frame, "log-har", sectors=sectors, lags=6, **settings)
    assert [estimate.name for estimate in estimates] == ["even", "odd"]
    for estimate in estimates:
        parts = {
            symbol: np.log(har_columns(rows.rv).shift().assign(y=rows.rv))
            for symbol, rows in frame.set_index("date").groupby("symbol")
            if sectors[symbol] == estimate.name
        }
        data = pd.concat(parts).dropna()
        weights = 1 / data.y.groupby("date").transform("size") if weighting == "equal-days" else None
        expected = PanelOLS(data.y, data.drop(columns="y"), entity_effects=True, weights=weights).fit(
            cov_type="kernel", bandwidth=6, debiased=False, auto_df=False, count_effects=False
        )
        assert_same(estimate, expected.params, expected.std_errors)


def test_a_live_panel_forecasts_as_the_fitted_one_however_it_is_cut_into_chunks(monkeypatch):
    monkeypatch.setattr("model_store.forecasting.shards.learner._CHUNK_CELLS", 200)
    frame, settings = simulated(7, 90), {"panel": "market", "weighting": "wls"}
    live = forecasts(frame, models=("sqrt-har",), refit_every=1, **settings).variance.tail(7)
    assert live.to_numpy() == pytest.approx(fit(frame, "sqrt-har", **settings)[0].forecasts.to_numpy())


def test_a_term_that_never_varies_has_no_error(caplog):
    frame = simulated().assign(cojump_market=0.0)
    table = fit(frame, "har-cojump")[0].coefficients
    assert table.coefficient["cojump"] == 0 and np.isnan(table.t["cojump"])
    pd.testing.assert_frame_equal(table.drop("cojump"), fit(frame, "har")[0].coefficients)
    assert len(caplog.records) == 1 and "har-cojump: for T00, the term cojump never varies" in caplog.text


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("rv ~ ret + rv + rs_pos + rs_neg", "the terms rv, rs_pos, rs_neg repeat one another"),
        ("rv ~ log(jump_variation)", "days are left out"),
        ("rv ~ jump_day", "most days count as jump days"),
    ],
)
def test_a_doubtful_term_gets_a_warning(model, message, caplog):
    frame = simulated()
    fit(frame.assign(jump_variation=(frame.rv - frame.bpv).clip(lower=0)), model)
    assert message in caplog.text


def test_a_fit_says_when_its_forecast_was_clipped():
    frame = simulated(2)
    frame.loc[len(frame) - 1, "rv"] *= 1e4
    calm, crashed = fit(frame, "rv ~ rv ** 2 + rv[5]")
    assert (calm.clipped, crashed.clipped) == ((), ("T01",))


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda f: f.drop(columns="rs_neg"), {"model": "har-rs"}, "har-rs needs the column rs_neg, which"),
        (lambda f: f.drop(columns="rq"), {"model": "HARQ"}, "needs the column rq"),
        (lambda f: f.drop(columns="rv"), {}, "no column rv"),
        (lambda f: f.drop(columns="date"), {}, "no 'date' column"),
        (lambda f: f.assign(rv=-f.rv), {}, "T00 on 2021-01-04: rv is -.* cannot be negative"),
        (lambda f: f.assign(rv="high"), {}, "column rv: 'high' in row 1"),
        (lambda f: f.assign(symbol="=1+1"), {}, "formula"),
        (lambda f: pd.concat([f, f[:1].assign(rv=1.0)]), {}, "2021-01-04: two different rows"),
        (lambda f: f[:25], {}, "Too few days"),
        (lambda f: f, {"symbols": "NOPE"}, "no ticker 'NOPE'"),
        (lambda f: f, {"panel": "sector"}, "--sectors"),
        (lambda f: f, {"colour": 1}, "no setting 'colour'"),
        (lambda f: f, {"covariates": pd.DataFrame({"date": ["1990-01-02"], "x": [1]})}, "no value for"),
    ],
)
def test_bad_input_is_named(change, arguments, message):
    with pytest.raises(InputError, match=message):
        fit(change(simulated()), **arguments)


def test_doubtful_input_gets_a_warning(caplog):
    frame = simulated(2).replace({"T01": "t00"})
    fit(frame.assign(rv=1e4 * frame.rv))
    assert "two tickers" in caplog.text and "daily variance in decimals" in caplog.text


def test_the_command_pools_tickers_that_are_too_young_alone(tmp_path):
    simulated(9, 26).to_csv(tmp_path / "daily.csv")
    assert "market (9 tickers" in cli("fit", tmp_path / "daily.csv", "--out", tmp_path / "fit.csv").stdout
    table = pd.read_csv(tmp_path / "fit.csv")
    assert table.term.tolist() == ["rv_d", "rv_w", "rv_m"]
    assert table.t.isna().all()  # four days cannot give a standard error


def test_row_order_and_repeated_rows_do_not_matter():
    frame = simulated(2)
    shuffled = pd.concat([frame, frame[:9]]).sample(frac=1, random_state=0)
    for one, other in zip(fit(frame), fit(shuffled), strict=True):
        pd.testing.assert_frame_equal(one.coefficients, other.coefficients)


def test_spy_gives_the_reference_fit():
    (estimate,) = fit(shared("daily/spy.csv"), "har")
    reference = [1.160001e-5, 0.295317, 0.281333, 0.147163]
    assert estimate.coefficients.coefficient.to_numpy() == pytest.approx(reference, rel=4e-6)
    assert estimate.forecasts["SPY"] == pytest.approx(1.988361e-5, rel=1e-6)


@pytest.mark.parametrize("form", ["", "log-"])
def test_bad_volatility_matters_more_on_spx(form):
    split, signed = (e.coefficients for e in fit(shared("daily/spx.csv"), [f"{form}har-rs", f"{form}har-sj"]))
    assert split.coefficient["rs_neg_d"] > 2 * abs(split.coefficient["rs_pos_d"])
    assert signed.t["signed_jump"] < -2
