import datetime as dt

import pandas as pd
import pytest

from model_store.risk.agenda import Agenda
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent, Schedule

THURSDAY = dt.date(2024, 3, 7)


def event(when, symbol="A"):
    stamp = pd.Timestamp(when, tz="America/New_York")
    return KnownEvent(stamp.date(), "Earnings", symbol, int(stamp.timestamp()) // 60 if " " in when else None)


def placed(*events, calendar="XNYS"):
    found = Agenda(Schedule(events), Calendar(calendar)).around(THURSDAY, 2)
    return [(due.offset, due.kind.at_night, due.unsure) for due in found]


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ("2024-03-08 08:30", [(1, True, False)]),
        ("2024-03-08 14:00", [(1, False, False)]),
        ("2024-03-08 16:00", [(2, True, False)]),
        ("2024-03-08", [(1, True, True)]),
        ("2024-03-09", [(2, True, False)]),
        ("2024-03-04", [(-3, True, True)]),
        ("2024-03-01", []),
        ("2024-03-20", []),
    ],
)
def test_an_event_belongs_to_the_first_session_that_closes_after_it(when, expected):
    assert placed(event(when)) == expected


def test_a_date_alone_puts_the_markets_event_in_that_session():
    assert placed(event("2024-03-08", None)) == [(1, False, False)]


def test_an_evening_release_falls_in_the_next_day_of_fx():
    assert placed(event("2024-03-07 19:30", None), calendar="FX") == [(1, False, False)]


def test_an_event_listed_with_and_without_its_time_counts_once():
    assert placed(event("2024-03-08"), event("2024-03-08 16:05")) == [(2, True, False)]
