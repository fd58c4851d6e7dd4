"""What the pages are given to draw."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from model_store.forecasting.coordinator import ForecastStep
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent, Schedule
from stream.files.side_tables.watched import Watched
from stream.intraday import Running
from tests.consumers.outlets.support import Market, one_row, scrape, serving, trading, update


def view(desk, name, **params):
    return desk.http.get(f"/view/{name}", params=params).raise_for_status().json()


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """A closed day, on which the first ticker had a bad print in the last minute of an interval."""
    path = tmp_path_factory.mktemp("store")
    with Market(path, rename=["SPIKY"]) as market, serving(path, market.sectors) as desk:
        bars = market.days[-1].bars
        spike = (bars.code == 0) & (bars.minute == market.today.open + 199)
        assert spike.any()
        market.days[-1] = replace(market.days[-1], bars=replace(bars, close=bars.close * (1 + 0.3 * spike)))
        market.outlets.append(desk)
        market.close_the_day()
        yield market, desk


def test_the_charts_end_at_the_days_measures_despite_a_bad_print(closed):
    market, desk = closed
    daily = pd.read_parquet(market.path / "daily").query("date == @market.today.date").set_index("symbol")
    spiky = view(desk, "ticker", symbol="SPIKY")["intraday"]
    assert np.nanmax(np.array(spiky["ret"], float)) > 0.25  # as the alert saw it
    assert [spiky["rv"][-1], spiky["bpv"][-1]] == pytest.approx(daily.loc["SPIKY", ["rv", "bpv"]], rel=1e-4)
    assert view(desk, "market")["intraday"]["path"][-1] == pytest.approx(daily["ret"].mean(), rel=1e-4)


def test_the_tape_and_the_heat_map_hold_every_jump_once(closed):
    market, desk = closed
    jumps = pd.read_parquet(market.path / "jumps").query("date == @market.today.date")
    entries = view(desk, "tape")["entries"]
    assert {bool(entry["symbol"]) for entry in entries} == {True, False}
    for jump in jumps.itertuples():
        tape = view(desk, "tape", alert=jump.id, show="gaps", limit=1)
        [entry] = [entry for entry in tape["entries"] if entry["id"] == tape["wanted"]]
        assert jump.symbol in [
            entry["symbol"],
            *(symbol for symbol, _, alerted in entry["members"] if alerted),
        ]
    heat = {row["name"]: sum(row["jumps"]) for row in view(desk, "market")["intraday"]["heat"][1:]}
    assert heat == jumps["symbol"].map(market.sectors).value_counts().to_dict()


def test_the_minutes_are_the_bars_live_and_from_the_store(closed):
    market, desk = closed
    symbol, bars = market.days[-1].bars.symbols[1], market.days[-1].bars
    own = bars[bars.code == 1]
    live = view(desk, "ticker", symbol=symbol)
    at = [live["times"].index(60 * (minute + 1)) for minute in own.minute.tolist()]
    assert [live["minutes"]["price"][k] for k in (0, *at)] == pytest.approx(
        [own.open[0], *own.close], rel=1e-6
    )
    assert all(live["minutes"]["band"][k] > 0 for k in at)
    before = market.days[-2].bars
    gap = np.log(own.open[0] / before.close[before.code == 1][-1])
    assert live["figures"]["ret_since_close"] == pytest.approx(gap + np.log(own.close[-1] / own.open[0]))
    path = view(desk, "market")["minutes"]["path"]
    with serving(market.path, market.sectors) as restarted:
        assert view(restarted, "ticker", symbol=symbol)["minutes"] == live["minutes"]
        assert view(restarted, "market")["minutes"]["path"] == path
        assert view(restarted, "market", date=market.days[0].session.date)["minutes"] is None


def test_accuracy_from_the_store_is_what_the_engine_scored(closed):
    market, desk = closed
    [live] = view(desk, "models")["scores"]
    with serving(market.path) as restarted:
        models = view(restarted, "models")
    assert [{key: score[key] for key in live} for score in models["scores"]] == [pytest.approx(live)]
    assert sum(row["score"]["n"] for row in models["versions"] if row["score"]) == live["n"]


def test_a_past_day_shows_nothing_from_its_future(closed):
    market, desk = closed
    date, following = (str(day.session.date) for day in market.days[4:6])
    history = view(desk, "history", symbol="SPIKY", date=date)
    assert (history["daily"][-1]["date"], history["forecasts"][-1]["date"]) == (date, following)
    assert [row["date"] for row in history["newest"]] == [following]


def test_after_a_day_without_bars_the_newest_forecast_stands_in(tmp_path):
    with Market(tmp_path, days=4) as market, serving(tmp_path) as desk:
        del market.days[2]
        market.outlets.append(desk)
        market.trade_until(60)
        assert view(desk, "market")["vol_ratio"] > 0


def test_the_schedule_has_this_day_and_the_next_trading_day_for_the_tickers_watched(tmp_path):
    friday, monday = dt.date(2025, 1, 31), dt.date(2025, 2, 3)
    session = next(Calendar().sessions(friday))
    events = [KnownEvent(monday + dt.timedelta(days), "far") for days in (-4, 1)]
    events += [KnownEvent(monday, "earnings", symbol) for symbol in ("A", "B", "UNWATCHED")]
    events += [KnownEvent(friday, "PCE", None, session.open - 60)]
    with serving(tmp_path, schedule=Watched([], lambda: Schedule(events))) as desk:
        columns = {"last_minute": np.full(2, float(session.open))}
        desk.publish(update(running=[Running(session, 0, np.array(["A", "B"], object), columns)]))
        assert view(desk, "schedule")["events"] == [
            {"date": "2025-01-31", "time": (session.open - 60) * 60, "name": "PCE", "symbols": []},
            {"date": "2025-02-03", "time": None, "name": "earnings", "symbols": ["A", "B"]},
        ]


def test_failed_fits_and_volatility_jumps_are_shown(tmp_path):
    with trading(tmp_path, days=2, rename=["A"]) as (market, desk):
        row = {"symbol": "A", "date": str(market.today.date), "horizon": 1, "model": "har-v-j"}
        rows = one_row("forecast", row | {"variance": 1.0, "jump_probability": 0.25})
        desk.publish(update(rows, forecasting=[ForecastStep([rows], [], 2, [])]))
        samples, figures = scrape(desk), view(desk, "ticker", symbol="A")["figures"]
        assert samples["failed_fits_total",] == view(desk, "models")["failed_fits"] == 2
    assert samples["volatility_jump_probability", "A"] == figures["forecast_jump_probability"] == 0.25
    assert figures["forecast_model"] == "auto"
