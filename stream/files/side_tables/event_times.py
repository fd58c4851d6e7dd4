"""When each event of a schedule happens: at a time, before the open, after the close, or on a day."""

import datetime as dt
import re
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from stream.calendars.calendar import Calendar
from stream.calendars.zones import Zone, zone_for_word
from stream.errors import InputError
from stream.files.columns.numbers import BLANKS
from stream.files.columns.time_cell import NO_CLOCK, read_stamp, split_stamp, to_utc
from stream.files.side_tables.table import SideTable
from stream.messages.field_names import key_of, zone_in

_WORDS = {
    "before": r"bmo|bto|am|pre|(time\W?)?(pre|before)\W?(the )?(market|mkt|open|bell|hours)\w*"
    r"( open\w*)?|before",
    "after": r"amc|pm|post|(time\W?)?(post|after)\W?(the )?(market|mkt|clos|bell|hours)\w*( clos\w*)?|after",
    "during": r"dmh|dmt|during\b.*|intraday|market hours",
    "unknown": r"all\W?day|day \d|tentative|tb[acd]|tns|tas|unknown|unconfirmed|\w+ data"
    r"|(time\W)?not\W(supplied|specified)",
}
_WORD = re.compile("|".join(f"(?P<{name}>{words})" for name, words in _WORDS.items()), re.I)
_AFTER_DATE = re.compile(
    rf"(?P<date>.*\d)[\s,(]+(?P<word>(?![ap]m\b)(?:{'|'.join(_WORDS.values())}))\)?", re.I
)
_HOUR_ALONE = re.compile(r"(?<![\d:.])(\d\d?)(?:\.(\d\d))?\s*([ap]\.?m\b)", re.I)  # 4 PM, 8.30am
_EPOCH = dt.date(1970, 1, 1)


@dataclass
class EventTimes:
    dates: list[dt.date]  # in the market's zone
    minutes: list[int | None]
    by_session: bool = False  # some are given as before the open or after the close
    zones: set[str] = field(default_factory=set)  # those applied to times that had none

    def summary(self, rows: list[int]) -> str:
        timed = sum(self.minutes[row] is not None for row in rows)
        zones = f", read as {' or '.join(sorted(self.zones))}" if self.zones else ""
        return f"{timed:,} with a time{zones}" if timed else "dates only"


def event_times(table: SideTable, market: ZoneInfo, exchange: Calendar) -> EventTimes:
    """Rows whose time cannot be read are dropped."""
    if not table.has("timing"):  # under any name
        worded = (name for name, cells in table.others().items() if _are_words(cells))
        table.assign("timing", map(key_of, worded))
    stamps, clocks, words = _cells(table)
    times = EventTimes(table.dates("date", stamps).tolist(), [None] * len(table))
    zones = _zones(table, market)
    at_midnight = {row for row in table.rows() if not clocks[row] and _is_midnight(stamps[row])}
    # Among times, midnight UTC is a time too: 09:00 in Tokyo. In a column of dates, it is how a date is kept.
    timed = [row for row in table.rows() if row not in at_midnight and not _is_date(stamps[row])]
    of_dates = len(at_midnight) > len(timed) or not table.has("timestamp")
    tickers = table.texts("symbol")
    for row in table.rows():
        date, (zone_name, zone) = times.dates[row], zones[row]
        if (
            words[row] in ("before", "after")
            and not clocks[row]
            and (row in at_midnight or _is_date(stamps[row]))
        ):
            times.minutes[row], times.by_session = _at_the_bell(date, words[row], exchange), True
            continue
        text = f"{date} {clocks[row]}" if clocks[row] else stamps[row]
        seconds, local = _read(text, date)
        if seconds == NO_CLOCK or (row in at_midnight and (local or of_dates or tickers[row])):
            continue
        if local and zone is None:
            table.drop(row, f"has the time zone {zone_name[:40]!r}: write one such as UTC or America/Chicago")
            continue
        if local and zone:
            seconds = to_utc(seconds, zone)
            times.zones.add(zone_name)
        if seconds < 0:
            table.drop(row, f"has {text[:60]!r}, which is not a time such as 2025-03-07T08:30-05:00")
            continue
        moment = dt.datetime.fromtimestamp(seconds, market)
        times.dates[row] = moment.date()
        if (
            moment.time() != dt.time() or clocks[row] or not (of_dates or tickers[row])
        ):  # else a local date, kept in UTC
            times.minutes[row] = seconds // 60
    return times


def _cells(table: SideTable) -> tuple[list[str], list[str], list[str | None]]:
    """For each row: its date or whole timestamp; its time of day, if apart; and any word for it."""
    stamps, clocks, words = [], [], []
    columns = (table.texts(role) for role in ("timestamp", "date", "time", "timing"))
    for stamp, date, *beside in zip(*columns, strict=True):
        text, clock, word = _HOUR_ALONE.sub(_with_minutes, stamp or date), "", None
        if match := _AFTER_DATE.fullmatch(text[:100]):
            text, word = match["date"], _word(match["word"])
        for cell in (_HOUR_ALONE.sub(_with_minutes, cell) for cell in beside if cell.lower() not in BLANKS):
            if found := _word(cell):
                word = word or found
            elif not text or (len(cell) > 9 and read_stamp(_clock(cell), "mdy").seconds >= 0):
                text = cell  # a whole timestamp
            else:
                clock = clock or _clock(cell)
        stamps.append(text)
        clocks.append(clock if _is_date(text) or _is_midnight(text) else "")
        words.append(word)
    return stamps, clocks, words


def _word(cell: str) -> str | None:
    match = _WORD.fullmatch(cell[:60].replace("_", " "))
    return match.lastgroup if match else None


def _are_words(cells: list[str]) -> bool:
    words = {_word(cell) for cell in set(cells) if cell.lower() not in BLANKS}
    return None not in words and bool(words & {"before", "after"})


def _with_minutes(match: re.Match[str]) -> str:
    return f"{match[1]}:{match[2] or '00'} {match[3]}"


def _clock(cell: str) -> str:
    """A time of day as spreadsheets and frames may leave it."""
    cell = re.sub(r"^(0 days |(1899|1900|1970)-\d\d-\d\d[T ])|\s*Uhr$", "", cell)
    if re.fullmatch(r"0[.,]\d{3,}|\d\.\d+e-0\d", cell):
        minutes = round(float(cell.replace(",", ".")) * 1440)
        return f"{minutes // 60}:{minutes % 60:02}"
    if cell.isdecimal() and len(cell) in (3, 5):
        return f"0{cell}"
    return re.sub(r"^(\d\d?) ?(?=[A-Z]{2,4}$)", r"\1:00 ", cell)


def _is_date(text: str) -> bool:
    return read_stamp(text, "mdy").seconds == NO_CLOCK


def _is_midnight(text: str) -> bool:
    """As written. An epoch is written in UTC."""
    if re.fullmatch(r"[\d.]+", text) and (seconds := read_stamp(text).seconds) >= 0:
        return seconds % 86400 == 0
    return (parts := split_stamp(text[:100])) is not None and parts.clock == 0


def _read(text: str, date: dt.date) -> tuple[int, bool]:
    """The whole column has shown whether the day or the month comes first."""
    for order in (None, "dmy", "mdy", "ymd"):
        seconds, local = read_stamp(text, order)
        if seconds == NO_CLOCK or (seconds >= 0 and abs(seconds // 86400 - (date - _EPOCH).days) <= 1):
            return seconds, local
    return -1, False


def _zones(table: SideTable, market: ZoneInfo) -> list[tuple[str, Zone | None]]:
    """Each row's zone, from its cell, a header such as `Time (UTC)`, or the market. None if it is unknown."""
    usual: tuple[str, Zone | None] = str(market), Zone(market)
    for header in (table.header(role) for role in ("date", "timestamp", "time")):
        if zone_in(header) == "UTC":
            usual = "UTC", Zone(dt.UTC)
        elif remark := re.search(r"[(\[]\s*(.+?)\s*[)\]]|[\s_]([a-z]{2,4}(?:[+-][\d:]+)?)$", header, re.I):
            word = remark[1] or remark[2]
            if zone := zone_for_word(word):
                usual = word, zone
            elif re.fullmatch(r"[A-Z]{1,3}T", word):
                raise table.refusal(
                    f"The zone in {header[:40]!r} is not clear. Write one such as (America/Chicago)."
                )
    cells = table.texts("zone")
    return [usual if cell.lower() in (*BLANKS, "local") else (cell, zone_for_word(cell)) for cell in cells]


def _at_the_bell(date: dt.date, word: str | None, exchange: Calendar) -> int | None:
    """The last minute before the open, or the first after the close. None where there is no bell that day."""
    try:
        session = next(exchange.sessions(date))
    except InputError:  # a year that the calendar does not have
        return None
    if session.date != date or session.close - session.open > 720:
        return None
    return session.open - 1 if word == "before" else session.close
