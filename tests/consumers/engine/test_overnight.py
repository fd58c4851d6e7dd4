"""Overnight jumps, splits and dividends, and the known events that alerts fall on."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from consumers.signals.overnight_jump.gap_test import NIGHTS, Breaks, judge, learn_days
from stream.simulator.tables import simulate
from tests.markets import Run, at, moved, walk

DAY = "2024-03-13"
BARS = walk("ABCDEF", days=9)


def gapped(bars, symbols, factor, day=DAY):
    bars = bars.copy()
    bars.loc[bars.symbol.isin(list(symbols)) & (bars.timestamp >= at(day)), ["open", "close"]] *= factor
    return bars


def test_the_p_value_is_that_of_students_t():
    nights, rows = np.zeros(4, NIGHTS), np.arange(4)
    learn_days(nights, rows, np.full(4, 1e-4), np.ones(4, bool))
    z, p_value, _ = judge(nights, Breaks(rows, np.array([0.001, -0.01, 0.05, -0.3]), *np.zeros((2, 4))))
    t = np.abs(z) * stats.t(3).expect(abs) / stats.norm.expect(abs)
    np.testing.assert_allclose(p_value, 2 * stats.t(3).sf(t), rtol=1e-6)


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


def test_missing_days_are_not_one_night():
    bars = gapped(BARS, "A", 0.9)
    run = Run(bars[~((bars.symbol == "A") & (bars.timestamp.dt.day == 12))])
    assert run.overnight_jumps.empty and np.isnan(run.day("A", DAY).overnight_ret)


@pytest.mark.parametrize(
    ("calendar", "since", "alerts"),
    [("FX", "2024-03-10 12:00", 1), ("FX", "2024-03-11 17:00", 0), ("24/7", "2024-03-09 19:00", 0)],
)
def test_fx_has_weekends_and_nothing_else_round_the_clock_has_a_night(calendar, since, alerts):
    run = Run(gapped(walk("A", days=8, calendar=calendar), "A", 0.8, since), calendar=calendar)
    assert len(run.overnight_jumps) == alerts == (run.daily.overnight_ret.abs() > 0.1).sum()


@pytest.mark.parametrize(("factor", "ratio"), [(0.51, "2:1"), (0.2, "5:1"), (2 / 3, "3:2"), (9.8, "1:10")])
def test_a_possible_split_is_marked_and_teaches_nothing(factor, ratio):
    later = gapped(BARS, "A", 0.93, "2024-03-14")
    run, clean = Run(gapped(later, "A", factor)), Run(later)
    split, real = run.overnight_jumps.itertuples()
    assert (split.suspect, split.note, split.severity) == (True, f"possible split {ratio}", "low")
    assert np.isnan(run.day("A", DAY).overnight_ret)
    assert real.z == pytest.approx(clean.overnight_jumps.z[0], rel=0.12)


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
