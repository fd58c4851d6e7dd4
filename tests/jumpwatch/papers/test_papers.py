"""Each recipe against a regression written out here from its paper."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jumpwatch
from jumpwatch.papers.recipe import Finding
from jumpwatch.papers.replication import beside_published
from tests.model_store.measures import har_columns, simulated
from tests.support import cli, shared


def measured(tickers, days):
    frame, rng = simulated(tickers, days).drop(columns="jump_variation"), np.random.default_rng(1)
    return frame.assign(
        skip_bipower=frame.rv * rng.uniform(0.5, 1, len(frame)), bns_p=rng.random(len(frame)) ** 2
    )


def ours(replication, table, row=""):
    found = replication.table
    return found[(found.table == table) & (found.row == row)].set_index("term").ours


def slopes(y, terms):
    return sm.OLS(y, sm.add_constant(pd.DataFrame(terms)), missing="drop").fit().params[1:].tolist()


def test_thoma_takes_skip_one_bipower_a_test_at_five_percent_and_jumps_in_decimals():
    frame = measured(1, 200)
    found, past, jumped = jumpwatch.paper("Thoma", frame), np.log(har_columns(frame.rv)), frame.bns_p < 0.05
    for table, jumps in {
        "6.2": np.log1p(jumped * (frame.rv - frame.skip_bipower)),
        "6.3": 1.0 * jumped,
    }.items():
        terms = {"c": np.log(frame.skip_bipower), "j": jumps, "w": past.rv_w, "m": past.rv_m}
        assert ours(found, table).tolist() == pytest.approx(slopes(np.log(frame.rv).shift(-1), terms), 1e-6)
    assert ours(found, "5.3").jump_days == pytest.approx(jumped.mean())
    without = jumpwatch.paper("thoma", frame.drop(columns="skip_bipower"))
    assert set(without.table.table) == {"6.1", "6.4"} and "--extra skip_bipower" in repr(without)


def test_liptak_standardizes_and_forecasts_the_last_year_from_one_fit():
    frame = measured(1, 1100)
    found, rv = jumpwatch.paper("Lipták", frame), frame.rv / frame.rv.std()
    jumps = (frame.bns_p < 0.01) * (rv - frame.skip_bipower / frame.skip_bipower.std()).clip(lower=0)
    terms = pd.concat([np.log(har_columns(rv - jumps)), np.log1p(har_columns(jumps)).add_prefix("j")], axis=1)
    y, x = np.log(rv).shift(-1), sm.add_constant(terms)
    assert ours(found, "5.1", "har-cj, logs")[:6].tolist() == pytest.approx(slopes(y, terms), 1e-6)
    errors = [
        (y - sm.OLS(y[first:849], x[first:849]).fit().predict(x))[849:].pow(2).mean() for first in (599, 21)
    ]
    assert ours(found, "5.7", "har-cj, logs").mse_one_year == pytest.approx(errors[0] / errors[1])


def test_patton_and_sheppard_give_tables_and_figures_by_horizon(tmp_path):
    frame = measured(1, 60)
    frame.to_csv(tmp_path / "daily.csv")
    flags = "--figures", tmp_path / "slopes.html", "--out", tmp_path / "out.csv", "--table", 2
    shown = cli("paper", "patton-sheppard", tmp_path / "daily.csv", *flags).stdout
    assert "Table 2." in shown and "Table 1." not in shown and "horizons beyond 8" in shown
    past = har_columns(frame.rv)
    terms = {"up": frame.rv - frame.rs_neg, "down": frame.rs_neg, "w": past.rv_w, "m": past.rv_m}
    written = pd.read_csv(tmp_path / "out.csv").query("table == 2 and row == 'SPDR, levels, h=5'")
    assert written.ours.tolist() == pytest.approx(slopes(frame.rv.shift(-5), terms), 1e-6)
    assert written.published.tolist() == [-0.167, 0.391, 0.35, 0.311]
    page = (tmp_path / "slopes.html").read_text()
    assert page.count("<svg") == 6 and f"day 5\nOurs: {written.ours.iloc[1]:.3f}".replace("-", "−") in page


def test_the_survey_starts_from_prices():
    bars = jumpwatch.simulate(2, 3, seed=1, missing=0).bars
    prices = bars.pivot(index="timestamp", columns="symbol", values="close")
    found = jumpwatch.paper("survey", prices)
    assert set(found.table.table) == {"1", "6", "7", "10"}
    assert "bpv" in found.disagreements.term.tolist()  # the survey's is halved
    with pytest.raises(jumpwatch.InputError, match="The papers are"):
        jumpwatch.paper("corsi", prices)


def test_diebold_mariano_finds_where_a_covariate_belongs():
    rng, dates = np.random.default_rng(2), pd.bdate_range("2022-01-03", periods=300)
    stress = pd.DataFrame({"date": dates, "stress": rng.normal(size=300)})
    log_rv = -9 + 0.8 * stress.stress.shift(fill_value=0) + rng.normal(0, 0.3, 300)
    found = jumpwatch.paper("caporin", pd.DataFrame({"date": dates, "rv": np.exp(log_rv)}), covariates=stress)
    assert ours(found, "9", "median").diebold_mariano < -1 and set(found.table.table) == {"3", "4", "9"}


@pytest.mark.parametrize(
    ("value", "error", "verdict"),
    [
        (0.08, 0.01, "agrees"),
        (0.05, 0.01, "lower"),
        (0.05, 0.05, "not significant here"),
        (-0.022, 0.022, "opposite sign, not significant"),
        (-0.1, 0.02, "opposite sign"),
    ],
)
def test_verdicts(value, error, verdict):
    (row,) = beside_published("thoma", [Finding("6.3", "", "jump_day", value, error, True)]).itertuples()
    assert (row.published, row.verdict) == (0.083, verdict)


@pytest.mark.long
def test_thomas_main_result_holds_on_real_bars():
    found = jumpwatch.paper("thoma", shared("bars/us_large_2019_2020.parquet")).table.set_index(
        ["table", "term"]
    )
    assert found.t["6.3", "jump_day"] > 2 and found.ours["6.2", "jump_d"] > 0
