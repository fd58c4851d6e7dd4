"""Overnight jumps, splits and dividends, and the known events that alerts fall on."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from consumers.signals.overnight_jump.gap_test import JUMP_Z, p_value, rarity
from consumers.signals.overnight_jump.wording import describe
from jumpwatch import replay
from stream.simulator.tables import simulate
from tests.markets import Run, at, moved, walk

DAY = "2024-03-13"
BARS = walk("ABCDEF", days=9)


def gapped(bars, symbols, factor, day=DAY):
    bars = bars.copy()
    bars.loc[bars.symbol.isin(list(symbols)) & (bars.timestamp >= at(day)), ["open", "close"]] *= factor
    return bars


def test_the_p_value_is_that_of_students_t_down_to_the_default_level():
    z = np.array([0.1, -1, 4, JUMP_Z, -5.5, 30])
    students = 2 * stats.t(3).sf(np.abs(z) * stats.t(3).expect(abs) / stats.norm.expect(abs))
    np.testing.assert_allclose(rarity(z), students, rtol=1e-6)
    np.testing.assert_allclose(p_value(z)[:4], [*students[:3], 0.01], rtol=1e-4)
    assert students[3] == pytest.approx(0.01, rel=1e-4)
    assert 2 * stats.norm.sf(5.5) < p_value(z)[4] < 0.001 < students[4]


def test_ordinary_nights_seldom_alert_and_add_up_to_the_close():
    bars = simulate(40, 40, 2).bars.astype({"symbol": str})
    run = Run(bars)
    assert len(run.overnight_jumps) < 0.01 * len(run.daily)
    closes = np.log(bars.groupby([bars.timestamp.dt.date, "symbol"]).close.last().unstack()).diff()
    whole = (
        run.daily.assign(both=lambda d: d.ret + d.overnight_ret).pivot(index="date", columns="symbol").both
    )
    np.testing.assert_allclose(whole, closes, atol=1e-12)


def test_a_gap_alerts_with_the_first_minute_and_says_whether_the_market_went_too():
    bars = gapped(BARS, "A", 0.9)
    [alone] = Run().feed(bars[bars.timestamp <= at(f"{DAY} 09:30")]).overnight_jumps.itertuples()
    assert (alone.id, alone.market_gap, alone.suspect) == (f"overnight_jump/{DAY}/A", False, False)
    assert alone.ret == pytest.approx(np.log(0.9)) and alone.minute_end == at(f"{DAY} 09:31")
    run = Run(gapped(gapped(BARS, "ABCDE", 0.9), "F", 1.1))
    assert run.overnight_jumps.market_gap.tolist() == [True] * 5 + [False]
    assert run.overnight_jumps.market_ret.tolist() == pytest.approx([np.log(0.9)] * 6)
    assert run.jumps.empty and at(f"{DAY} 09:31") not in set(run.early_jumps.minute_end)


def without(bars, symbol, first, last):
    return bars[~((bars.symbol == symbol) & (bars.timestamp >= at(first)) & (bars.timestamp < at(last)))]


def test_a_gap_over_missing_days_is_tested_against_their_variance():
    calm = Run(without(BARS, "A", "2024-03-11", DAY))
    assert calm.overnight_jumps.empty and np.isnan(calm.day("A", DAY).overnight_ret)
    bars = gapped(BARS, "A", 0.72)
    [whole] = Run(bars).overnight_jumps.itertuples()
    run = Run(without(bars, "A", "2024-03-11", DAY))
    [gap] = run.overnight_jumps.itertuples()
    assert (gap.note, gap.severity, gap.suspect) == ("after 2 days without bars", "critical", False)
    assert gap.ret == run.day("A", DAY).overnight_ret == pytest.approx(np.log(0.72), abs=0.03)
    assert 1.5 < whole.z / gap.z < 5


def test_one_gap_after_a_day_that_all_missed_raises_no_other_tickers_risk():
    def risk(bars):
        tables = replay(bars[(bars.timestamp.dt.day != 12) & (bars.timestamp < at("2024-03-14"))])
        return tables.forecasts.groupby("symbol").value_at_risk_99.last()

    ratio = risk(gapped(BARS, "A", 0.72)) / risk(BARS)
    assert ratio["A"] > 1.15 and ratio.drop("A").tolist() == pytest.approx([1] * 5, abs=0.02)


@pytest.mark.parametrize("halted", [f"{DAY} 10:00", f"{DAY} 09:00", "2024-03-12 09:00"])
def test_a_fall_across_a_halt_raises_the_risk(halted):
    def risk(bars):
        forecasts = replay(bars[bars.timestamp < at("2024-03-14")]).forecasts
        return forecasts.sort_values("date").value_at_risk_99.iloc[-1]

    calm = BARS[BARS.symbol == "A"]
    fallen = gapped(calm, "A", 0.75, f"{DAY} 12:00")
    assert risk(without(fallen, "A", halted, f"{DAY} 14:00")) > 1.8 * risk(calm)
    assert risk(without(calm, "A", halted, f"{DAY} 14:00")) < 1.3 * risk(calm)


@pytest.mark.parametrize(
    ("calendar", "since", "alerts"),
    [("FX", "2024-03-10 12:00", 1), ("FX", "2024-03-11 17:00", 0), ("24/7", "2024-03-09 19:00", 0)],
)
def test_fx_has_weekends_and_nothing_else_round_the_clock_has_a_night(calendar, since, alerts):
    run = Run(gapped(walk("A", days=8, calendar=calendar), "A", 0.8, since), calendar=calendar)
    assert len(run.overnight_jumps) == alerts == (run.daily.overnight_ret.abs() > 0.1).sum()


@pytest.mark.parametrize(("factor", "ratio"), [(0.501, "2:1"), (0.2, "5:1"), (9.8, "1:10"), (35, "1:35")])
def test_a_possible_split_is_marked_and_teaches_nothing(factor, ratio):
    later = gapped(BARS, "A", 0.93, "2024-03-14")
    run, clean = Run(gapped(later, "A", factor)), Run(later)
    split, real = run.overnight_jumps.itertuples()
    assert (split.suspect, split.note, split.severity) == (True, f"possible split {ratio}", "low")
    assert np.isnan(run.day("A", DAY).overnight_ret) and split.split == pytest.approx(1 / factor, rel=0.03)
    assert real.z == pytest.approx(clean.overnight_jumps.z[0], rel=0.12)


def test_the_same_gap_is_real_in_a_wild_stock_and_in_doubt_on_heavy_volume():
    wild = walk("A", days=9, step=0.015)
    assert Run(gapped(wild, "A", 0.5)).day("A", DAY).overnight_ret == pytest.approx(np.log(0.5))
    bars = gapped(BARS, "A", 0.5)
    for volume, severity in ((2, "low"), (40, "medium")):
        run = Run(bars.assign(volume=np.where(bars.timestamp >= at(DAY), volume, 1) * 1000))
        assert run.overnight_jumps.severity.tolist() == [severity]


def test_a_gap_in_doubt_is_a_question_and_counts_if_a_wild_day_follows():
    bars = gapped(BARS, "A", 2 / 3)
    run = Run(bars)
    [gap] = run.overnight_jumps.to_dict("records")
    assert describe(gap).title.endswith("possible split 3:2?") and np.isnan(gap["split"])
    assert run.moves[run.moves.kind == "gap"].notify.any() and np.isnan(run.day("A", DAY).overnight_ret)
    wild = Run(moved(bars, "A", at(f"{DAY} 11:00"), 0.9))
    assert wild.day("A", DAY).overnight_ret == pytest.approx(np.log(2 / 3))


def listing(tmp_path, bars, *rows):
    """The run with these actions, and its warnings."""
    (tmp_path / "actions.csv").write_text("\n".join(["symbol,date,split,dividend", *rows]))
    run = Run(bars, actions=tmp_path / "actions.csv")
    return run, " ".join(run.all("warnings"))


@pytest.mark.parametrize(
    ("factor", "rows", "found"),
    [
        (1, [f"A,{DAY},5:4,"], "do not show the listed split of 5:4"),
        (1, [f"A,{DAY},1:100,"], "do not show the listed split of 1:100"),
        (1, [f"A,{DAY},,30"], "do not show the listed dividend of 30"),
        (0.25, ["A,2024-03-12,4,"], "on this day, not on 2024-03-12"),
        (100, ["A,2024-03-14,1:100,"], "on this day, not on 2024-03-14"),
        (4, [f"A,{DAY},4,"], "a split of 1:4, not 4:1"),
        (0.8, [f"A,{DAY},0.25,"], "a split of 5:4, not 1:4"),
        (0.2, [f"A,{DAY},2,"], "a split of 5:1, not 2:1"),
        (10, [f"A,{DAY},1:15,", f"A,{DAY},1:10,"], "show only 1:10"),
    ],
)
def test_listed_actions_are_checked_against_the_bars(tmp_path, factor, rows, found):
    run, warnings = listing(tmp_path, gapped(BARS, "A", factor), *rows)
    assert found in warnings and run.overnight_jumps.empty and not run.all("rejected")
    np.testing.assert_allclose(run.daily.overnight_ret.dropna(), 0, atol=1e-12)


def test_a_real_gap_beside_a_listed_split_and_one_of_a_covered_ticker_both_alert(tmp_path):
    bars = gapped(gapped(BARS, "A", 8.8), "B", 0.5)
    run, warnings = listing(tmp_path, bars, f"A,{DAY},1:10,", "B,2020-01-02,3,")
    assert run.overnight_jumps.ret.tolist() == pytest.approx(np.log([0.88, 0.5]))
    assert not run.overnight_jumps.suspect.any()
    assert warnings.count("--actions") == 1 and "B on 2024-03-13: the gap looks like a split" in warnings


def test_tickers_that_no_bar_has_are_named_once(tmp_path):
    _, warnings = listing(tmp_path, BARS, f"A.US,{DAY},2,", f"b,{DAY},,1", f"C,{DAY},,0.001", f"ZZ,{DAY},2,")
    assert warnings == (
        "--actions: 3 of 4 tickers match no bar so far, so the rows of A.US (the bars have A), "
        "b (the bars have B), ZZ are not used."
    )


def test_a_collapse_near_no_ratio_is_critical():
    [gap] = Run(gapped(BARS, "A", 0.58)).overnight_jumps.itertuples()
    assert (gap.suspect, gap.severity) == (False, "critical")


@pytest.mark.parametrize("split", [4, 0.01])
def test_known_splits_and_dividends_are_adjusted_for(tmp_path, split):
    close = BARS[(BARS.symbol == "B") & (BARS.timestamp < at(DAY))].close.iloc[-1]
    (tmp_path / "actions.csv").write_text(f"symbol,date,split,dividend\nA,{DAY},{split},\nB,{DAY},,10\n")
    run = Run(gapped(gapped(BARS, "A", 1 / split), "B", 1 - 10 / close), actions=tmp_path / "actions.csv")
    assert run.overnight_jumps.empty and not run.all("rejected")
    np.testing.assert_allclose(run.daily.overnight_ret, Run(BARS).daily.overnight_ret, atol=1e-12)


def test_alerts_name_the_event_that_they_fall_on_and_are_never_suppressed(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text(f"timestamp,event,symbol\n{DAY} 14:00,fomc,\n2024-03-12,,A\n2024-03-11,,B\n")
    bars = moved(gapped(BARS, "AB", 0.9), "ABCDEF", at(f"{DAY} 14:01"), 1.02)
    bars = moved(moved(bars, "C", at(f"{DAY} 13:50"), 0.98), "A", at(f"{DAY} 11:00"), 0.98)
    run, plain = Run(bars, schedules=(path,)), Run(bars)
    assert run.overnight_jumps.scheduled.fillna("").tolist() == ["earnings", ""]
    for table, time in (
        ("jumps", "interval_end"),
        ("early_jumps", "minute_end"),
        ("early_cojumps", "minute_end"),
    ):
        alerts = getattr(run, table)
        assert ((alerts.scheduled == "fomc") == (alerts[time] > at(f"{DAY} 14:00"))).all()
        assert set(alerts.scheduled.dropna()) == {"fomc"}
        pd.testing.assert_frame_equal(
            alerts.drop(columns="scheduled"), getattr(plain, table).drop(columns="scheduled")
        )
    assert set(run.cojumps.scheduled) == {"fomc"}


def test_the_schedule_is_read_again_and_a_broken_one_changes_nothing(tmp_path, caplog):
    path = tmp_path / "events.csv"
    path.write_text("date,event\n")
    bars = gapped(BARS, "A", 0.9)
    run = Run(schedules=(path,)).feed(bars[bars.timestamp < at(DAY)])
    for text in (f"timestamp,event\n{DAY}T08:30-04:00,cpi\n", "when\nsoon\n"):
        path.write_text(text)
        run.config.refresh()
    assert run.feed(bars[bars.timestamp >= at(DAY)]).overnight_jumps.scheduled.tolist() == ["cpi"]
    assert "needs the column timestamp or date" in caplog.text
