"""Profit, risk and loss alerts, against direct computation from the bars."""

import numpy as np
import pandas as pd
import pytest

from tests.markets import Run, at, brownian, moved

BARS = brownian("ABCDEF", days=8)  # 4 to 13 March 2024
LAST = "2024-03-13"


@pytest.fixture
def write(tmp_path):
    def write(text, name="held.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def closes(bars):
    return bars.groupby([bars.timestamp.dt.date, "symbol"]).close.last().unstack()


def restated(bars, symbol, date, factor):
    """With a gap of this factor at the day's open."""
    bars = bars.copy()
    bars.loc[(bars.symbol == symbol) & (bars.timestamp >= at(f"{date} 09:30")), ["open", "close"]] *= factor
    return bars


def edit(run, path, text):
    path.write_text(text)
    assert run.config.positions.refresh()
    run.updates += run.engine.reloaded()


@pytest.mark.parametrize("listed", [True, False])
def test_a_quantity_follows_a_split_and_a_value_stays(write, listed):
    held = write("book,symbol,quantity,value\nq,A,100,\nq,B,-50,\nv,A,,1000\nv,C,,-700\n")
    actions = write("symbol,date,split\nA,2024-03-08,4\n", "actions.csv") if listed else None
    pnl = Run(restated(BARS, "A", "2024-03-08", 1 / 4), positions=held, actions=actions).book_pnl
    change, ret = closes(BARS).diff()[1:], closes(BARS).pct_change()[1:]
    assert pnl[pnl.book == "q"].pnl.tolist() == pytest.approx((100 * change.A - 50 * change.B).tolist())
    assert pnl[pnl.book == "v"].pnl.tolist() == pytest.approx((1000 * ret.A - 700 * ret.C).tolist())
    assert (pnl.market_pnl + pnl.own_pnl).tolist() == pytest.approx(pnl.pnl.tolist())
    assert pnl.note.notna().sum() == (0 if listed else 2)


def test_a_dividend_is_income(write):
    actions = write("symbol,date,split,dividend\nA,2024-03-08,,2\n", "actions.csv")
    bars = restated(BARS, "A", "2024-03-08", 0.98)
    pnl = Run(bars, positions=write("symbol,quantity\nA,100\n"), actions=actions).book_pnl
    assert pnl.pnl.sum() == pytest.approx(100 * (closes(bars).A.diff().sum() + 2))


def test_a_wild_tickers_doubling_and_a_gap_in_doubt_are_losses(write):
    bars = brownian("ABC", days=8)
    bars[["open", "close"]] = 100 * (bars[["open", "close"]] / 100) ** 40
    bars = restated(bars, "A", LAST, 2)
    last = Run(bars, positions=write("symbol,value\nA,-1000\n")).book_pnl.iloc[-1]
    assert last.pnl == pytest.approx(-1000 * closes(bars).A.pct_change().iloc[-1])
    doubted = restated(brownian("ABC", days=8), "A", LAST, 2 / 3)
    last = Run(doubted, positions=write("symbol,value\nA,1000\n")).book_pnl.iloc[-1]
    assert last.pnl < -300 and "taken as real" in last.note


@pytest.mark.parametrize(("stated", "shares"), [(100, 400), (400, 400), (110, 440)])
def test_a_file_may_or_may_not_have_tomorrows_split_in_it(write, stated, shares):
    bars, held = restated(BARS, "A", LAST, 1 / 4), write("symbol,quantity\nA,100\nB,0\n")
    before = bars.timestamp < at(f"{LAST} 09:30")
    run = Run(positions=held).feed(bars[before]).tick(at(f"{LAST} 08:00"))
    edit(run, held, f"symbol,quantity\nA,{stated}\n")
    run.feed(bars[~before]).finish()
    assert run.book_risk.gross.iloc[-1] == pytest.approx(shares * closes(bars).A.iloc[-1])
    assert run.book_pnl.pnl.iloc[-1] == pytest.approx(shares / 4 * closes(BARS).A.diff().iloc[-1])


def test_a_name_without_bars_is_named_with_its_share_and_its_move_counts_when_it_is_back(write):
    bars = BARS[(BARS.symbol != "B") | (BARS.timestamp.dt.day != 8)]
    run = Run(bars, positions=write("book,symbol,quantity,value\nx,A,,600\nx,ZZ,,-400\ny,B,10,\nz,ZZ,5,\n"))
    for table, column in ((run.book_risk, "vol"), (run.book_pnl, "pnl")):
        x, z = table[table.book == "x"], table[table.book == "z"]
        assert (
            x[column].notna().all()
            and set(x.left_out_share) == {0.4}
            and set(map(tuple, x.left_out)) == {("ZZ",)}
        )
        assert z[column].isna().all() and set(z.left_out_share) == {1.0}
    y = run.book_pnl.query("book == 'y'")
    assert y.pnl.isna().sum() == 1
    assert y.pnl.sum() == pytest.approx(10 * closes(BARS).B.diff().sum())
    assert sum("ZZ (40% of the book)" in warning for warning in run.all("warnings")) == 1


def test_contributions_add_up_and_one_name_has_its_own_forecast(write):
    held = write("book,symbol,value\nx,A,5e6\nx,B,-3e6\nx,C,1e6\none,D,-2e6\n")
    run = Run(BARS, {"A": "Oil", "B": "Oil"}, positions=held)
    for row in run.book_risk.itertuples():
        assert sum(row.contributions) == pytest.approx(row.vol) == sum(row.sector_contributions)
        assert 2.33 * row.vol < row.value_at_risk_99 < row.expected_shortfall_99
    assert set(run.book_risk.query("book == 'x'").iloc[-1].sectors) == {"Oil", "no sector"}
    variance = run.forecasts.query("symbol == 'D'").close_to_close_variance
    assert run.book_risk.query("book == 'one'").vol.tolist() == pytest.approx((2e6 * variance**0.5).tolist())


def test_earnings_in_a_held_name_raise_the_risk(write):
    held = write("symbol,value\nA,1e6\nB,1e6\n")
    schedule = write(
        f"symbol,timestamp,event\nA,{LAST} 07:00,earnings\nF,{LAST} 07:00,earnings\n", "events.csv"
    )
    usual, known = (
        Run(BARS, positions=held, schedules=files).book_risk.iloc[-2] for files in ((), (schedule,))
    )
    assert known.vol > 1.3 * usual.vol
    assert list(known.events) == ["A earnings"] and known.symbols[0] == "A"


def test_a_loss_alerts_when_it_passes_the_value_at_risk_and_again_as_it_deepens(write):
    bars = moved(BARS, "A", at(f"{LAST} 10:00"), 1.2, stop=at(f"{LAST} 10:01"))  # a bad print
    for time, factor in (("11:00", 1.06), ("12:00", 1.005), ("13:00", 1.1)):
        bars = moved(bars, "A", at(f"{LAST} {time}"), factor)
    run = Run(bars, positions=write("book,symbol,value\nx,A,-1e6\nx,B,1e6\ny,A,3e5\n"))
    first, second = run.book_losses.itertuples()
    assert [first.minute_end, second.minute_end] == [at(f"{LAST} 11:02"), at(f"{LAST} 13:02")]
    assert first.book == "x" and first.drivers[0] == "A" and second.previous_times == first.times > 1
    prices, base = (
        bars[bars.timestamp == at(f"{LAST} 11:01")].set_index("symbol").close,
        closes(bars).iloc[-2],
    )
    assert first.pnl == pytest.approx(1e6 * (prices.B / base.B - prices.A / base.A), rel=1e-4)
    assert first.value_at_risk_99 == run.book_risk.query("book == 'x'").value_at_risk_99.iloc[-2]
    assert run.book_pnl.query("breach == True").id.tolist() == [f"book_pnl/{LAST}/x"]

    move = run.moves[(run.moves.symbol == "A") & (run.moves.minute_end >= at(f"{LAST} 11:01"))].iloc[0]
    assert move.position == -7e5 and list(move.held) == ["A"]
    assert move.pnl == pytest.approx(-7e5 * np.expm1(move.ret), rel=0.03)


def test_an_edit_during_the_day_counts_from_the_last_close_and_is_judged_by_its_own_risk(write):
    held, before = write("symbol,value\nA,1000\n"), BARS.timestamp < at(f"{LAST} 12:00")
    run = Run(positions=held).feed(BARS[before])
    edit(run, held, "symbol,value\nB,-50000\n")
    last = run.feed(BARS[~before]).finish().book_pnl.iloc[-1]
    assert last.pnl == pytest.approx(-50000 * closes(BARS).B.pct_change().iloc[-1])
    assert last.value_at_risk_99 > 20 * run.book_risk.value_at_risk_99.iloc[-2]
    assert run.book_risk.id.is_unique


def test_a_market_that_never_shuts(write):
    bars = brownian("ABC", days=3, calendar="24/7").assign(open=lambda bars: bars.open * 1.0001)
    pnl = Run(bars, calendar="24/7", positions=write("symbol,quantity\nA,2\n")).book_pnl
    assert pnl.pnl.tolist() == pytest.approx((2 * closes(bars).A.diff()[1:]).tolist())


def test_the_markets_part_is_beta_times_the_benchmark(write):
    run = Run(BARS, benchmark="F", positions=write("symbol,value\nA,1000\n"))
    beta, market = run.daily.query("symbol == 'A'").beta.iloc[-2], closes(BARS).F.pct_change().iloc[-1]
    assert run.book_pnl.market_pnl.iloc[-1] == pytest.approx(1000 * beta * market)


def test_positions_change_no_other_result(write):
    held, plain = Run(BARS, positions=write("symbol,value\nA,1000\n")), Run(BARS)
    pd.testing.assert_frame_equal(held.forecasts, plain.forecasts)
    assert not len(plain.book_risk) and not plain.all("latest") and len(held.book_risk) == 8


def test_after_a_day_without_bars_profit_and_risk_span_both_days(write):
    bars = BARS[BARS.timestamp.dt.day != 12]
    run = Run(bars, positions=write("symbol,quantity\nA,10\n"))
    assert run.book_pnl.pnl.iloc[-1] == pytest.approx(10 * closes(bars).A.diff().iloc[-1])
    missed, spanning = run.book_risk.vol.iloc[-3:-1]
    assert spanning == pytest.approx(missed * 2**0.5)
