"""Prices that are not moves page nobody, reach no measure, and stay on record."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stream.bars import Reading
from tests.markets import Run, assert_same_tables, at, moved, reading, walk

DAY = "2024-03-06"
PRICES = ["open", "high", "low", "close"]
BARS = walk("AB", days=6).assign(
    high=lambda b: b[["open", "close"]].max(axis=1),
    low=lambda b: b[["open", "close"]].min(axis=1),
    volume=100.0,
)
CLEAN = Run(BARS)


def of_a(start, stop, bars=BARS):
    return (bars.symbol == "A") & (bars.timestamp >= at(start)) & (bars.timestamp < at(stop))


def scaled(rows, factor, columns=PRICES):
    bars = BARS.copy()
    bars.loc[rows, columns] *= factor
    return bars


def assert_nobody_is_paged(run):
    assert run.jumps.empty and run.early_jumps.empty and run.overnight_jumps.suspect.all()


@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize(
    ("start", "stop"),
    [
        (f"{DAY} 11:03", f"{DAY} 11:06"),
        (f"{DAY} 10:00", f"{DAY} 15:00"),
        (f"{DAY} 09:30", f"{DAY} 09:50"),
        (f"{DAY} 15:30", "2024-03-07 10:00"),
    ],
)
def test_a_run_in_another_unit_is_as_if_it_had_not_come(factor, start, stop):
    run = Run(scaled(of_a(start, stop), factor))
    assert_same_tables(run, Run(BARS[~of_a(start, stop)]))
    assert_nobody_is_paged(run)
    assert len(run.all("rejected")) == of_a(start, stop).sum()


@pytest.mark.parametrize(("start", "stop"), [(f"{DAY} 11:00", "2025"), ("2024", "2024-03-04 09:33")])
def test_a_unit_that_lasts_is_taken_up(start, stop):
    run = Run(scaled(of_a(start, stop), 100))
    assert_nobody_is_paged(run)
    assert run.daily.rv.max() < 3 * CLEAN.daily.rv.max()
    assert run.daily.rv[-2:].tolist() == pytest.approx(CLEAN.daily.rv[-2:].tolist())
    assert sum("change of unit" in item.reason for item in run.all("rejected")) == 1


def test_a_first_open_outside_its_bar_is_not_used():
    first = of_a(f"{DAY} 09:30", f"{DAY} 09:31")
    run = Run(scaled(first, 1.05, ["open"]))
    assert_same_tables(run, Run(scaled(first, np.nan, ["open"])), ["jumps", "early_jumps", "overnight_jumps"])
    assert run.daily.rv.tolist() == Run(scaled(first, np.nan, ["open"])).daily.rv.tolist()
    assert [item.reason.partition(":")[0] for item in run.all("rejected")] == ["first open not used"]


@pytest.mark.parametrize("ratio", [2, 1.5, 4, 0.5, 0.1])
@pytest.mark.parametrize("stale", ["open", "close"])
def test_a_first_bar_from_both_sides_of_a_split(ratio, stale):
    bars, first = scaled(of_a(DAY, "2025"), 1 / ratio), of_a(f"{DAY} 09:30", f"{DAY} 09:31")
    bars.loc[first, [stale, "high" if ratio > 1 else "low"]] *= ratio
    bars.loc[of_a(DAY, "2025"), "volume"] *= ratio
    run = Run(bars)
    assert_nobody_is_paged(run)
    assert run.overnight_jumps.suspect.tolist() == [True] and len(run.all("rejected")) == 1
    np.testing.assert_allclose(run.daily.rv, CLEAN.daily.rv, rtol=0.05)
    np.testing.assert_allclose(run.forecasts.variance, CLEAN.forecasts.variance, rtol=0.1)


@pytest.mark.parametrize("when", [f"{DAY} 11:02", f"{DAY} 11:05", f"{DAY} 09:30"])
def test_no_return_is_taken_across_a_roll(when):
    later = of_a(when, "2025")
    bars = replace(reading(scaled(later, 1.04)).bars, contract=np.where(later, 2.0, 1.0))
    run = Run().feed(Reading(bars)).finish()
    assert run.jumps.empty and run.early_jumps.empty and run.overnight_jumps.empty
    np.testing.assert_allclose(run.daily.rv, CLEAN.daily.rv)
    assert [item.reason.partition(":")[0] for item in run.all("rejected")] == ["contract roll"]


def filled(rows, price):
    bars = BARS.copy()
    bars.loc[rows, PRICES], bars.loc[rows, "volume"] = price, 0
    return bars


@pytest.mark.parametrize(
    ("start", "stop"), [("2024", "2024-03-04 12:00"), (DAY, f"{DAY} 10:00"), (DAY, "2024-03-07")]
)
def test_filler_before_the_first_trade_is_as_if_it_had_not_come(start, stop):
    run = Run(filled(of_a(start, stop), 60.0))
    assert_same_tables(run, Run(BARS[~of_a(start, stop)]))
    assert run.count("filler") == of_a(start, stop).sum() and len(run.all("rejected")) == 1


def test_filler_through_a_halt_makes_the_day_thin():
    halt = of_a(f"{DAY} 11:00", f"{DAY} 14:00")
    run = Run(filled(halt, BARS.open[halt].iloc[0]))
    assert_nobody_is_paged(run)
    assert (run.day("A", DAY).status, run.day("A", DAY).n_observed) == ("thin", 42)


def test_an_index_has_no_volume_and_is_no_filler():
    run = Run(BARS.assign(volume=0.0))
    pd.testing.assert_series_equal(run.daily.rv, CLEAN.daily.rv)
    assert set(run.daily.status) == {"ok"} and not run.all("rejected")


def test_a_real_crash_still_alerts():
    run = Run(moved(BARS.drop(columns=["high", "low"]), "A", at(f"{DAY} 11:02"), 0.5))
    assert run.early_jumps[["severity", "suspect"]].values.tolist() == [["critical", False]]
    assert run.jumps.severity.tolist() == ["critical"] and not run.all("rejected")


def test_a_day_is_thin_by_the_tickers_own_hours():
    bars = walk("ABC", days=7, calendar="24/7")
    hour, draw = bars.timestamp.dt.hour, np.random.default_rng(0).random(len(bars))
    absent = ((bars.symbol == "A") & ~hour.between(8, 13)) | ((bars.symbol == "B") & (draw < 0.9))
    absent |= (bars.symbol != "B") & (bars.timestamp.dt.day == 9) & (hour > 10)
    status = Run(bars[~absent], calendar="24/7").daily[:18].groupby("symbol").status.agg(" ".join)
    assert status.tolist() == ["thin thin ok ok ok thin", " ".join(["thin"] * 6), "ok ok ok ok ok thin"]
