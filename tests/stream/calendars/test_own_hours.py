import datetime as dt

import pandas as pd
import pytest

from stream.calendars.calendar import Calendar
from stream.calendars.settings import CalendarSettings
from stream.errors import InputError


def day(date, **settings):
    """The first session from that date on: its date, then its times on the market's clock."""
    calendar = CalendarSettings(**settings).make_calendar()
    s = next(calendar.sessions(dt.date.fromisoformat(date)))
    breaks = sorted([*s.pauses, *[(s.break_start, s.break_end)] * (s.break_start < s.close)])
    times = pd.to_datetime([s.open, *(t for span in breaks for t in span), s.close], unit="m", utc=True)
    return " ".join([str(s.date), *times.tz_convert(calendar.zone).strftime("%a%H:%M")])


@pytest.mark.parametrize(
    ("calendar", "hours", "expected"),
    [
        ("BVMF", "09:00-18:25", "2025-06-11 Wed09:00 Wed18:25"),
        ("XNYS", "extended", "2024-03-11 Mon04:00 Mon20:00"),
        ("XNYS", "extended", "2024-11-29 Fri04:00 Fri17:00"),
        ("XNYS", "09:30-12:00", "2024-11-29 Fri09:30 Fri12:00"),
        ("XNYS", "10:00-15:00", "2024-11-29 Fri10:00 Fri13:00"),
        ("XTAI", "08:45-13:45,15:00-05:00", "2025-01-10 Fri08:45 Fri13:45 Fri15:00 Sat05:00"),
        ("XTAI", "15:00-05:00,08:45-13:45", "2025-01-13 Fri15:00 Sat05:00 Mon08:45 Mon13:45"),
        ("XTAI", "15:00-05:00,08:45-13:45", "2025-01-02 Tue15:00 Wed05:00 Thu08:45 Thu13:45"),
        ("CMES", "19:00-07:45,08:30-13:20", "2025-03-10 Sun19:00 Mon07:45 Mon08:30 Mon13:20"),
        ("24/5", "18:00-17:00 America/New_York", "2025-03-10 Sun18:00 Mon17:00"),
        ("24/5", "09:00-17:00 UTC+3", "2025-12-25 Thu06:00 Thu14:00"),
        ("24/7", "08:00-08:00", "2025-03-09 Sun08:00 Mon08:00"),
        (
            "XSHG",
            "21:00-02:30,09:00-10:15,10:30-11:30,13:30-15:00",
            "2024-03-05 Mon21:00 Tue02:30 Tue09:00 Tue10:15 Tue10:30 Tue11:30 Tue13:30 Tue15:00",
        ),
    ],
)
def test_where_the_hours_fall(calendar, hours, expected):
    assert day(expected[:10], calendar=calendar, hours=(hours,)) == expected


def test_holidays_stay_closed():
    assert day("2024-07-04", hours=("extended",)).startswith("2024-07-05")


@pytest.mark.parametrize(
    "hours",
    [("9:30 am to 12pm; 1pm–4pm",), ("0930-1200", "1300-1600"), ("09:30:00 - 12:00:00 and 13.00-16.00",)],
)
def test_spellings(hours):
    assert CalendarSettings(hours=hours).hours == ("09:30-12:00,13:00-16:00",)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"calendar": "XBOM", "trading_days": ("2026-02-01",)}, "2026-02-01 Sun09:15 Sun15:30"),
        ({"calendar": "XBOM", "trading_days": ("2026-02-01 18:00-19:00",)}, "2026-02-01 Sun18:00 Sun19:00"),
        (
            {"calendar": "XHKG", "trading_days": ("2024-03-09",)},
            "2024-03-09 Sat09:30 Sat12:00 Sat13:00 Sat16:00",
        ),
        ({"trading_days": ("2024-03-10",)}, "2024-03-10 Sun09:30 Sun16:00"),
        ({"trading_days": ("2024-03-09",), "hours": ("extended",)}, "2024-03-09 Sat04:00 Sat20:00"),
        ({"calendar": "FX", "trading_days": ("2024-03-02",)}, "2024-03-02 Fri17:00 Sat17:00"),
    ],
)
def test_an_extra_day(settings, expected):
    assert day(expected[:10], **settings) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hours": ("mornings",)}, "names no hours"),
        ({"hours": ("09:00-25:00",)}, "not two times"),
        ({"hours": ("09:00-17:00 Mars/Olympus",)}, "neither hours nor a time zone"),
        ({"hours": ("09:00-12:00,11:00-16:00",)}, "overlap"),
        ({"hours": ("extended",), "calendar": "XLON"}, "US stocks"),
        ({"trading_days": ("1 Feb",)}, "--trading-day takes a day"),
        ({"trading_days": ("2026-02-01",), "closures": ("2026-02-01",)}, "both"),
        ({"closing_auction": True, "calendar": "FX"}, "needs a close"),
        ({"calendar": "FX", "trading_days": ("2024-03-05 09:00-20:00",)}, "2024-03-06 would open before"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        day("2024-03-04", **settings)


@pytest.mark.parametrize(
    ("name", "suggested"),
    [("XNSE", "XBOM"), ("nse", "XBOM"), ("Nasdaq GS", "XNYS"), ("NASDQ", "XNYS"), ("Tokyo", "XTKS"),
     ("SZSE", "XSHG"), ("crypto", "24/7"), ("XNAI", "24/5")],
)  # fmt: skip
def test_calendars_are_suggested_by_market(name, suggested):
    with pytest.raises(InputError, match=rf"try --calendar {suggested}(\.| --hours)"):
        Calendar(name)
