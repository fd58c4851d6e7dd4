import subprocess
import threading
from collections import Counter

import pandas as pd
import pytest

from consumers.outlets.messages.outlet import Alerts
from consumers.outlets.messages.settings import AlertSettings
from stream.bars import Rejected
from stream.calendars.calendar import Calendar
from stream.feeds.status import FeedStatus
from tests.consumers.outlets.made_up import early, early_cojump, early_id, gap, stamp, withdrawal
from tests.consumers.outlets.support import HOSTILE, jump, scrape, serving, trading, update
from tests.support import program


def total(samples, name):
    return sum(value for key, value in samples.items() if key[0] == name)


def exported(desk):
    return {key[1] for key in scrape(desk) if key[0] == "ticker_jumps"}


def test_metrics_agree_with_the_store_and_pass_promtool(tmp_path):
    with trading(tmp_path, rename=HOSTILE) as (market, desk):
        Alerts(AlertSettings(alert_file=tmp_path / "a"), Calendar(), tmp_path, {}, registry=desk.registry)
        midday, text = scrape(desk), desk.http.get("/metrics").text
        market.close_the_day()
        samples = scrape(desk)
    assert total(samples, "bars_total") == sum(len(day.bars) for day in market.days)
    for name in ("jumps", "cojumps"):
        assert total(samples, f"{name}_total") == len(pd.read_parquet(tmp_path / name)) > 0
    daily, forecasts = (pd.read_parquet(tmp_path / name).groupby("symbol") for name in ("daily", "forecasts"))
    for symbol in HOSTILE:
        assert samples["realized_variance", symbol] == daily["rv"].last()[symbol]
        variances = forecasts.get_group(symbol)["variance"].tolist()
        assert [midday["forecast_variance", symbol], samples["forecast_variance", symbol]] == variances[-2:]
        assert 10 <= sum(key[1:] == (symbol,) for key in midday) <= 16
    assert 0.5 < samples["forecast_coverage_ratio", "1", "auto"] <= 1
    assert (midday["market_open",], samples["market_open",]) == (1, 0)
    check = subprocess.run(
        [program("promtool"), "check", "metrics"], input=text, text=True, capture_output=True
    )
    assert (check.returncode, check.stdout + check.stderr) == (0, "")


def test_what_is_unknown_has_no_series(tmp_path):
    with trading(tmp_path, days=1, minute=3) as (_, desk):
        names = {key[0] for key in scrape(desk)}
    assert "ticker_jumps" in names
    assert not names & {"realized_variance", "forecast_variance", "forecast_qlike"}


@pytest.mark.parametrize(
    ("settings", "count", "over"),
    [({"max_metric_symbols": 5}, 5, 19), ({"metric_symbols": ("=1+1", "NO")}, 1, 0)],
)
def test_series_are_bounded(tmp_path, settings, count, over):
    with trading(tmp_path, days=1, rename=HOSTILE, serve=settings) as (_, desk):
        assert (len(exported(desk)), scrape(desk)["tickers_over_cap",]) == (count, over)


def test_series_vanish_when_a_ticker_leaves_or_its_partition_moves(tmp_path):
    with trading(tmp_path, days=4, minute=-3 * 1440 - 1000, rename=["GONE", "MOVED"]) as (market, desk):
        assert {"GONE", "MOVED"} <= exported(desk)
        market.trade_until(60, without=["GONE"])
        assert exported(desk) == market.sectors.keys() - {"GONE"}
        desk.forget(["MOVED", "UNKNOWN"])
        assert not any("MOVED" in key for key in scrape(desk))
        market.trade_until(70)
        assert exported(desk) == market.sectors.keys()


def test_a_silent_ticker_is_stale(tmp_path):
    with trading(tmp_path, days=2, minute=60, rename=["MUTE"]) as (market, desk):
        market.trade_until(70, without=["MUTE"])
        assert scrape(desk)["tickers", "stale"] == 0
        market.trade_until(80, without=["MUTE"])
        assert scrape(desk)["tickers", "stale"] == 1


def test_repeats_count_once(tmp_path):
    with serving(tmp_path, dashboard=False) as desk:
        desk.publish(update(jump(), jump("BAD", suspect=True), warnings=["gap"]))
        desk.publish(update(jump()))
        desk.publish(update(bars=Counter(used=5), restored=True))
        samples = scrape(desk)
    names = ("jumps_total", "suspect_prints_total", "feed_warnings_total", "bars_total")
    assert [total(samples, name) for name in names] == [2, 1, 1, 0]


def test_a_move_counts_once_however_its_story_goes_on(tmp_path):
    first = early_id("A", "15:22")
    with serving(tmp_path, dashboard=False) as desk:
        desk.publish(update(early("A", "15:22"), early("B", "15:22", -0.03), early_cojump("15:22")))
        desk.publish(update(early("A", "15:23", 0.05, early_id=first), withdrawal("B", "15:23", "15:22")))
        desk.publish(update(jump("A", early_id=first), jump("C"), gap("D", suspect=True)))
        together = {"market_gap": True, "market_ret": -0.03}
        desk.publish(update(gap("E", **together), gap("LATE", "14:50", **together)))
        samples = scrape(desk)
    expected = {
        ("early_jumps_total", "up", "high"): 1,
        ("early_jumps_total", "down", "high"): 1,
        ("early_cojumps_total", "up", "market"): 1,
        ("early_escalations_total",): 1,
        ("withdrawals_total",): 1,
        ("early_lead_seconds_count",): 1,
        ("early_lead_seconds_sum",): 180,
        ("jumps_total", "up", "high"): 2,
        ("overnight_jumps_total", "down", "high"): 2,
        ("suspect_gaps_total",): 1,
        ("last_early_cojump_timestamp_seconds", "up", "market"): pd.Timestamp(stamp("15:22")).timestamp(),
        ("last_market_gap_timestamp_seconds", "down", "market"): pd.Timestamp(stamp("14:31")).timestamp(),
    }
    assert {key: samples[key] for key in expected} == expected
    assert not any(key[0] == "last_cojump_timestamp_seconds" for key in samples)


def test_the_feeds_state_is_in_the_metrics_the_status_and_readyz(tmp_path):
    with serving(tmp_path) as desk:
        assert desk.http.get("/api/v1/status").json()["connection"] is None
        desk.set_feed(FeedStatus("alpaca", "backfilling", "Day 3 of 30.", 0.1, 2, {"NO": "unknown symbol"}))
        samples, ready = scrape(desk), desk.http.get("/readyz")
        assert [key[2] for key, on in samples.items() if key[0] == "feed_state" and on] == ["backfilling"]
        names = ("feed_backfill_ratio", "feed_reconnects_total", "feed_refused_tickers")
        assert [total(samples, name) for name in names] == [0.1, 2, 1]
        assert (ready.status_code, ready.json()["problems"]) == (503, {"feed": "Day 3 of 30."})
        assert desk.http.get("/api/v1/status").json()["connection"]["refused"] == {"NO": "unknown symbol"}
        desk.set_feed(FeedStatus("alpaca", "live"))
        assert desk.http.get("/readyz").status_code == 200


def test_a_scrape_never_sees_half_an_update(tmp_path):
    done = threading.Event()

    def publish():
        while not done.wait(0.0001):
            desk.publish(update(bars=Counter(used=1), rejected=[Rejected("bad", "stdin", 1, "x")]))

    with serving(tmp_path) as desk:
        (engine := threading.Thread(target=publish)).start()
        scrapes = [scrape(desk) for _ in range(30)]
        done.set()
        engine.join()
    assert all(samples["bars_total", "used"] == samples["rejected_total",] for samples in scrapes)
    assert scrapes[-1]["rejected_total",] > scrapes[0]["rejected_total",]
