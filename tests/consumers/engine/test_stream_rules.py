"""The rules of the stream, one by one, on bars whose right answer is known."""

import numpy as np
import pandas as pd
import pytest

from tests.markets import Run, assert_same_tables, at, moved, walk

BARS = walk(days=6)
DAY = "2024-03-11"  # the last; the clocks changed the day before
SECOND, MINUTE = pd.Timedelta(seconds=1), pd.Timedelta(minutes=1)
both_presets = pytest.mark.parametrize("preset", ["adaptive", "textbook"])


def before(bars, time):
    return bars[bars.timestamp < at(f"{DAY} {time}")]


def grid_returns(bars):
    """By pandas alone: the first open, then the last close of every five minutes."""
    closes = bars.set_index("timestamp").close.resample("5min").last().ffill()
    return np.diff(np.log(np.r_[bars.open.iloc[0], closes]))


def test_daily_measures_match_pandas_on_ragged_days():
    bars = BARS.sample(frac=0.6, random_state=3).sort_index()
    daily = Run(bars).daily
    assert len(daily) == 18
    for row in daily.itertuples():
        returns = grid_returns(bars[(bars.symbol == row.symbol) & (bars.timestamp.dt.date == row.date)])
        assert row.rv == pytest.approx((returns**2).sum(), rel=1e-9)
        assert row.rs_neg == pytest.approx((returns[returns < 0] ** 2).sum(), rel=1e-9)
        assert row.ret == pytest.approx(returns.sum(), abs=1e-12)
        assert row.bpv == pytest.approx(
            np.pi / 2 * 78 / 77 * np.abs(returns[1:] * returns[:-1]).sum(), rel=1e-9
        )


def test_without_opens_the_first_price_is_the_first_close():
    closes = BARS[BARS.symbol == "A"].close.to_numpy()[:390]
    assert Run(BARS.drop(columns="open")).daily.ret[0] == pytest.approx(np.log(closes[-1] / closes[0]))


@both_presets
def test_a_jump_alerts_once_and_the_open_is_tested(preset):
    bars = moved(moved(BARS, "A", at(f"{DAY} 11:02"), 1.03), "B", at(f"{DAY} 09:31"), 0.9)
    run = Run(bars, preset=preset)
    jumps = run.jumps[run.jumps.date.astype(str) == DAY]
    assert jumps.id.tolist() == [f"jump/{DAY}T13:35:00Z/B", f"jump/{DAY}T15:05:00Z/A"]
    assert np.sign(jumps.z).tolist() == [-1, 1]
    day = run.day("A", DAY)
    assert day.bns_jump and day.continuous + day.jump_variation == pytest.approx(day.rv)
    assert day.blt_status == "not tested"


def test_bars_outside_hours_are_counted_and_change_nothing():
    times = [at(f"{DAY} {time}") for time in ("09:29", "16:00", "18:00")]
    extra = pd.DataFrame({"symbol": "A", "timestamp": times, "open": 1.0, "close": 1.0})
    run = Run(pd.concat([BARS, extra]).sort_values("timestamp", kind="stable"))
    assert run.count("outside_hours") == 3
    assert_same_tables(run, Run(BARS))


class TestClosing:
    bars = moved(BARS, "A", at(f"{DAY} 11:02"), 1.03)
    alert = f"jump/{DAY}T15:05:00Z/A"

    def test_as_soon_as_every_ticker_has_sent_its_last_minute(self):
        sent = before(self.bars, "11:05")
        run = Run().feed(sent[:-1])
        assert self.alert not in set(run.jumps.id)
        assert self.alert in set(run.feed(sent[-1:]).jumps.id)

    def test_by_the_clock_once_the_grace_has_passed(self):
        run = Run().feed(before(self.bars, "11:05")[:-1])
        assert self.alert not in set(run.tick(at(f"{DAY} 11:05:09")).jumps.id)
        assert self.alert in set(run.tick(at(f"{DAY} 11:05:10")).jumps.id)

    def test_by_the_bars_own_time(self):
        sent = before(self.bars, "11:06")
        run = Run().feed(sent[(sent.symbol != "C") | (sent.timestamp < at(f"{DAY} 11:04"))])
        assert self.alert in set(run.jumps.id)

    def test_a_lone_ticker_waits_for_nobody(self):
        assert self.alert in set(Run().feed(before(self.bars[self.bars.symbol == "A"], "11:05")).jumps.id)

    def test_the_day_settles_by_the_clock_and_takes_revisions_until_then(self):
        run = Run().feed(BARS).tick(at(f"{DAY} 16:00:30"))
        assert len(run.daily) == 15
        revised = moved(BARS, "C", at(f"{DAY} 15:59"), 1.001)
        run.feed(revised[-1:]).tick(at(f"{DAY} 16:00:45"))
        assert_same_tables(run, Run(revised), ["daily"])
        assert run.feed(BARS[-1:]).count("settled") == 1

    @pytest.mark.parametrize("after_hours", [0, 5])
    def test_the_clock_starts_no_day(self, after_hours):
        cut = BARS.timestamp < at("2024-03-06")
        evening = BARS[cut][len(BARS[cut]) - after_hours :].assign(timestamp=at("2024-03-05 16:00"))
        assert_same_tables(
            Run().feed(BARS[cut]).feed(evening).tick(at("2025-01-01")).feed(BARS[~cut]).finish(), Run(BARS)
        )


@pytest.mark.parametrize(("last", "closed"), [("15:55", False), ("15:56", True)])
def test_the_end_of_input_closes_a_day_that_reached_its_last_interval(last, closed):
    assert len(Run(before(BARS, last)).daily) == (18 if closed else 15)


@pytest.mark.parametrize(("share", "status"), [(60, "thin"), (61, "ok")])
def test_a_day_is_thin_under_77_percent_of_its_intervals(share, status):
    late = (BARS.symbol == "A") & (BARS.timestamp >= at(f"{DAY} 09:30") + 5 * share * MINUTE)
    day = Run(BARS[~late]).day("A", DAY)
    assert (day.status, day.n_observed, day.rv > 0, np.isnan(day.bns_z)) == (
        status,
        share,
        True,
        status == "thin",
    )


def test_tickers_come_and_go():
    gone = (BARS.symbol == "A") & (BARS.timestamp >= at("2024-03-06"))
    unborn = (BARS.symbol == "B") & (BARS.timestamp < at("2024-03-07 12:00"))
    run, whole = Run(BARS[~gone & ~unborn]), Run(BARS)
    assert run.daily.groupby("symbol").size().to_dict() == {"A": 2, "B": 3, "C": 6}
    assert run.day("C", DAY).bns_z == whole.day("C", DAY).bns_z


def test_a_half_day_has_its_own_grid():
    daily = Run(walk("A", start="2024-11-27")).daily
    assert daily.n_returns.tolist() == [78, 42, 78]
    assert set(daily.status) == {"ok"} and daily.day_share[1] < 1 == daily.day_share[0]


@both_presets
def test_a_move_over_lunch_is_judged_against_the_whole_break(preset):
    bars = walk("A", days=8, calendar="XHKG")
    size = 5 * Run(bars, calendar="XHKG").daily.rv.mean() ** 0.5 / 66**0.5
    over_lunch = moved(bars, "A", at("2024-03-13 13:00", "Asia/Hong_Kong"), 1 + size)
    run = Run(over_lunch, calendar="XHKG", preset=preset)
    assert set(run.daily.n_returns) == {66}
    assert run.jumps.empty


@pytest.mark.parametrize(("calendar", "last"), [("FX", "2024-03-13"), ("24/7", "2024-03-11")])
def test_days_that_follow_without_a_break(calendar, last):
    run = Run(walk("AB", days=8, calendar=calendar), calendar=calendar, settle_seconds=300)
    assert run.count("used") == 2 * 8 * 1440
    assert set(run.daily.n_observed) == {288} and str(run.daily.date.max()) == last


def test_running_measures_match_pandas_and_the_window_reaches_into_yesterday():
    sent = before(BARS, "10:00")
    running = Run().feed(sent).engine.tickers.running()
    days = [grid_returns(day) for _, day in sent[sent.symbol == "B"].groupby(sent.timestamp.dt.date)]
    window = np.r_[days[-2][-6:], days[-1]]
    assert running.closed == 6 and list(running.symbols) == ["A", "B", "C"]
    assert running.columns["rv"][1] == pytest.approx((days[-1] ** 2).sum())
    assert running.columns["window_rv"][1] == pytest.approx((window**2).sum())
    assert running.columns["window_signed_jump"][1] == pytest.approx((window * np.abs(window)).sum())


def test_a_running_measure_without_enough_data_is_null():
    running = Run().feed(BARS[:15]).engine.tickers.running()
    assert running.columns["rv"][0] > 0
    assert np.isnan([running.columns["bpv"], running.columns["window_rv"]]).all()
