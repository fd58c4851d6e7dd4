import datetime as dt

import numpy as np
import pytest

from stream.calendars.calendar import Calendar
from stream.calendars.exchanges import exchange_hours
from stream.errors import InputError


def session(name, day, **options):
    return next(Calendar(name, **options).sessions(dt.date.fromisoformat(day)))


def utc(minute):
    return str(np.datetime64(int(minute), "m"))


@pytest.mark.parametrize(
    ("name", "day", "opens", "closes", "intervals"),
    [
        ("XNYS", "2020-10-30", "2020-10-30T13:30", "2020-10-30T20:00", 78),
        ("nyse", "2020-11-02", "2020-11-02T14:30", "2020-11-02T21:00", 78),
        ("XNYS", "2020-11-27", "2020-11-27T14:30", "2020-11-27T18:00", 42),
        ("XNYS", "2025-01-09", "2025-01-10T14:30", "2025-01-10T21:00", 78),
        ("XNYS", "2045-01-01", "2045-01-03T14:30", "2045-01-03T21:00", 78),
        ("XHKG", "2024-03-05", "2024-03-05T01:30", "2024-03-05T08:00", 66),
        ("FX", "2016-06-04", "2016-06-05T21:00", "2016-06-06T21:00", 288),
        ("FX", "2018-01-01", "2017-12-31T22:00", "2018-01-01T22:00", 288),
        ("24/7", "2024-12-25", "2024-12-25T00:00", "2024-12-26T00:00", 288),
    ],
)
def test_hours(name, day, opens, closes, intervals):
    found = session(name, day)
    assert (utc(found.open), utc(found.close), found.n_intervals) == (opens, closes, intervals)


def test_no_interval_straddles_lunch():
    ends = [utc(end)[11:] for end in session("XHKG", "2024-03-05", interval=60).ends]
    assert ends == ["02:30", "03:30", "04:00", "06:00", "07:00", "08:00"]


def test_a_closure_is_skipped():
    assert session("XNYS", "2024-03-05", closures=[dt.date(2024, 3, 5)]).date == dt.date(2024, 3, 6)


def test_zones():
    assert [Calendar(n).zone.key for n in ("XTKS", "FX")] == ["Asia/Tokyo", "America/New_York"]


def test_an_unknown_calendar_names_a_near_one():
    with pytest.raises(InputError, match="XNYS"):
        Calendar("XNYSE")


def test_past_the_published_holidays_weekdays_get_the_usual_hours(caplog):
    found = session("XSHG", "2060-01-03")
    assert (utc(found.open), utc(found.close), found.n_intervals) == (
        "2060-01-05T01:30",
        "2060-01-05T07:00",
        48,
    )
    assert "no holidays for 2060" in caplog.text


def test_the_cache_gives_the_same_hours_and_a_damaged_one_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    built = exchange_hours.__wrapped__("XHKG", 2024)
    [path] = tmp_path.rglob("*.json")
    assert exchange_hours.__wrapped__("XHKG", 2024) == built
    path.write_text("[[")
    assert exchange_hours.__wrapped__("XHKG", 2024) == built
