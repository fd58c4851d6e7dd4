"""Reads the files of known events."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any
from zoneinfo import ZoneInfo

from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent, Schedule
from stream.files.columns.numbers import BLANKS
from stream.files.side_tables.event_times import event_times
from stream.files.side_tables.table import Form, SideTable, counted, read_sides
from stream.limits import MAX_SYMBOL_LENGTH
from stream.messages.field_names import key_of

SCHEDULE = Form(
    "schedule",
    {
        "timestamp": "timestamp datetime eventtimestamp eventdatetime releasedatetime",
        "date": "earningsdate reportdate reporteddate announcementdate announcedate releasedate eventdate "
        "eventstartdate startdatetime date startdate start day anndats rdq datum fecha asof",
        "time": "time releasetime eventtime reporttime earningstime announcementtime starttime timeoftheday "
        "utctime gmttime localtime timeofday hour anntims uhrzeit zeit hora",
        "timing": "timing when session earningscalltime calltime beforeaftermarket startdatetimetype bmoamc",
        "zone": "timezone tz zone utcoffset timezoneshortname",
        "event": "event eventname title eventtitle release releasename indicator indicatorname eventtype "
        "subject ereignis",
    },
    needs=("timestamp|date|time",),
    wanted="the column timestamp or date",
    meaningful="time(?!frame)|zone|hour",
    never_tickers="curr|ccy|country|region|area|impact|importance|priority|volatil|actual|forecast|previous|"
    "consensus|period|quarter|type|kind|category|label|descr|what|agency|institution|bank|speaker",
)
_EVENT_NAMES = ("name", "description", "type", "kind", "category", "label", "what", "summary", "report")
_OF_EARNINGS = re.compile(r"earning|^eps|eps$|epsestimate|epsforecast|fiscal|^reported?date|^rdq$|anndats")
_FIRM = re.compile(r"(?i)\b(inc|corp|corporation|ltd|plc|holdings|n\.?v|s\.a|ag)\.?$")
_OF_FIRMS = re.compile(
    r"compan|firm|issuer|isin|cusip|sedol|figi|permno|gvkey|^cik|^corp|equity|share|^stock"
)


def read_schedule(sources: Sequence[Any], calendar: Calendar) -> Schedule:
    """From files, folders or frames. A time that names no zone is the market's own."""
    exchange = Calendar(calendar.name)  # its bell, whatever hours the user watches
    tables = (table for source in sources for table in read_sides(source, SCHEDULE))
    return Schedule([event for table in tables for event in _events(table, calendar.zone, exchange)])


def _events(table: SideTable, zone: ZoneInfo, exchange: Calendar) -> Iterator[KnownEvent]:
    of_earnings = any(_OF_EARNINGS.search(key_of(name)) for name in table.names)
    times = event_times(table, zone, exchange)
    if not table.has("event"):
        of_earnings |= times.by_session or "earning" in PurePath(table.origin).name.lower()
        if not (table.has("symbol") or of_earnings):  # there, `name` is the firm's
            firms = [key_of(name) for name, cells in table.others().items() if any(map(_FIRM.search, cells))]
            table.assign("event", [name for name in _EVENT_NAMES if name not in firms])
    names = [" ".join(cell.split()) for cell in table.texts("event")]
    symbols = _symbols(table, names, of_earnings)
    for row in table.rows():
        if len(names[row]) > 2 * MAX_SYMBOL_LENGTH or not names[row].isprintable():
            table.drop(row, f"has an event that is not up to {2 * MAX_SYMBOL_LENGTH} printable characters")
        elif symbols[row] is None and (_is_earnings(names[row]) or (of_earnings and not names[row])):
            table.drop(row, "is a firm's earnings, but has no ticker")
    rows = table.rows()
    tickers, market = {symbols[row] for row in rows} - {None}, sum(symbols[row] is None for row in rows)
    parts = [f"{counted(market, 'event')} of the whole market"] * bool(market or not rows)
    parts += [f"{counted(len(rows) - market, 'event')} of {counted(len(tickers), 'ticker')}"] * bool(tickers)
    table.tell(f"{' and '.join(parts)}; {times.summary(rows)}")
    for row in rows:
        name = names[row] or ("earnings" if symbols[row] else "event")
        # Yahoo names each release for its quarter, but forecasts learn one effect for each name.
        name = "earnings" if symbols[row] and re.match(r"Q\d \d{4} Earnings", name) else name
        yield KnownEvent(times.dates[row], name, symbols[row], times.minutes[row])


def _is_earnings(name: str) -> bool:
    """Of a firm: "Average Hourly Earnings" is a release about the economy."""
    return bool(
        re.fullmatch(
            r"(?i)(q\d |fy|\d{2,4} |quarterly )*(earnings|results)( (call|release|report|announcement))?",
            name,
        )
    )


def _symbols(table: SideTable, names: list[str], of_earnings: bool) -> list[str | None]:
    """None stands for the whole market, so it must never be what is left when the tickers were not found."""
    if table.has("symbol"):
        return table.symbols(required=False)
    others = {
        name: cells
        for name, cells in table.others().items()
        if any(cell.lower() not in BLANKS for cell in cells)
    }
    firms = [name for name in others if _OF_FIRMS.search(key_of(name))]
    of_earnings |= bool(names) and all(map(_is_earnings, names))
    if of_earnings and table.named_ticker and all(len(set(others[name])) == 1 for name in firms):
        return table.symbols()
    if not table.has("event"):  # then any column of words may say whose event it is
        firms += [
            name
            for name, cells in others.items()
            if not re.search(SCHEDULE.never_tickers + "|note|comment|source|url|day", key_of(name))
            and (
                re.search(r".id$", key_of(name))
                or any(re.match(r"[^\W\d]", cell) and cell.lower() not in BLANKS for cell in cells)
            )
        ]
    if firms:
        raise table.refusal(
            f"It is not clear whose events these are. If {firms[0][:30]!r} holds tickers, name it symbol; if "
            "it names events of the whole market, name it event; otherwise add the column symbol."
        )
    if of_earnings:
        raise table.refusal(
            "It lists earnings, but no tickers. Add the column symbol, or name the file AAPL.csv."
        )
    if table.named_ticker and not table.has("event"):
        table.warn(
            f"its events are the whole market's. If they are {table.named_ticker}'s, add the column symbol."
        )
    return [None] * len(table)
