"""The known events of one day and of the trading day after it."""

import datetime as dt
from collections import defaultdict

from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View

_DAY = dt.timedelta(1)


def schedule_view(state: DeskState, snapshot: Snapshot, date: dt.date | None) -> View:
    """Those of the market and of the tickers being watched. Tickers with the same event share a line."""
    if state.schedule is None or not len(state.schedule.value):
        return {"today": None, "events": None}
    day, calendar = state.days.day(snapshot, date), state.clock.calendar
    session, today = day.session, day.session.date
    if date is None and (local := state.clock.local_date()):
        # Until the first bar the page still shows the day before, but people ask what this one brings.
        today = max(today, local) if snapshot.date else local
    watched = set(day.figures.symbols.tolist())
    lines: dict[tuple[dt.date, int | None, str], list[str]] = defaultdict(list)
    for event in state.schedule.value.between(today - _DAY, next(calendar.sessions(today + _DAY)).date):
        # A session of futures or FX begins on the evening before its date.
        evening = today == session.date and (event.minute or 0) >= session.open
        if (event.date >= today or evening) and (event.symbol is None or event.symbol in watched):
            lines[event.date, event.minute, event.name] += [event.symbol] if event.symbol else []
    return {
        "today": today,
        "events": [
            {"date": on, "time": minute and minute * 60, "name": name, "symbols": symbols}
            for (on, minute, name), symbols in lines.items()
        ],
    }
