"""The desk on forecasts of other measures, and on clipped ones."""

import pandas as pd
import pytest

from model_store.har.losses import qlike
from model_store.settings import ForecastSettings
from tests.consumers.outlets.support import Market, serving


def test_each_model_is_judged_against_its_own_measure_and_one_of_the_whole_variance_leads(tmp_path):
    forecast = ForecastSettings(("har", "calm = log(bpv) ~ log(bpv)"))
    with Market(tmp_path, 2, 5, forecast=forecast) as market, serving(tmp_path) as desk:
        market.outlets.append(desk)
        market.close_the_day()
        daily = pd.read_parquet(tmp_path / "daily")
        by_day = pd.DataFrame(desk.http.get("/view/models").json()["by_day"])
        history = desk.http.get("/view/history", params={"symbol": daily.symbol[0]}).json()
    pairs = pd.read_parquet(tmp_path / "forecasts").merge(daily, on=["symbol", "date"])
    losses = qlike(pairs.rv.where(pairs.model == "har", pairs.bpv), pairs.variance)
    assert by_day.qlike.tolist() == pytest.approx(losses.groupby([pairs.model, pairs.date]).mean().tolist())
    assert {(row["model"], row["clipped"]) for row in history["forecasts"]} == {("har", False)}
