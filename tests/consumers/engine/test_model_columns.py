import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jumpwatch
from stream.errors import InputError, StoreError
from tests.model_store.measures import har_columns
from tests.support import cli

MINE = "mine = log(rv) ~ log(average_bipower[1, 5]) + jump_day"


@pytest.fixture(scope="module")
def bars():
    return jumpwatch.simulate(2, 52, 1, missing=0, jump_rate=0.4).bars


@pytest.fixture(scope="module")
def store(bars, tmp_path_factory):
    """Stopped in the middle of a day, and continued without its settings."""
    path = tmp_path_factory.mktemp("declared") / "store"
    jumpwatch.replay(bars[bars.timestamp < "2025-03-13 17:00Z"], store=path, **settings(bars))
    jumpwatch.replay(bars, store=path)
    return path


def settings(bars):
    models = ["mine", "log-har-cj-continuous", "har-correlation"]
    measures = ["realized_kernel", f"correlation:{bars.symbol.min()}"]
    return {"model": models, "declare": MINE, "measure": measures, "window": 30}


def test_declared_models_and_measures_outlive_a_restart_and_a_backtest_repeats_them(bars, store):
    stored = jumpwatch.read_store(store).forecasts
    pd.testing.assert_frame_equal(
        stored, jumpwatch.replay(bars, **settings(bars)).forecasts, check_exact=True
    )
    own = stored[stored.source == "own"]
    assert dict(zip(own.model, own.measure, strict=True)) == {
        "mine": "realized_kernel",
        "log-har-cj-continuous": "continuous",
        "har-correlation": f"correlation:{bars.symbol.min()}",
    }
    again = jumpwatch.backtest(store).as_stored().sort_values("id", ignore_index=True)
    stored = stored.sort_values("id", ignore_index=True)
    pd.testing.assert_frame_equal(again, stored, check_exact=True, check_like=True)


def test_a_store_refuses_another_formula_under_the_same_name(bars, store):
    with pytest.raises(StoreError, match="made with --declare mine = log"):
        jumpwatch.replay(bars, store=store, declare={"mine": "rv ~ rv"})


def test_the_pairs_correlation_is_fitted_as_statsmodels_fits_it_from_the_bars(bars, store, caplog):
    prices = bars.pivot(index="timestamp", columns="symbol", values=["open", "close"])

    def correlation(day):
        returns = np.diff(np.log(np.r_[day.open[:1], day.close[4::5]]), axis=0)
        return returns.prod(axis=1).sum() / np.sqrt((returns**2).sum(axis=0).prod())

    series = prices.groupby(prices.index.date).apply(correlation)
    expected = sm.OLS(series.to_numpy()[22:], sm.add_constant(har_columns(series).to_numpy()[21:-1])).fit()
    (estimate,) = jumpwatch.fit(store, "har-correlation", measure=f"correlation:{bars.symbol.min()}")
    assert estimate.coefficients.coefficient.to_numpy() == pytest.approx(expected.params, rel=1e-4)
    assert not caplog.text


def test_the_command_line_knows_a_stores_model_and_one_from_the_settings_file(store, tmp_path):
    (tmp_path / "a.toml").write_text('model = ["mine", "yours"]\n[declare]\nyours = "rv ~ medrv[5]"\n')
    done = cli("fit", store, "--config", "a.toml", "--by-year", "--out", "fit.csv", cwd=tmp_path)
    assert "log(average_bipower[5])" in done.stdout and "medrv[5]" in done.stdout
    assert set(pd.read_csv(tmp_path / "fit.csv").year) == {2025}


def test_a_column_that_bars_cannot_give_is_refused_at_the_start():
    with pytest.raises(InputError, match="Did you mean realized_kernel"):
        jumpwatch.Monitor(model="rv ~ realised_kernel")
