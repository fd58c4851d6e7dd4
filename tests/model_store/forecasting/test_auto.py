"""What `auto` has learned to read, and what it owes to versions from before."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from jumpwatch.library.forecasting import backtest
from model_store.forecasting.forecaster import Forecaster
from model_store.har.auto import AUTO, FURTHER_TERMS
from model_store.har.family import MODELS
from model_store.har.losses import qlike
from model_store.settings import ForecastSettings
from stream.support.codec import pack, unpack
from tests.model_store.measures import forecasts, scored, simulated, steps, whole_days

FURTHER = {term.name for term in FURTHER_TERMS}
EARLIER = replace(AUTO, terms=tuple(term for term in AUTO.terms if term.name not in FURTHER))


@pytest.mark.parametrize("column", ["closing_range", "late_turnover", "day_range", "absolute_vol"])
def test_a_column_that_foretells_the_next_day_is_used(column):
    frame = whole_days(12, 120)
    surprise = (frame.rv / frame.expected).groupby(frame.symbol).shift(-1).fillna(1)
    told = frame.assign(**{column: frame[column] * surprise})
    without, given = (scored(frame, steps(days)).tail(12 * 40) for days in (frame, told))
    assert qlike(given.rv, given.variance).mean() < 0.8 * qlike(without.rv, without.variance).mean()


def test_a_lone_series_without_the_further_columns_is_forecast_as_before(monkeypatch):
    frame = simulated(days=150)
    now = forecasts(frame).variance
    monkeypatch.setitem(MODELS, "auto", EARLIER)
    assert now.to_numpy() == pytest.approx(forecasts(frame).variance.to_numpy(), rel=1e-5)


def test_a_version_and_a_state_from_before_the_further_terms_still_serve(monkeypatch):
    frame, settings = whole_days(4, 80), ForecastSettings(window=40)
    with monkeypatch.context() as patch:
        patch.setitem(MODELS, "auto", EARLIER)
        old = Forecaster(settings, {})
        version = [version for step in steps(frame[:240], old) for version in step.versions][-2]
    state = unpack(pack(old.state()), dict) | {"format": 1}
    del state["whole_day"], state["lines"][0]["risk"]
    new = Forecaster(settings, {})
    new.restore(state)
    old.pin([version])
    new.pin([version])
    expected, found = (forecasts(frame[240:280], forecaster) for forecaster in (old, new))
    assert version.source == "own" and set(found.model_version) == {version.id}
    assert found.variance.to_numpy() == pytest.approx(expected.variance.to_numpy(), rel=1e-12)
    assert found.value_at_risk_99.notna().all()
    new.pin([])
    assert set(list(steps(frame[280:], new))[-1].rows[0].columns["source"]) == {"own"}


def test_the_interval_holds_far_ahead_from_the_first_full_window():
    rng, days, tickers = np.random.default_rng(0), 520, 60
    level = pd.DataFrame(rng.normal(size=(days + 200, tickers))).ewm(halflife=20).mean().to_numpy()[200:]
    frame = simulated(tickers, days)[["symbol", "date"]]
    frame["rv"] = 1e-4 * np.exp(5 * level + rng.normal(0, 0.4, level.shape)).ravel()
    settings = {"horizon": 22, "target": "average", "window": 250, "refit_every": 20}
    table = backtest(frame, ["auto", "log-har"], **settings).table.set_index("model")
    assert table.coverage[["auto", "log-har"]].between(0.87, 0.94).all()
