import datetime as dt
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from stream.errors import InputError
from stream.files.formats import containers
from stream.files.options import InputOptions
from tests.stream.files.support import read, write

NEW_YORK = ZoneInfo("America/New_York")


def table(tmp_path, stamps):
    return write(
        tmp_path, "symbol\ttime\tclose\n" + "".join(f"X\t{s}\t{i}\n" for i, s in enumerate(stamps, 1))
    )


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-02-14T19:30:00Z",
        "2025-02-14 19:30:59.999999999+00:00",
        "2025-02-14T14:30-05:00",
        "2025-02-15 01:00:00+0530",
        "2025-02-14 19:30:00+00",
        "2025-02-14 19:30:00 UTC",
        "2025-02-14 14:30:00 EST",
        "20250214 14:30:00 US/Eastern",
        "2025-02-14T14:30:00-05:00[America/New_York]",
        "Fri, 14 Feb 2025 19:30:00 GMT",
        "Fri Feb 14 14:30:00 EST 2025",
        "Fri Feb 14 2025 14:30:00 GMT-0500 (Eastern Standard Time)",
        "20250214T193000Z",
        "2025-02-14 14:30 ET",
        "14.02.2025 21:30:00.000 GMT+0200",
        "2025-02-14t19:30:00z",
        "1739561400",
        "1739561400.5",
        "1739561400000",
        "1739561400000000",
        "1739561400000000000",
        "1.7395614000e+12",
    ],
)
def test_a_stamp_with_its_own_zone_ignores_the_flag(tmp_path, stamp):
    for zone in (None, "Asia/Tokyo"):
        assert read(table(tmp_path, [stamp]), tz=zone).times == ["2025-02-14T19:30"]


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-02-14 14:30",
        "2025/2/14 14:30:00",
        "2025.02.14 14:30",
        "2/14/2025 2:30 PM",
        "2/14/25 2:30:00 p.m.",
        "14/02/2025 14:30",
        "14-Feb-25 14:30",
        "February 14th, 2025 at 2:30pm",
        "14FEB2025:14:30:00",
        "20250214 143000",
        "202502141430",
        "20250214143000",
        "20250214 1430",
        "2025年2月14日 14:30",
        "45702.6041666",
        "45702,60416667",
        "2025-02-14 14:30:00 CST",
        "14:30 2025-02-14",
    ],
)
def test_a_local_stamp_needs_the_zone(tmp_path, stamp):
    with pytest.raises(InputError, match="--tz"):
        read(table(tmp_path, [stamp]))
    assert read(table(tmp_path, [stamp]), tz="america/new_york").times == ["2025-02-14T19:30"]


@pytest.mark.parametrize(
    ("zone", "time"),
    [("UTC+2", "10:00"), ("-05:30", "17:30"), ("America/New_York+7", "09:00"), ("Etc/GMT+5", "17:00")],
)
def test_ways_to_name_a_zone(tmp_path, zone, time):
    assert read(table(tmp_path, ["2025-03-12 12:00"]), tz=zone).times == [f"2025-03-12T{time}"]


def test_an_unknown_zone_gets_the_nearest():
    with pytest.raises(InputError, match="mean Europe/Zurich"):
        InputOptions(tz="zurich")


def test_frames_and_parquet_need_a_zone_too(tmp_path):
    frame = pd.DataFrame({"symbol": "X", "timestamp": pd.to_datetime(["2025-07-01 09:31"]), "close": 1.0})
    frame.to_parquet(tmp_path / "naive.parquet")
    for source in (frame, tmp_path / "naive.parquet"):
        with pytest.raises(InputError, match="--tz"):
            read(source)
        assert read(source, tz="America/New_York", bar_label="end").times == ["2025-07-01T13:30"]


def test_day_and_month_are_never_guessed(tmp_path):
    path = table(tmp_path, ["03/02/2025 10:00", "04/02/2025 10:00"])
    with pytest.raises(InputError, match=r"2025-02-03 or 2025-03-02.*--date-order"):
        read(path, tz="UTC")
    assert read(path, tz="UTC", date_order="mdy").times == ["2025-03-02T10:00", "2025-04-02T10:00"]


def test_a_much_later_row_settles_day_and_month(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "CHUNK_BYTES", 2000)
    times = pd.date_range("2025-02-12 10:00", "2025-02-13 01:00", freq="min")
    assert read(table(tmp_path, times.strftime("%d/%m/%Y %H:%M")), tz="UTC").times == list(
        times.strftime("%Y-%m-%dT%H:%M")
    )


@pytest.mark.parametrize("step", [1, -1])
def test_a_repeated_hour_is_told_apart_by_order_and_reported(tmp_path, step):
    times = [dt.datetime(2024, 11, 3, 4, 30, tzinfo=dt.UTC) + dt.timedelta(minutes=i) for i in range(180)][
        ::step
    ]
    result = read(
        table(tmp_path, [f"{t.astimezone(NEW_YORK):%Y-%m-%d %H:%M}" for t in times]), tz="America/New_York"
    )
    assert result.closes[::step] == [("X", f"{t:%Y-%m-%dT%H:%M}", i) for i, t in enumerate(times, 1)]
    assert "clock change" in result.warnings[0]


def test_times_that_a_clock_change_leaves_in_doubt_are_rejected(tmp_path):
    stamps = ["2024-11-03 01:30", "2024-03-10 02:30", "2024-03-10 03:30"]
    result = read(table(tmp_path, stamps), tz="America/New_York")
    assert result.times == ["2024-03-10T07:30"]
    assert ["repeats" in result.rejected[0].reason, "skips" in result.rejected[1].reason] == [True, True]


@pytest.mark.parametrize(
    ("stamp", "reason"),
    [
        ("1970-01-01T00:00:00Z", "implausible"),
        ("2099-01-01T00:00:00Z", "implausible"),
        ("0", "implausible"),
        ("2025-02-30T10:00:00Z", "cannot be read"),
        ("1.73956E+12", "cannot be read"),
        ("2025-02-14 10:00", "--tz"),
        ("2025-07-14 10:00 EST", "--tz"),
        ("2025-02-14 10:00 Mars", "cannot be read"),
        ("", "no timestamp"),
    ],
)
@pytest.mark.parametrize("others", [2, 58])
def test_a_bad_stamp_is_rejected_alone(tmp_path, stamp, reason, others):
    result = read(table(tmp_path, [stamp, *(f"2025-02-14T15:{i:02}:00Z" for i in range(others))]))
    assert len(result.bars) == others
    assert [(record.position, reason in record.reason) for record in result.rejected] == [(2, True)]


@pytest.mark.parametrize(
    "form", ["2025-02-{:02}", "2025-02-{:02} 00:00:00", "2025-02-{:02} 00:00:00-05:00", "457{:02}"]
)
def test_daily_data_is_named(tmp_path, form):
    with pytest.raises(InputError, match="daily data"):
        read(table(tmp_path, [form.format(day) for day in range(3, 15)]))


def test_five_minute_data_is_refused_but_thin_trading_is_not(tmp_path):
    for count in (5, 78):
        with pytest.raises(InputError, match=r"five-minute.*needs one-minute"):
            read(table(tmp_path, [1739543400 + 300 * i for i in range(count)]))
    assert not read(table(tmp_path, [1739543400 + 120 * i for i in range(6)])).warnings
    assert not read(table(tmp_path, [1739543400 + 60 * i for i in (0, 5, 12, 20, 23, 40, 45, 50)])).warnings


def test_bars_shorter_than_a_minute_are_reported(tmp_path):
    result = read(table(tmp_path, [1739543400 + 5 * i for i in range(36)]))
    assert [close for *_, close in result.closes] == [12, 24, 36]
    assert "shorter than a minute" in result.warnings[0]


def test_dates_with_dots_are_day_first_unless_the_file_shows_otherwise(tmp_path):
    assert read(table(tmp_path, ["02.01.2024 10:00"]), tz="UTC").times == ["2024-01-02T10:00"]
    assert read(table(tmp_path, ["02.01.24 10:00"]), tz="UTC").times == ["2024-01-02T10:00"]
    shown = read(table(tmp_path, ["02.01.2024 10:00", "02.13.2024 10:00"]), tz="UTC")
    assert shown.times == ["2024-02-01T10:00", "2024-02-13T10:00"]


@pytest.mark.parametrize("header", ["", "time,open,high,low,close\n"])
@pytest.mark.parametrize("clocks", [("20040000", "20100000"), ("05:34", "05:35:00")])
def test_a_time_of_day_takes_the_date_in_the_name(tmp_path, header, clocks):
    text = header + "".join(f"{clock},10,12,9,11\n" for clock in clocks)
    result = read(write(tmp_path, text, "20250313_x_minute.csv"), symbol="X", tz="America/New_York")
    assert result.times == ["2025-03-13T09:34", "2025-03-13T09:35"]
    with pytest.raises(InputError, match=r"no date.*--column date="):
        read(write(tmp_path, text), symbol="X", tz="UTC")
