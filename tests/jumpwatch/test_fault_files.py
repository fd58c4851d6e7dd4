"""Side files, splits and halts, on the shared data where it is present."""

import warnings

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from tests.support import shared

FALL = 0.08  # the value at risk after a real fall of a quarter


def replayed(bars, **files):
    folder = shared("faults/second_set")
    with warnings.catch_warnings(record=True, action="always") as caught:
        tables = jumpwatch.replay(
            folder / f"{bars}.csv", **{k: folder / f"{v}.csv" for k, v in files.items()}
        )
    return tables, " ".join(str(warning.message) for warning in caught).strip()


def last_risk(tables, day=-1):
    return tables.forecasts.sort_values("date").value_at_risk_99.iloc[day]


@pytest.mark.parametrize(
    ("bars", "actions", "warning"),
    [
        ("acme", "split_5for4", "do not show"),
        ("acme", "split_4", "do not show"),
        ("acme_5for4", "split_percent", ""),
        ("acme_5for4", "split_ratio_column", ""),
        ("acme_5for4", "splits_from_to", ""),
        ("acme_5for4", "yf_actions/ACME", ""),
        ("acme_5for4", "splits_whole_market", "ZZZZ"),
        ("acme_paid8", "two_equal_dividends", ""),
    ],
)
def test_actions(bars, actions, warning):
    tables, said = replayed(bars, actions=actions)
    assert tables.overnight_jumps.empty and (warning in said if warning else not said)
    assert tables.daily.overnight_ret.iloc[-1] == pytest.approx(0.002, abs=2e-4)
    assert last_risk(tables) == pytest.approx(0.026, abs=5e-4)


def test_another_spelling_is_named():
    assert "ACME.US (the bars have ACME)" in replayed("acme_5for4", actions="split_other_spelling")[1]


@pytest.mark.parametrize("bars", ["reverse_35", "reverse_10_and_fall"])
def test_unlisted_splits(bars):
    tables, _ = replayed(bars)
    assert tables.overnight_jumps.suspect.tolist() == [True] and np.isnan(tables.daily.overnight_ret.iloc[-1])
    assert last_risk(tables) == pytest.approx(0.027, rel=0.1)


@pytest.mark.parametrize("bars", ["halt_four_hours", "halt_whole_day"])
def test_halts(bars):
    assert last_risk(replayed(bars)[0]) == pytest.approx(FALL, rel=0.15)


@pytest.mark.parametrize(
    ("schedule", "name"),
    [("other_firm", ""), ("utc_midnight", "earnings"), ("amc", "earnings"), ("report_date", "earnings")],
)
def test_earnings(schedule, name):
    tables, _ = replayed("acme_gap", schedule=f"earnings_{schedule}")
    assert tables.overnight_jumps.scheduled.fillna("").tolist() == [name]
    assert (last_risk(tables, -2) > 0.04) == bool(name)


@pytest.mark.parametrize("schedule", ["time_utc", "zone_column", "title", "all_day"])
def test_releases(schedule):
    tables, _ = replayed("acme", schedule=f"macro_{schedule}")
    assert tables.early_jumps.scheduled.fillna("").tolist() == ["Rate decision" * (schedule != "time_utc")]


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(
    ("panel", "since", "splits", "real"),
    [
        ("us_gme_2021", "2021-01", {}, {"GME": ["2021-01-25", "2021-01-27", "2021-01-29", "2021-02-02"]}),
        (
            "us_large_2019_2020",
            "2020-02",
            {"AAPL": "2020-08-31", "TSLA": "2020-08-31"},
            {"OXY": ["2020-03-09"]},
        ),
        ("us_sp500_2017", "2017-05", {"XRX": "2017-06-15"}, {}),
    ],
)
def test_real_splits_stay_out_of_the_risk_and_real_gaps_count(panel, since, splits, real, listed):
    start = pd.Timestamp(since, tz="UTC")
    rows = [("symbol", "in", [*splits, *real]), ("timestamp", ">", start)]
    bars = pd.read_parquet(shared(f"bars/{panel}.parquet"), filters=rows)
    actions = shared("schedules/us_actions_2017_2020.csv") if listed else None
    with warnings.catch_warnings(action="ignore"):
        daily = jumpwatch.replay(bars[bars.timestamp < start + pd.Timedelta(days=214)], actions=actions).daily
    nights = daily.set_index(["symbol", daily.date.astype(str)]).overnight_ret.abs()
    assert not any(nights[key] > 0.05 for key in splits.items())
    assert all(nights[symbol, day] > 0.35 for symbol, days in real.items() for day in days)


def test_a_stricter_level_keeps_a_gap_that_was_news():
    bars = pd.read_parquet(shared("bars/us_tech_2025.parquet"), filters=[("symbol", "==", "NVDA")])
    with warnings.catch_warnings(action="ignore"):
        gaps = jumpwatch.replay(bars, alpha=0.001).overnight_jumps
    assert gaps.date.astype(str).tolist() == ["2025-01-27"]
