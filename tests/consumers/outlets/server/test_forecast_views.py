"""The desk on forecasts of other measures, and on clipped ones."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect

from consumers.outlets.report.page import report
from consumers.outlets.server.views import models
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


@pytest.mark.parametrize("target", ["day", "average"])
def test_a_store_alone_gives_the_monitors_scores_at_every_horizon(target, tmp_path):
    forecast = ForecastSettings(("har",), horizons=(1, 3), target=target)
    with Market(tmp_path, 2, 7, forecast=forecast) as market, serving(tmp_path) as desk:
        market.outlets.append(desk)
        market.close_the_day()
        live = desk.http.get("/view/models").json()["scores"]
    with serving(tmp_path) as desk:
        stored = desk.http.get("/view/models").json()["scores"]
    names = ["horizon", "n", "qlike", "bias", "coverage"]
    pd.testing.assert_frame_equal(pd.DataFrame(stored)[names], pd.DataFrame(live)[names])
    assert len(live) == 2


def test_the_models_page_says_how_much_it_shows_and_what_failed(desks, page, tmp_path, monkeypatch):
    with Market(tmp_path, 2, 7, forecast=ForecastSettings(refit_every=1)) as market:
        market.close_the_day()
    versions = models.list_versions(tmp_path)
    versions.insert(0, replace(versions[0], id="older", diagnostics={"failed": 2.0}))
    monkeypatch.setattr(models, "list_versions", lambda store: versions)
    monkeypatch.setattr(models, "SCORED_DAYS", 3)
    monkeypatch.setattr(models, "_VERSIONS_SHOWN", 1)
    page.goto(f"{desks(serving(tmp_path, mode='stored')).url}/?view=models")
    for words in ("last 3 days", "2 failed fits in 1 version", f"The newest 1 of {len(versions)}"):
        expect(page.locator("main")).to_contain_text(words)
    expect(page.locator(".scores td").nth(5)).to_have_text("6")
    expect(page.locator("tr", has_text="auto-h1-")).to_contain_text(f"{versions[-1].date:%b %Y}")
