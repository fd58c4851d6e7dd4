"""Schedules and actions, as people type them and as vendors export them."""

import datetime as dt
import json
import logging

import pandas as pd
import pytest

from stream.calendars.actions import Action
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent
from stream.errors import InputError
from stream.files.side_tables.actions import read_actions
from stream.files.side_tables.schedule import read_schedule

DAY = dt.date(2025, 3, 13)
MINUTE = int(pd.Timestamp("2025-03-13 12:30Z").timestamp()) // 60
CPI, EARNINGS = KnownEvent(DAY, "cpi", None, MINUTE), KnownEvent(DAY, "earnings", "AAPL")
BEFORE, AFTER = EARNINGS._replace(minute=MINUTE + 59), EARNINGS._replace(minute=MINUTE + 450)
SPLIT, DIVIDEND = Action(DAY, "AAPL", 1.25), Action(DAY, "AAPL", dividend=0.25)


def events(source):
    return read_schedule([source], Calendar()).between(dt.date.min, dt.date.max)


def actions(source):
    return read_actions(source).after(dt.date.min, dt.date.max)


def written(tmp_path, content, name="AAPL.csv"):
    (tmp_path / name).write_text((content if isinstance(content, str) else json.dumps(content)) + "\n")
    return tmp_path / name


def warnings(caplog):
    return " ".join(record.getMessage() for record in caplog.records if record.levelno == logging.WARNING)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("timestamp,event\n2025-03-13 12:30:00+00:00,cpi", CPI),
        ("Timestamp;Event\n13/03/2025 08:30;cpi", CPI),
        ("date,time,event\n2025-03-13,08:30,cpi", CPI),
        ("Date,Time (UTC),Currency,Event\n2025-03-13,12:30,USD,cpi", CPI),
        ("date,time_cet,name\n2025-03-13,1330,cpi", CPI),
        ("Date,Time (EST),Event\n2025-03-13,8.30 a.m.,cpi", CPI),
        ("Date,Time,Timezone,Event\n2025-03-13,12:30,Europe/London,cpi", CPI),
        ("Title,Country,Date,Time,Impact\ncpi,USD,03-13-2025,8:30am,High", CPI),
        ("Date,Time,Event\n2025-03-13,All Day,cpi", CPI._replace(minute=None)),
        ("timestamp,event\n2025-03-13T00:00:00Z,cpi", CPI._replace(minute=None)),
        ("timestamp\n2025-03-14T01:30Z", KnownEvent(DAY, "event", None, MINUTE + 780)),
        ("symbol,date\nAAPL,2025-03-13", EARNINGS),
        ("ticker,date\nAAPL,2025-03-13 00:00:00", EARNINGS),
        ("symbol,date\nAAPL,2025-03-13T00:00:00.000Z", EARNINGS),
        ("symbol,date\nAAPL,2025-03-13T04:00:00Z", EARNINGS),
        ("symbol,date\nAAPL,1741824000000", EARNINGS),
        ("date,symbol,eps,time\n2025-03-13,AAPL,1.1,amc", AFTER),
        ("symbol,date\nAAPL,2025-03-13 BMO", BEFORE),
        ("symbol,date,announced\nAAPL,2025-03-13,BMO", BEFORE),
        ("Date,UTC Time,Agency,Event\n2025-03-13,12:30,BLS,cpi", CPI),
        ("act_symbol,date,when\nAAPL,2025-03-13,Before market open", BEFORE),
        ("Earnings Date,EPS Estimate,Surprise(%)\n2025-03-13 16:00:00-04:00,1.9,2", AFTER),
        ("symbol,name,reportDate,fiscalDateEnding,timeOfTheDay\nAAPL,Apple,2025-03-13,2024-12-31,", EARNINGS),
        (
            {
                "symbol": "AAPL",
                "annualEarnings": [],
                "quarterlyEarnings": [
                    {
                        "fiscalDateEnding": "2024-12-31",
                        "reportedDate": "2025-03-13",
                        "reportTime": "post-market",
                    }
                ],
            },
            AFTER,
        ),
        (
            {
                "data": {
                    "asOf": "Thu, Mar 13, 2025",
                    "headers": {"time": "Time", "symbol": "Symbol"},
                    "rows": [{"time": "time-pre-market", "symbol": "AAPL", "lastYearRptDt": "3/14/2024"}],
                },
                "status": {"rCode": 200},
            },
            BEFORE,
        ),
    ],
)
def test_schedules(tmp_path, caplog, text, expected):
    name = "AAPL.csv" if expected.symbol else "events.csv"
    assert events(written(tmp_path, text, name)) == [expected]
    assert not warnings(caplog)


def test_after_the_close_is_the_exchanges_own(tmp_path):
    path = written(tmp_path, "date,time\n2025-03-13,amc")
    [event] = read_schedule([path], Calendar("XLON")).between(DAY, DAY)
    assert event == AFTER._replace(minute=MINUTE + 240)


def test_midnight_among_times_is_a_time(tmp_path):
    text = "timestamp,event\n2025-03-13T12:30Z,cpi\n2025-03-14T00:00Z,tankan"
    assert events(written(tmp_path, text)) == [CPI, KnownEvent(DAY, "tankan", None, MINUTE + 690)]


def test_a_frame_or_a_parquet_file_keeps_its_zone(tmp_path):
    frame = pd.DataFrame({"event": ["cpi"]}, [pd.Timestamp("2025-03-13 13:30", tz="Europe/Paris")])
    frame.to_parquet(tmp_path / "e")
    assert events(frame) == events(tmp_path / "e") == [CPI]


def test_tickers_under_any_name_never_make_events_of_the_market(tmp_path, caplog):
    assert events(written(tmp_path, "who,date\nAAPL,2025-03-13", "e.csv")) == [EARNINGS]
    assert "took the tickers from the column 'who'" in warnings(caplog)
    for text in (
        "who,date\naapl,2025-03-13",
        "date,event,company\n2025-03-13,Investor day,Apple Inc",
        "name,date\nApple Inc.,2025-03-13",
        "name,date,time\nApple,2025-03-13,amc",
        "underlying_id,date\n17,2025-03-13",
        "date,holding,event\n2025-03-13,Apple,Q2 results",
        "date,eps\n2025-03-13,1.1",
        "date,event\n2025-03-13,Q1 Earnings",
    ):
        with pytest.raises(InputError, match="symbol"):
            events(written(tmp_path, text, "e.csv"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("symbol,date,dividend,split_ratio\nAAPL,2025-03-13,0,1.25", [SPLIT]),
        ("symbol,date,split\nAAPL,2025-03-13,25%", [SPLIT]),
        ("symbol,date,dividend,stock_dividend\nAAPL,2025-03-13,,25%", [SPLIT]),
        ("Date,Dividends,Stock Splits\n2025-03-13 00:00:00-04:00,0.25,1.25", [SPLIT, DIVIDEND]),
        ("execution_date,id,split_from,split_to,ticker\n2025-03-13,E1,4,5,AAPL", [SPLIT]),
        ({"results": [{"cash_amount": 0.25, "pay_date": "2025-04-01", "ex_dividend_date": "2025-03-13",
                       "dividend_type": "CD", "ticker": "AAPL"}], "status": "OK"}, [DIVIDEND]),
        ("date,close,adjClose,divCash,splitFactor\n2025-03-13T00:00:00.000Z,9,9,0.25,1.0", [DIVIDEND]),
        ("ticker,exDate,splitFactor,splitStatus\nAAPL,2025-03-13,1.25,a\nAAPL,2025-03-14,2,c", [SPLIT]),
        ("Ex/EFF Date,Type,Cash Amount,Payment Date\n03/13/2025,Cash,$0.25,04/01/2025", [DIVIDEND]),
        ({"data": {"rows": [{"symbol": "AAPL", "ratio": "5 : 4", "executionDate": "3/13/2025"}]}}, [SPLIT]),
        ("effective_date,split_factor\n2025-03-13,1.2500", [SPLIT]),
        ({"symbol": "AAPL", "data": [{"ex_dividend_date": "2025-03-13", "amount": "0.25"}]}, [DIVIDEND]),
        ({"Meta Data": {"2. Symbol": "AAPL"}, "Time Series (Daily)": {"2025-03-13": {
            "4. close": "9", "7. dividend amount": "0.0000", "8. split coefficient": "1.25"}}}, [SPLIT]),
        ("date,action,ticker,value\n2025-03-13,dividend,AAPL,0.25\n2025-03-13,split,AAPL,5:4",
         [SPLIT, DIVIDEND]),
        ("symbol,date,dividend,type\nAAPL,2025-03-13,.25,regular\nAAPL,2025-03-13,.25,special",
         [DIVIDEND] * 2),
        ("symbol,date,split\nAAPL,2025-03-13,5-for-4\nAAPL,2025-03-13,1.25\nB,2025-03-13,1", [SPLIT]),
    ],
)  # fmt: skip
def test_actions(tmp_path, caplog, content, expected):
    assert actions(written(tmp_path, content)) == expected
    assert not warnings(caplog)


def test_a_folder_of_overlapping_downloads(tmp_path):
    written(tmp_path, "Date,Dividends\n2025-03-13,0.25", "AAPL_dividends.csv")
    written(tmp_path, "symbol,date,split,dividend\nAAPL,2025-03-13,1.25,0.25", "all.csv")
    written(tmp_path, "Date,Dividends\n2025-03-13,0", "IBM.csv")
    assert actions(tmp_path) == [SPLIT, DIVIDEND]
    assert read_actions(tmp_path).covered == {"AAPL"}


def test_what_was_understood_and_what_was_not_used_are_told(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    rows = ["AAPL,2025-03-13,1.25,0.1,x", "B,2025-03-13,1,,", "C,None,2,,"]
    assert actions(written(tmp_path, "\n".join(["ticker,ex_date,split,spinoff,note", *rows]))) == [SPLIT]
    assert "Row 3 has 'None', which is not a date" in warnings(caplog)
    assert "did not use the column 'spinoff'" in warnings(caplog)
    assert "1 split and 0 dividends of 2 tickers; symbol is 'ticker'; date is 'ex_date'" in caplog.text


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (events, "when,event\nsoon,cpi", "needs the column timestamp or date"),
        (events, "date,event\n2025-03-13,a\n,b", "Row 2 has no date"),
        (events, "timestamp\n2025-03-13 25:99", "Row 1 has '2025-03-13 25:99'"),
        (events, "date,time,zone,event\n2025-03-13,08:30,IST,a", "time zone 'IST'"),
        (events, "date,Time (CST),event\n2025-03-13,08:30,a", "zone .* is not clear"),
        (actions, "symbol,date\nA,2025-03-13", "split or dividend"),
        (actions, "symbol,date,split\nA,2025-03-13,-2", "no positive number"),
        (actions, "symbol,date,split\nA,2025-03-13,two", "Row 1 has 'two'"),
        (actions, "symbol,date,dividend\nA,2025-03-13,2%", "the cash for each share"),
        (actions, "symbol,date,dividend\nA,01/02/2025,2", "2025-01-02 or 2025-02-01"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, read, text, message):
    with pytest.raises(InputError, match=rf"bad\.csv.*{message}"):
        read(written(tmp_path, text, "bad.csv"))
