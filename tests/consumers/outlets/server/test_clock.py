import datetime as dt

import pytest

from consumers.outlets.read_model.clock import Clock, Progress
from stream.calendars.calendar import Calendar


def at(text):
    return dt.datetime.fromisoformat(text).replace(tzinfo=dt.UTC).timestamp()


@pytest.mark.parametrize(
    ("calendar", "bar", "now", "market", "feed", "age"),
    [
        ("XNYS", "2025-02-03 15:00", "2025-02-03 15:01:30", "open", "ok", 30),
        ("XNYS", "2025-02-03 15:00", "2025-02-03 15:05:00", "open", "stale", 240),
        ("XNYS", "2025-01-31 20:59", "2025-02-02 15:00:00", "closed", "ok", 0),  # a weekend
        (
            "XNYS",
            "2025-01-31 20:59",
            "2025-02-03 14:31:00",
            "open",
            "ok",
            60,
        ),  # the first bar is not yet late
        (
            "XNYS",
            "2025-01-31 19:59",
            "2025-01-31 23:00:00",
            "closed",
            "stale",
            3600,
        ),  # it died before the close
        ("XNYS", "2024-11-29 17:59", "2024-11-29 19:00:00", "closed", "ok", 0),  # a half day
        ("XTKS", "2025-02-03 02:29", "2025-02-03 03:00:00", "break", "ok", 0),
        ("24/7", "2025-02-02 23:58", "2025-02-03 00:09:00", "open", "stale", 600),
    ],
)
def test_only_trading_time_makes_a_live_feed_stale(calendar, bar, now, market, feed, age):
    minute = int(at(bar) // 60)
    timing = Clock(Calendar(calendar), "live", 1, 150).timing(Progress(0, minute, minute, 0), at(now))
    assert (timing.market, timing.feed) == (market, feed)
    assert timing.feed_age_seconds == timing.behind_seconds == pytest.approx(age, abs=1e-3)


def test_a_feed_that_never_starts_goes_stale():
    clock, start = Clock(Calendar(), "live", 1, 150), at("2025-02-03 15:00")
    assert [clock.timing(Progress(start), start + wait).feed for wait in (100, 200)] == ["waiting", "stale"]


def test_a_replay_is_stale_when_it_stops_in_its_own_trading_hours():
    clock = Clock(Calendar(), "replay", 60, 150)
    midday, last = (int(at(text) // 60) for text in ("2025-02-03 15:00", "2025-02-03 20:59"))
    assert [clock.timing(Progress(0, midday, midday, 100), wall).feed for wall in (105, 115)] == [
        "ok",
        "stale",
    ]
    assert clock.timing(Progress(0, last, last, 100), 9999).feed == "ok"
