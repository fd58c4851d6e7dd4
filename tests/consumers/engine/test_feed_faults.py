"""What real feeds do wrong, and the right result of each."""

import numpy as np
import pandas as pd
import pytest

from tests.markets import Run, assert_same_tables, at, moved, walk

SYMBOLS = "ABCDEFGHIJKL"
BARS = walk(SYMBOLS, days=7)
DAY, NEXT = "2024-03-11", "2024-03-12"
CLEAN = Run(BARS)
both_presets = pytest.mark.parametrize("preset", ["adaptive", "textbook"])


def between(start, stop):
    return (BARS.timestamp >= at(f"{DAY} {start}")) & (BARS.timestamp < at(f"{DAY} {stop}"))


def inserted(bars, extra, time):
    """`extra` arrives just before the bars of `time`."""
    return pd.concat([bars[bars.timestamp < time], extra, bars[bars.timestamp >= time]])


def bar(symbol, time, close=100.0):
    return pd.DataFrame({"symbol": [symbol], "timestamp": [time], "open": close, "close": close})


def assert_no_alerts(run):
    assert run.jumps[run.jumps.date.astype(str) >= DAY].empty
    assert run.cojumps[run.cojumps.date.astype(str) >= DAY].empty


def test_a_whole_day_sent_twice():
    day = BARS[between("09:30", "16:00")]
    run = Run(inserted(BARS, day, at(NEXT)))
    assert_same_tables(run, CLEAN)
    assert run.count("duplicate") == len(day)


def test_a_bar_revised_30_seconds_later():
    time = at(f"{DAY} 11:04")
    first = moved(BARS, "A", time, 1.015, stop=at(f"{DAY} 11:05"))
    revision = BARS[(BARS.symbol == "A") & (BARS.timestamp == time)]
    run = Run(inserted(first, revision, at(f"{DAY} 11:05")))
    assert run.jumps[run.jumps.date.astype(str) == DAY].id.tolist() == [f"jump/{DAY}T15:05:00Z/A"]
    assert run.day("A", DAY).rv == CLEAN.day("A", DAY).rv
    assert run.count("revised") == 1


def test_one_ticker_always_two_seconds_behind():
    bars = moved(BARS, "A", at(f"{DAY} 11:04"), 1.03)
    run = Run().feed(bars[bars.timestamp < at(f"{DAY} 11:00")])
    for time, minute in bars[between("11:00", "11:10")].groupby("timestamp"):
        run.feed(minute[minute.symbol != "A"]).tick(time + pd.Timedelta(seconds=62))
        run.feed(minute[minute.symbol == "A"])
    run.feed(bars[bars.timestamp >= at(f"{DAY} 11:10")]).finish()
    assert f"jump/{DAY}T15:05:00Z/A" in set(run.jumps.id)
    assert_same_tables(run, Run(bars))


@both_presets
def test_one_ticker_silent_from_1145(preset):
    bars = moved(BARS, "A", at(f"{DAY} 12:00"), 1.008)[~(between("11:45", "13:00") & (BARS.symbol == "A"))]
    run = Run(preset=preset).feed(bars[bars.timestamp < at(f"{DAY} 12:30")])
    last = run.engine.tickers.running().columns["last_minute"]
    assert last[1] - last[0] == 45
    assert_no_alerts(run.feed(bars[bars.timestamp >= at(f"{DAY} 12:30")]).finish())
    assert not run.day("A", DAY).bns_jump


@both_presets
@pytest.mark.parametrize(
    ("stop", "words", "drift"), [("11:45", "1 minute", 1), ("13:14", "90 minutes", 1.008)]
)
def test_minutes_missing_for_all(preset, stop, words, drift):
    run = Run(moved(BARS, SYMBOLS, at(f"{DAY} 12:00"), drift)[~between("11:44", stop)], preset=preset)
    assert_no_alerts(run)
    assert run.all("warnings") == [f"No bars for {words} from {DAY} 11:44 EDT"]


def test_a_day_with_two_bars():
    run = Run(BARS[~(between("09:32", "16:00") & (BARS.symbol == "A"))])
    assert run.day("A", DAY).status == "thin"
    thin, clean = (r.forecasts.query("symbol == 'A'").set_index("date").variance for r in (run, CLEAN))
    assert thin.index.equals(clean.index) and (thin / clean).between(0.7, 1.4).all()


def test_a_split_overnight():
    bars = BARS.copy()
    bars.loc[(bars.symbol == "A") & (bars.timestamp >= at(DAY)), ["open", "close"]] /= 4
    run = Run(bars)
    assert_no_alerts(run)
    np.testing.assert_allclose(run.daily.rv, CLEAN.daily.rv)


@both_presets
@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize("time", ["09:30", "09:34", "11:02", "11:04", "15:59"])
def test_a_hundredfold_price_for_one_bar(preset, factor, time):
    bars, wrong = BARS.copy(), (BARS.symbol == "A") & (BARS.timestamp == at(f"{DAY} {time}"))
    bars.loc[wrong, ["open", "close"]] *= factor
    run = Run(bars, preset=preset)
    assert_no_alerts(run)
    [rejected] = run.all("rejected")
    assert (
        rejected.reason == "suspected bad print" and repr(float(bars.close[wrong].iloc[0])) in rejected.record
    )
    np.testing.assert_allclose(run.daily.rv, CLEAN.daily.rv, rtol=0.05)
    np.testing.assert_allclose(run.forecasts.variance, CLEAN.forecasts.variance, rtol=0.05)


def test_a_true_collapse_still_alerts_once_it_is_confirmed():
    run = Run(moved(BARS, "A", at(f"{DAY} 11:04"), 0.2))
    assert f"jump/{DAY}T15:10:00Z/A" in set(run.jumps.id)
    assert run.day("A", DAY).ret == pytest.approx(CLEAN.day("A", DAY).ret + np.log(0.2))
    assert not run.all("rejected")


def test_the_return_from_a_small_spike_is_marked_and_not_severe():
    run = Run(moved(BARS, "A", at(f"{DAY} 11:04"), 1.015, stop=at(f"{DAY} 11:05")))
    jumps = run.jumps[run.jumps.date.astype(str) == DAY]
    assert jumps.suspect.tolist() == [False, True] and jumps.severity.iloc[1] == "low"


def test_wrong_highs_and_lows():
    bars = BARS.assign(high=BARS[["open", "close"]].max(axis=1), low=BARS[["open", "close"]].min(axis=1))
    wrong = bars.copy()
    wrong.loc[between("11:00", "11:01"), "high"] *= 1.1
    wrong.loc[between("12:00", "12:01"), "high"] *= 0.9
    run, right = Run(wrong, extras=("range_bipower",)), Run(bars, extras=("range_bipower",))
    assert run.daily.rv.equals(CLEAN.daily.rv) and run.jumps.equals(CLEAN.jumps)
    np.testing.assert_allclose(run.daily.range_bipower, right.daily.range_bipower, rtol=0.1)


@both_presets
def test_one_price_all_day(preset):
    bars = BARS.copy()
    bars.loc[between("09:30", "16:00") & (bars.symbol == "A"), ["open", "close"]] = 100.0
    run = Run(bars, preset=preset)
    assert run.day("A", DAY).rv == 0 and not run.day("A", DAY).bns_jump
    assert np.isfinite(run.jumps[["z", "p_value"]].to_numpy(float)).all()
    assert (run.forecasts.variance > 0).all()


@pytest.mark.parametrize("arrives", ["2024-03-04 09:30", f"{DAY} 11:00", "2024-03-13 00:00"])
@pytest.mark.parametrize("stamp", ["2024-03-19 11:00", "2089-01-03 11:00"])
@pytest.mark.parametrize("symbols", [SYMBOLS, "A"])
def test_one_bar_stamped_far_ahead(arrives, stamp, symbols):
    bars = BARS[BARS.symbol.isin(list(symbols))]
    run = Run(inserted(bars, bar("A", at(stamp)), at(arrives)))
    assert [r.reason for r in run.all("rejected")] == ["timestamp is far ahead of the other bars"]
    assert_same_tables(run, Run(bars))


def test_a_ticker_whose_clock_is_always_an_hour_ahead_moves_nobody():
    ahead = BARS[BARS.symbol == "A"].assign(
        symbol="WRONG", timestamp=lambda b: b.timestamp + pd.Timedelta(hours=1)
    )
    run = Run(pd.concat([BARS, ahead]).sort_index(kind="stable"))
    others = run.daily[run.daily.symbol != "WRONG"]
    assert others.rv.tolist() == CLEAN.daily.rv.tolist()
    assert run.count("settled") == 0 and len(run.all("rejected")) > 0.99 * len(ahead)


def test_a_closure_that_the_calendar_does_not_know():
    run = Run(BARS[~between("09:30", "16:00")])
    assert_no_alerts(run)
    assert DAY not in set(run.daily.date.astype(str))
    assert (run.day("A", NEXT).status, run.day("A", NEXT).rv) == ("ok", CLEAN.day("A", NEXT).rv)
