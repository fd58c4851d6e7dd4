import datetime as dt
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from stream.calendars.actions import Action
from stream.calendars.schedule import KnownEvent
from stream.errors import InputError
from stream.files.side_tables.actions import read_actions
from stream.files.side_tables.schedule import read_schedule

DAY = dt.date(2025, 3, 13)
MINUTE = int(pd.Timestamp("2025-03-13 12:30Z").timestamp()) // 60


def events(path):
    return read_schedule([path], ZoneInfo("America/New_York")).between(dt.date.min, dt.date.max)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("timestamp,event\n2025-03-13 12:30:00+00:00,cpi", KnownEvent(DAY, "cpi", None, MINUTE)),
        ("Timestamp;Event\n13/03/2025 08:30;cpi", KnownEvent(DAY, "cpi", None, MINUTE)),
        ("date,time,event\n2025-03-13,08:30,cpi", KnownEvent(DAY, "cpi", None, MINUTE)),
        ("timestamp\n2025-03-14T01:30Z", KnownEvent(DAY, "event", None, MINUTE + 780)),
        ("symbol,date\nAAPL,2025-03-13", KnownEvent(DAY, "earnings", "AAPL")),
        ("ticker,date\nAAPL,2025-03-13 00:00:00", KnownEvent(DAY, "earnings", "AAPL")),
    ],
)
def test_schedules(tmp_path, text, expected):
    (tmp_path / "events.csv").write_text(text + "\n")
    assert events(tmp_path / "events.csv") == [expected]


def test_a_parquet_schedule_keeps_its_zone(tmp_path):
    pd.DataFrame({"timestamp": [pd.Timestamp("2025-03-13 13:30", tz="Europe/Paris")]}).to_parquet(
        tmp_path / "e"
    )
    assert events(tmp_path / "e") == [KnownEvent(DAY, "event", None, MINUTE)]


def test_actions_apply_splits_first(tmp_path):
    rows = ["A,2025-03-13,0,0.5", "A,2025-03-13,3:2,", "B,2025-03-13,1-for-4,0", "C,2025-03-13,1,"]
    (tmp_path / "a.csv").write_text("\n".join(["symbol,date,split,dividend", *rows]))
    assert read_actions(tmp_path / "a.csv").after(dt.date.min, DAY) == [
        Action(DAY, "A", 1.5), Action(DAY, "A", dividend=0.5), Action(DAY, "B", 0.25),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (events, "when,event\nsoon,cpi", "needs the column timestamp or date"),
        (events, "date,event\n2025-03-13,a\n,b", "Row 2 has no date"),
        (events, "timestamp\n2025-03-13 25:99", "row 1 is not a"),
        (read_actions, "symbol,date\nA,2025-03-13", "split or dividend"),
        (read_actions, "symbol,date,split\nA,2025-03-13,-2", "must be positive"),
        (read_actions, "symbol,date,split\nA,2025-03-13,two", "'two' in row 1 is not a number"),
        (read_actions, "symbol,date,split\nA,2025-03-13,2\nA,2025-03-13,3", "a second split"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, read, text, message):
    (tmp_path / "bad.csv").write_text(text + "\n")
    with pytest.raises(InputError, match=rf"bad\.csv.*{message}"):
        read(tmp_path / "bad.csv")
