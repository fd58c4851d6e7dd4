"""Bars that are too old for a store: harmless, told of, or refused with the way to take them in."""

import re
import shlex
import warnings

import pandas as pd
import pytest

import jumpwatch
from tests.markets import assert_same_tables, at, json_lines, moved, walk
from tests.support import cli

BARS = walk("ABC", days=6, start="2024-01-29")  # to 5 February
FEBRUARY = BARS.timestamp >= at("2024-02-01")

pytestmark = pytest.mark.filterwarnings("error")


def advised(message):
    """The command on a message's last line, without the program's name."""
    return shlex.split(message.strip().splitlines()[-1])[1:]


@pytest.mark.parametrize(
    ("first", "named"),
    [
        (BARS.symbol != "B", "6 ticker-days (B from 2024-01-29 to 2024-02-05)"),
        (FEBRUARY, "9 ticker-days (A from 2024-01-29 to 2024-01-31, B from"),
    ],
    ids=["another ticker", "earlier days"],
)
def test_what_the_store_lacks_is_refused_and_the_advice_takes_it_in(tmp_path, first, named):
    store, one, two = tmp_path / "my store", tmp_path / "one.csv", tmp_path / "two.parquet"
    local = BARS.timestamp.dt.tz_convert("Asia/Tokyo").dt.tz_localize(None)
    BARS.assign(timestamp=local)[first].to_csv(one, index=False, float_format="%.17g")
    BARS[~first].to_parquet(two)
    before = jumpwatch.replay(one, store=store, tz="Asia/Tokyo", alpha=0.05)

    refusal = cli("replay", two, "--store", store, status=2).stderr
    assert named in refusal
    assert_same_tables(jumpwatch.read_store(store), before)

    cli(*advised(refusal))
    assert_same_tables(jumpwatch.read_store(store), jumpwatch.replay(BARS, alpha=0.05))
    assert_same_tables(jumpwatch.read_store(store / "replaced" / "1"), before)
    for again in (one, two):
        jumpwatch.replay(again, store=store)


def test_a_refusal_comes_before_any_later_bar_is_taken(tmp_path):
    before = jumpwatch.replay(BARS[~FEBRUARY & (BARS.symbol == "A")], store=tmp_path)
    with pytest.raises(jumpwatch.StoreError, match=r"B from 2024-01-29 to 2024-01-31.*rebuild=True"):
        jumpwatch.replay(BARS, store=tmp_path)
    assert_same_tables(jumpwatch.read_store(tmp_path), before)
    assert_same_tables(jumpwatch.replay(BARS, store=tmp_path, rebuild=True), jumpwatch.replay(BARS))


@pytest.mark.parametrize(
    ("start", "stop"),
    [("01-30 00:00", "01-31 00:00"), ("01-30 11:00", "01-30 13:00"), ("01-30 09:30", "01-30 15:00")],
)
def test_a_hole_in_the_store_is_found(tmp_path, start, stop):
    hole = BARS.timestamp.between(at(f"2024-{start}"), at(f"2024-{stop}"), inclusive="left")
    with warnings.catch_warnings(action="ignore"):
        jumpwatch.replay(BARS[~hole], store=tmp_path)
    with pytest.raises(jumpwatch.StoreError, match=r"3 ticker-days \(A on 2024-01-30"):
        jumpwatch.replay(BARS[hole], store=tmp_path)


@pytest.mark.parametrize("cut", [1000, 1170, 1171, 2339, 2340, len(BARS)])
def test_input_that_repeats_and_grows_says_nothing(tmp_path, cut):
    for bars in (BARS[:cut], BARS[:cut], BARS, BARS):
        tables = jumpwatch.replay(bars, store=tmp_path)
    assert_same_tables(tables, jumpwatch.replay(BARS))


@pytest.mark.parametrize("day", ["2024-01-30", "2024-02-05"])
def test_corrected_prices_change_nothing_until_a_rebuild(tmp_path, day):
    before, corrected = jumpwatch.replay(BARS, store=tmp_path), moved(BARS, "B", at(f"{day} 11:00"), 1.001)
    with pytest.warns(UserWarning, match=rf"other prices than the store for 1 ticker-day \(B on {day}\)"):
        assert_same_tables(jumpwatch.replay(corrected, store=tmp_path), before)
    with pytest.warns(UserWarning, match=r"only part of 3 ticker-days.*Corrections there are not taken"):
        jumpwatch.replay(corrected[corrected.timestamp == at(f"{day} 11:00")], store=tmp_path)
    assert_same_tables(jumpwatch.replay(corrected, store=tmp_path, rebuild=True), jumpwatch.replay(corrected))


def test_a_ticker_that_joins_the_open_day_late_is_measured_and_named(tmp_path):
    morning = BARS[BARS.timestamp < at("2024-01-29 12:00")]
    jumpwatch.replay(morning[morning.symbol != "C"], store=tmp_path)
    with pytest.warns(UserWarning) as said:
        jumpwatch.replay(morning[morning.symbol == "C"], store=tmp_path)
    assert any(re.search(r"C on 2024-01-29.*too late for the live co-jump", str(w.message)) for w in said)


@pytest.mark.parametrize(
    ("wrong", "calendar"), [("UTC", "XNYS"), ("America/Chicago", "XNYS"), ("UTC", "24/7")]
)
def test_another_zone_for_the_same_file(tmp_path, wrong, calendar):
    bars, path, store = walk("AB", calendar=calendar), tmp_path / "bars.parquet", tmp_path / "store"
    bars.assign(timestamp=bars.timestamp.dt.tz_convert("America/New_York").dt.tz_localize(None)).to_parquet(
        path
    )
    with warnings.catch_warnings(action="ignore"):
        jumpwatch.replay(path, store=store, tz=wrong, calendar=calendar)
        with pytest.raises(jumpwatch.StoreError, match=f"as read with --tz {wrong}") as refusal:
            jumpwatch.replay(path, store=store, tz="America/New_York")
        assert advised(str(refusal.value))[-3:] == ["--tz", "America/New_York", "--rebuild"]
        rebuilt = jumpwatch.replay(path, store=store, tz="America/New_York", rebuild=True)
    assert_same_tables(rebuilt, jumpwatch.replay(bars, calendar=calendar))
    jumpwatch.replay(path, store=store, tz="ET")


def test_another_zone_for_a_frame(tmp_path):
    bars = walk("AB", calendar="24/7")
    bars["timestamp"] = bars.timestamp.dt.tz_localize(None)
    jumpwatch.replay(bars, store=tmp_path, tz="UTC", calendar="24/7")
    with pytest.raises(jumpwatch.StoreError, match="was read with --tz UTC"):
        jumpwatch.replay(bars, store=tmp_path, tz="America/New_York")


def test_a_live_feed_is_warned_and_goes_on(tmp_path):
    jumpwatch.replay(BARS[~FEBRUARY & (BARS.symbol == "A")], store=tmp_path)
    said = cli(
        "run", "-", "--store", tmp_path, "--port", 0, input=json_lines(BARS[BARS.symbol == "B"])
    ).stderr
    assert "B from 2024-01-29 to 2024-01-31" in said and "Going on" in said
    assert jumpwatch.read_store(tmp_path).daily.symbol.tolist()[-3:] == ["B"] * 3


def test_a_stream_sorted_by_ticker_is_warned_and_its_kept_bars_mend_the_store(tmp_path):
    by_ticker = json_lines(BARS.round({"open": 4, "close": 4}).sort_values("symbol", kind="stable"))
    assert (
        "after their day had closed"
        in cli("run", "-", "--store", tmp_path, "--port", 0, input=by_ticker).stderr
    )
    assert_same_tables(
        jumpwatch.replay([], store=tmp_path, rebuild=True),
        jumpwatch.replay(BARS.round({"open": 4, "close": 4})),
    )


def test_history_for_a_store_that_has_results(tmp_path):
    days = pd.bdate_range(end="2024-01-26", periods=60)
    history = pd.DataFrame({"symbol": "A", "date": days, "rv": 1e-4 * (2 + days.day % 3)})
    history.to_csv(daily := tmp_path / "daily.csv", index=False)
    BARS.to_parquet(path := tmp_path / "bars.parquet")
    jumpwatch.replay(path, store=tmp_path / "store")
    with pytest.warns(UserWarning, match="--history was not used") as said:
        jumpwatch.replay(path, store=tmp_path / "store", history=daily)
    cli(*advised(str(said[0].message)))
    assert_same_tables(
        jumpwatch.replay(path, store=tmp_path / "store", history=daily), jumpwatch.replay(path, history=daily)
    )
