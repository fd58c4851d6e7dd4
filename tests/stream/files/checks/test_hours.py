"""Warnings when trading hours or the opening volume contradict the flags."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.stream.files.support import read
from tests.support import shared


def stock(extended=True, volume=True):
    """Three days on New York's clock, with auctions at the open and the close."""
    minute = np.arange(240, 1200) if extended else np.arange(570, 960)
    size = np.where((minute >= 570) & (minute < 960), 3000 + abs(minute - 765) * 30.0, 100)
    size[(minute == 570) | (minute == 960)] = 100_000
    times = [pd.Timestamp(f"2025-02-{day}") + pd.to_timedelta(minute, "min") for day in (11, 12, 13)]
    frame = pd.DataFrame({"symbol": "X", "time": np.concatenate(times), "close": 1.0})
    return frame.assign(volume=np.tile(size, 3)) if volume else frame


def moved(frame, minutes):
    return frame.assign(time=frame.time + pd.Timedelta(minutes=minutes))


KINDS = pytest.mark.parametrize(
    "frame", [stock(), stock(extended=False), stock(extended=False, volume=False)]
)


@KINDS
@pytest.mark.parametrize(
    ("minutes", "wrong", "right"),
    [
        (0, {"tz": "UTC"}, {"tz": "America/New_York"}),
        (300, {"tz": "America/New_York"}, {"tz": "UTC"}),
        (-60, {"tz": "America/New_York"}, {"tz": "America/Chicago"}),
        (1, {"bar_label": "start"}, {"bar_label": "end"}),
        (0, {"bar_label": "end"}, {"bar_label": "start"}),
    ],
)
def test_the_suggested_flag_is_the_one_that_ends_the_warning(frame, minutes, wrong, right):
    frame, usual = moved(frame, minutes), {"calendar": "XNYS", "tz": "America/New_York"}
    [(flag, value)] = right.items()
    [warning] = read(frame, **usual | wrong).warnings
    assert f"--{flag.replace('_', '-')} {value}" in warning
    assert not read(frame, **usual | right).warnings


def test_another_exchange_is_suggested():
    [warning] = read(moved(stock(extended=False), -30), calendar="XNYS", tz="Europe/Berlin").warnings
    assert "--calendar XETR" in warning


def test_a_part_of_a_day_is_no_evidence():
    assert not read(stock(extended=False).iloc[90:200], calendar="XNYS", tz="America/New_York").warnings


def test_markets_that_never_sleep():
    times = pd.date_range("2025-02-09 17:00", "2025-02-21 16:59", freq="min")
    crypto = pd.DataFrame({"symbol": "X", "time": times, "close": 1.0})
    currency = crypto[(times + pd.Timedelta(hours=7)).day_of_week < 5]
    zone = {"tz": "America/New_York"}
    assert "--calendar 24/7" in read(crypto, calendar="XNYS", **zone).warnings[0]
    assert "--calendar 24/7" in read(crypto, calendar="FX", **zone).warnings[0]
    assert "--calendar FX" in read(currency, calendar="XNYS", **zone).warnings[0]
    assert "--tz America/New_York" in read(currency, calendar="FX", tz="UTC").warnings[0]
    assert not read(currency, calendar="FX", **zone).warnings


@pytest.mark.parametrize(
    "name", ["us_tech_2025", "us_sp500_2017", "us_mixed_2020q4", "us_thin_etfs", "eurusd_2016_2020"]
)
def test_real_canonical_files_get_no_warning(name):
    from stream.calendars.calendar import Calendar
    from stream.files.history import OrderedBars
    from stream.files.options import InputOptions

    calendar = Calendar("FX" if name.startswith("eur") else "XNYS")
    bars = OrderedBars([shared(f"bars/{name}.parquet")], InputOptions(), ["open"], lambda: calendar)
    readings = list(bars)
    assert sum(len(reading.bars) for reading in readings) == bars.total
    assert all(reading.bars.volume is None for reading in readings)
    assert not bars.warnings


def closes_only(moving):
    frame = stock(volume=False)
    minute = frame.time.dt.hour * 60 + frame.time.dt.minute
    size = np.where((minute >= 570) & (minute < 960), 1e-3, 3e-4) if moving else 1e-3
    return frame.assign(close=np.exp(np.cumsum(size * np.random.default_rng(0).normal(size=len(frame)))))


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(("minutes", "right"), [(300, "UTC"), (-60, "America/Chicago")])
def test_a_wrong_zone_shows_in_closes_with_extended_hours(moving, minutes, right):
    frame = moved(closes_only(moving), minutes)
    [warning] = read(frame, calendar="XNYS", tz="America/New_York").warnings
    assert f"--tz {right}" in warning
    assert not read(frame, calendar="XNYS", tz=right).warnings


@pytest.mark.parametrize(("pause", "size", "suggested"), [(0, 1e5, True), (10, 3000, True), (0, 3000, False)])
def test_a_closing_auction_is_pointed_out(pause, size, suggested):
    frame = stock()
    minute = frame.time.dt.hour * 60 + frame.time.dt.minute
    frame.loc[minute == 960, "volume"] = size
    frame = frame[minute.between(570, 959 - pause) | (minute == 960)]
    warnings = read(frame, calendar="XNYS", tz="America/New_York").warnings
    assert ["--closing-auction" in warning for warning in warnings] == [True] * suggested


def test_a_day_or_a_ticker_of_which_nothing_is_used_is_named():
    frame = stock()
    saturday = moved(frame[330:720], 4 * 1440)
    early = moved(frame[:100], 3 * 1440)
    others = [frame[:50].assign(symbol="NIGHT"), frame[400:410].assign(symbol="BAD", close=0.0)]
    warnings = read(
        pd.concat([frame, saturday, early, *others]), calendar="XNYS", tz="America/New_York"
    ).warnings
    expected = [
        "2025-02-15 .*--trading-day 2025-02-15",
        "2025-02-14 .*--hours",
        "NIGHT .*hours",
        "BAD .*rejected",
    ]
    assert len(warnings) == 4
    assert all(
        re.match(f"No bar of {pattern}", note) for pattern, note in zip(expected, warnings, strict=True)
    )
