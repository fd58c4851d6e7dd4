import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jumpwatch
from model_store.har.formula import as_formula, read_formula
from model_store.settings import ForecastSettings
from stream.errors import InputError
from tests.model_store.measures import forecasts, simulated


def test_a_declared_model_matches_statsmodels():
    frame = simulated(days=400).rename(columns={"late_rv": "My Own"})
    terms = "log(bpv) + log(rv[2:5, 66]) + log(rv)[10] + (ret < 0) * sqrt(rq) / rv + log(1 + 1e+4 * my_own)"
    (estimate,) = jumpwatch.fit(frame, f"log(rv) ~ {terms} + max(-ret[5], 0) ** 2", lags=7)
    rv, ret = frame.rv, frame.ret
    columns = [
        np.log(frame.bpv), np.log(rv.shift().rolling(4).mean()), np.log(rv.rolling(66).mean()),
        np.log(rv).rolling(10).mean(), (ret < 0) * frame.rq**0.5 / rv, np.log1p(1e4 * frame["My Own"]),
        ret.rolling(5).mean().clip(upper=0) ** 2,
    ]  # fmt: skip
    x = sm.add_constant(np.column_stack(columns))
    expected = sm.OLS(np.log(rv).to_numpy()[66:], x[65:-1]).fit(cov_type="HAC", cov_kwds={"maxlags": 7})
    assert estimate.coefficients.coefficient.to_numpy() == pytest.approx(expected.params, rel=1e-6)
    assert estimate.coefficients.std_error.to_numpy() == pytest.approx(expected.bse, rel=1e-6)
    assert estimate.forecasts.item() == pytest.approx(np.exp(x[-1] @ expected.params + expected.scale / 2))


def test_a_declared_twin_of_a_model_is_served_as_it_is():
    frame, twin = simulated(2, 70), "twin: sqrt(rv) ~ sqrt(rv[1,5,22])"
    found = forecasts(frame, models=("sqrt-har", twin), window=30).drop(columns=["id", "model_version"])
    ours, theirs = (part.drop(columns="model").reset_index(drop=True) for _, part in found.groupby("model"))
    pd.testing.assert_frame_equal(ours, theirs)
    assert set(ours.source) == {"prior", "pooled", "own"}


def test_another_target_is_forecast_and_scored_as_itself_from_the_first_day():
    frame = simulated(2, 70)
    frame["tenth"] = frame.rv / 10
    result = jumpwatch.backtest(frame, ["log-har", "log(tenth) ~ log(tenth[1, 5, 22])"], window=30)
    whole, tenth = (result.forecasts.query("model == @name") for name in ("log-har", "custom"))
    assert tenth.variance.to_numpy() == pytest.approx(whole.variance.to_numpy() / 10, rel=1e-4)
    assert set(tenth.measure) == {"tenth"} and whole.measure.isna().all()
    table = result.table.set_index("model")
    assert table.qlike["custom"] == pytest.approx(table.qlike["log-har"], rel=1e-3)
    assert table.target["custom"] == "tenth" and np.isnan(table.qlike_ratio["custom"])


@pytest.mark.parametrize(
    "text", ["a: RV~rv[1,5]+(rv+bpv-ret)*1e+20+(rv+bpv)[1:3]", "log( rv )~(rv+ret-bpv)+\n(ret<0)+-ret[2:2]"]
)
def test_the_stored_spelling_reads_as_itself(text):
    stored = as_formula(read_formula(text))
    assert as_formula(read_formula(stored)) == stored
    assert len(read_formula(stored).terms) == len(read_formula(text).terms) > 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rv ~", "write it like"),
        ("rv ~ rv +", "no term beside"),
        ("rv ~ log(rv", "Check its brackets"),
        ("rv ~ rv bpv", "put . between"),
        ("rv ~ rv.real", "not allowed"),
        ("rv ~ exp(rv)", "functions log, sqrt"),
        ("rv ~ max(rv)", "two values"),
        ("rv ~ 1 + rv", "constant is always there"),
        ("rv ~ rv[0]", "hold days"),
        ("rv ~ rv[5:2]", "hold days"),
        ("rv ~ rv[300]", "more than 252 days"),
        ("rv ~ rv + rv[1]", "rv twice"),
        ("rv ~ date", "not a measure"),
        ("rv ~ " + "*".join(["rv[1,2,3]"] * 15), "more than 40 terms"),
        ("rv ~ " + "*".join(["rv"] * 60), "longer than 200"),
        ("rv ~ rv # and + bpv", "comment"),
        ("correlation:SPY ~ rv", "--measure correlation:TICKER"),
        ("ret ~ rv", "cannot be forecast"),
        ("exp(rv) ~ rv", "left of ~"),
        ("log(realized_correlation) ~ rv", "no log"),
        ("a/b = rv ~ rv", "its name"),
        ("HAR_RV = rv ~ rv", "is taken"),
    ],
)
def test_a_bad_formula_is_named(text, message):
    with pytest.raises(InputError, match=message):
        ForecastSettings((text,))


def test_declarations_are_chosen_by_name(caplog):
    declared = ("mine = rv ~ rv", "yours = rv ~ bpv")
    assert ForecastSettings(("Yours",), declarations=declared).declarations == declared[1:]
    with pytest.raises(InputError, match="Did you mean mine"):
        ForecastSettings(("mien",), declarations=declared)
    with pytest.raises(InputError, match="Two models are named 'custom'"):
        ForecastSettings(("rv ~ rv", "rv ~ bpv"))
    assert jumpwatch.fit(simulated(), "mine", declare={"mine": "rv ~ bpv"}, measure=None)[0].model == "mine"
    assert not caplog.text
    ForecastSettings(declarations=declared)
    assert "--model NAME" in caplog.text


@pytest.mark.parametrize("target", ["rv", "sqrt(rv)", "log(rv)"])
def test_the_starter_serves_on_a_day_when_a_term_is_unknown(target):
    frame = simulated(days=60)
    frame.loc[59, "bpv"] = 0
    found = forecasts(frame, models=(f"{target} ~ log(bpv)",), window=30)
    assert found.source[-2:].tolist() == ["own", "prior"]


def test_a_column_of_the_users_own_scales_as_a_variance_where_it_is_forecast():
    frame = simulated(days=80).assign(day_share=lambda f: np.where(f.index // 10 % 2, 0.95, 1.0))
    frame = frame.assign(mine=frame.rv)
    usual, own = (jumpwatch.fit(frame, f"log({c}) ~ log({c}[1, 5])")[0] for c in ("rv", "mine"))
    assert own.coefficients.coefficient.tolist() == pytest.approx(usual.coefficients.coefficient.tolist())
