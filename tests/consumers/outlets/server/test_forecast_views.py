"""The desk on forecasts of other measures, and on clipped ones."""

import re

import pandas as pd
import pytest

from consumers.outlets.report.page import report
from jumpwatch.library.forecasting import backtest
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


def test_the_monitor_the_dashboard_the_backtest_and_the_report_give_the_same_scores(tmp_path):
    with Market(tmp_path, 3, 6) as market, serving(tmp_path) as desk:
        market.outlets.append(desk)
        market.close_the_day()
        (live,) = desk.http.get("/view/models").json()["scores"]
    with serving(tmp_path) as desk:
        (stored,) = desk.http.get("/view/models").json()["scores"]
    walked = backtest(tmp_path).table.set_index("model").loc["auto"]
    for name in ("n", "qlike", "bias", "coverage", "close_to_close_bias", "breach_rate"):
        assert [stored[name], walked[name]] == pytest.approx([live[name]] * 2), name
    cells = re.findall(r"<td[^>]*>([^<]*)", report(tmp_path).split("Accuracy")[1])
    assert cells[2:4] == [f"{live['qlike']:.4f}", f"{live['bias']:+.1%}".replace("-", "−")]
