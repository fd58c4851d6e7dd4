"""The early test through the engine: when it speaks, once for a move, and what it takes back."""

import numpy as np
import pandas as pd
import pytest

from stream.simulator.tables import simulate
from tests.markets import STEP, Run, at, brownian, moved

DAY = "2024-03-08"


BARS = brownian()


def jump(bars, symbols, time, deviations, **options):
    return moved(bars, symbols, at(f"{DAY} {time}"), np.exp(deviations * STEP), **options)


def until(bars, time):
    return bars[bars.timestamp < at(f"{DAY} {time}")]


def test_a_random_walk_raises_nothing():
    run = Run(BARS)
    assert run.early_jumps.empty and run.early_cojumps.empty


def test_the_alert_comes_with_the_bar_and_the_five_minute_test_names_it():
    bars = jump(BARS, "C", "11:01", 25)
    run = Run().feed(until(bars, "11:02")[:-5])  # the others' bars of that minute have yet to come
    [early] = run.early_jumps.itertuples()
    bar = bars[(bars.symbol == "C") & (bars.timestamp == at(f"{DAY} 11:01"))].iloc[0]
    assert (early.symbol, early.minute_end, early.minutes) == ("C", at(f"{DAY} 11:02"), 1)
    assert (early.price, early.ret) == pytest.approx((bar.close, np.log(bar.close / bar.open)))
    assert 17 < early.z < 30 and early.p_value < 0.01 and not early.suspect and run.jumps.empty
    whole = Run(bars)
    assert whole.early_jumps.id.tolist() == whole.jumps.early_id.dropna().tolist() == [early.id]


def test_the_band_is_where_an_alert_begins():
    block = next(b for b in Run(BARS).all("minutes") if str(b.session.date) == DAY)
    band, ret = float(block.band[91, 2]), float(block.ret[91, 2])
    alerts = [len(Run(jump(BARS, "C", "11:01", (k * band - ret) / STEP)).early_jumps) for k in (0.6, 1.01)]
    assert alerts == [0, 1]


def test_a_slide_that_no_minute_shows_is_found_over_several():
    bars = BARS
    for minute in range(2, 7):
        bars = jump(bars, "A", f"11:0{minute}", -4.5)
    [early] = Run(bars).early_jumps.itertuples()
    assert 2 <= early.minutes <= 5 and early.ret < 0


def test_one_move_is_one_alert_until_it_is_much_worse():
    bars = jump(jump(BARS, "A", "11:01", -40), "A", "11:03", -20)
    assert len(Run(bars).early_jumps) == 1
    run = Run(jump(bars, "A", "11:06", -50))
    first, worse = run.early_jumps.itertuples()
    assert worse.early_id == first.id and worse.minutes == 6
    assert worse.ret == pytest.approx(-110 * STEP, rel=0.06)
    assert set(run.jumps.query("symbol == 'A'").early_id) == {first.id}


def test_a_print_that_the_next_bar_undoes_is_withdrawn_and_the_like_is_then_doubted():
    bars = jump(BARS, "A", "11:01", 80, stop=at(f"{DAY} 11:02"))
    run = Run(jump(bars, "A", "13:01", 80, stop=at(f"{DAY} 13:02")))
    assert run.early_jumps.suspect.tolist() == [False, True] and "A" not in set(run.jumps.symbol)
    assert run.withdrawals.early_id.tolist() == run.early_jumps.id.tolist()
    assert run.withdrawals.minute_end[0] == at(f"{DAY} 11:03")


@pytest.mark.parametrize(("volume", "doubtful"), [(1, True), (9000, False)])
def test_a_large_move_is_doubted_only_on_evidence(volume, doubtful):
    bars = jump(BARS, "A", "11:01", 100).assign(volume=1000.0)
    bars.loc[bars.timestamp == at(f"{DAY} 11:01"), "volume"] = volume
    [early] = Run(bars).early_jumps.itertuples()
    assert (early.suspect, early.severity, early.minute_end) == (doubtful, "critical", at(f"{DAY} 11:02"))


def test_the_market_is_tested_when_its_minute_is_complete_or_the_grace_is_over():
    bars = jump(BARS, "ABCDEFGH", "11:01", -4.5)
    run = Run().feed(until(bars, "11:02")[:-1])
    assert run.early_cojumps.empty
    run.tick(at(f"{DAY} 11:02:09"))
    assert run.early_cojumps.empty
    run.tick(at(f"{DAY} 11:02:10"))
    assert run.early_cojumps[["scope", "direction", "n_tested"]].values.tolist() == [["market", -1, 7]]
    [complete] = Run().feed(until(bars, "11:02")).early_cojumps.itertuples()
    assert complete.n_tested == 8 and complete.ret == pytest.approx(-4.5 * STEP, rel=0.3)


def test_a_sector_is_its_own_scope_and_one_ticker_is_no_market():
    symbols = "ABCDEFGHIJKLMNOPQRSTUVWX"
    sectors = {symbol: "Oil" if symbol < "G" else "Tech" for symbol in symbols}
    run = Run(jump(jump(brownian(symbols), "ABCDEF", "11:01", 30), "X", "14:00", 200), sectors)
    loud = run.early_cojumps.query("severity != 'low'")
    assert loud.scope.tolist() == ["Oil"] and set(loud.symbols.iloc[0]) == set("ABCDEF")
    assert set(run.early_cojumps.minute_end) == {at(f"{DAY} 11:02")}
    assert set(run.cojumps.query("scope == 'Oil'").early_id) == set(loud.id)


def test_an_outage_a_frozen_feed_and_lunch_are_no_jumps():
    bars = brownian([f"T{i}" for i in range(200)])
    silent = bars.timestamp.between(at(f"{DAY} 11:00"), at(f"{DAY} 11:40"))
    frozen = bars.assign(close=bars.close.mask(silent).groupby(bars.symbol).ffill())
    assert Run(bars[~silent]).early_jumps.empty and Run(frozen).early_jumps.empty
    tokyo = simulate(100, 5, 1, calendar="XTKS", jump_rate=0, cojump_rate=0, sector_cojump_rate=0).bars
    assert len(Run(tokyo.astype({"symbol": str}), calendar="XTKS").early_jumps) <= 3


def test_one_tick_in_a_cheap_stock_is_no_jump_and_ten_are():
    bars = brownian([f"T{i}" for i in range(50)])
    cheap = (
        jump(bars, ["T7"], "11:01", 125).assign(close=lambda b: (b.close / 50).round(2)).drop(columns="open")
    )
    assert Run(cheap).early_jumps.symbol.tolist() == ["T7"]


def test_a_new_ticker_is_tested_within_its_first_half_hour():
    bars = brownian([f"T{i}" for i in range(300)], days=1, start=DAY)
    assert Run(jump(bars, ["T1"], "09:55", 40)).early_jumps.symbol.tolist() == ["T1"]


def test_the_rate_is_the_one_setting():
    bars = jump(jump(BARS, "A", "11:01", 9), "B", "11:01", 60)
    found = {rate: Run(bars, early_rate=rate) for rate in (0.1, 0.001, 0)}
    assert [run.early_jumps.symbol.tolist() for run in found.values()] == [["A", "B"], ["B"], []]
    assert found[0.1].early_jumps.p_value[1] == pytest.approx(found[0.001].early_jumps.p_value[0])
    pd.testing.assert_frame_equal(*(found[r].jumps.drop(columns="early_id") for r in (0.1, 0)))
