"""Says which known event an alert falls on."""

import numpy as np

from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent, Schedule, session_before
from stream.calendars.session import Session
from stream.events import TABLES, Rows

AFTERMATH_MINUTES = 30  # for this long an event explains a move


def mark_scheduled(
    alerts: Rows, schedule: Schedule, session: Session, calendar: Calendar, *, overnight: bool = False
) -> None:
    """Add the column `scheduled`, if the table has it and it is not there."""
    columns = alerts.columns
    time = next((name for name in ("minute_end", "interval_end") if name in columns), None)
    if (
        not (len(schedule) and time)
        or "scheduled" in columns
        or "scheduled" not in TABLES[alerts.kind].declared
    ):
        return
    before = session_before(calendar, session)
    by_symbol: dict[str | None, list[KnownEvent]] = {}
    for event in schedule.between(before.date, session.date):
        by_symbol.setdefault(event.symbol, []).append(event)
    ends = columns[time].astype(np.int64).tolist()
    symbols = columns.get("symbol", [None] * len(alerts))
    names = []
    for symbol, end in zip(symbols, ends, strict=True):
        # A ticker's own event comes before the market's, and a later one before an earlier.
        events = (event for owner in (symbol, None) for event in reversed(by_symbol.get(owner, ())))
        names.append(next((e.name for e in events if _falls_on(e, end, overnight, session, before)), None))
    columns["scheduled"] = np.array(names, object)


def _falls_on(event: KnownEvent, end: int, overnight: bool, session: Session, before: Session) -> bool:
    at_open = overnight or end <= session.open + AFTERMATH_MINUTES
    if event.minute is None:
        # A date alone does not say whether it came before the open or after the close.
        return event.date == session.date or at_open
    if not before.close <= event.minute < end:
        return False
    # What happens while the market is closed shows when it opens.
    felt = session.break_end if session.break_start <= event.minute < session.break_end else event.minute
    return overnight or end <= max(felt, session.open) + AFTERMATH_MINUTES
