import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS

from jumpwatch import backtest
from model_store.evaluation.confidence_set import confidence_set
from tests.model_store.measures import simulated


def by_arch(losses):
    found = MCS(losses, 0.1, reps=5000, method="R", seed=0)
    found.compute()
    return found.pvalues["Pvalue"].sort_index().to_numpy()


def test_p_values_match_arch():
    shocks = np.random.default_rng(0).normal(size=(404, 6)) * [1, 1, 2, 1, 0.5, 1]
    losses = pd.DataFrame(shocks).rolling(5).mean()[4:].to_numpy() + np.array([0, 0.05, 0.2, 0.1, 0.15, 0.6])
    found = confidence_set(losses, np.arange(400))
    assert found == pytest.approx(by_arch(losses), abs=0.025)
    assert found.max() == 1 and found[-1] < 0.01 and ((found > 0.05) & (found < 0.95)).sum() >= 2


def test_a_backtest_judges_every_model_and_window_by_its_days_losses():
    frame = simulated(3, 220)
    result = backtest(frame, ["log-har", "har"], window=[40, 80], refit_every=20)
    scored = result.forecasts.dropna(subset="actual").query("date >= @result.first")
    ratio = scored.actual / scored.variance
    daily = scored.assign(loss=ratio - np.log(ratio) - 1).pivot_table("loss", "date", ["model", "window"])
    found = result.table.set_index(["model", "window"]).mcs_p[daily.columns]
    assert found.to_numpy() == pytest.approx(by_arch(daily.to_numpy()), abs=0.025)


def test_twins_stay_together_and_too_little_gives_nothing():
    losses = np.random.default_rng(0).exponential(size=(100, 2)) + np.array([0, 1])
    twins = np.column_stack([losses, losses * (1 + 1e-15), losses[:, 0] + 0.01])
    assert confidence_set(twins, np.arange(100)) == pytest.approx([1, 0, 1, 0, 0], abs=0.001)
    assert np.isnan(confidence_set(losses, np.arange(100) // 10)).all()
    assert np.isnan(confidence_set(losses[:, :1], np.arange(100))).all()
