"""Says when a brief is due. It goes by the clock and the store, so a restart forgets nothing."""

import datetime as dt
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from consumers.engine.update import Update
from consumers.outlets.briefs.compose import Briefs
from model_store.covariance.stored import next_day_forecasts
from model_store.storage.tables import latest_dates
from model_store.tables import DAILY
from stream.calendars.schedule import session_before
from stream.calendars.session import Session

BEFORE_OPEN_MINUTES = 20
_AFTER_CLOSE_MINUTES = 12 * 60  # later than this, a closing brief is no news
_SHORTEST_NIGHT_MINUTES = 120  # a market with less has no morning
_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Brief:
    source: Briefs
    time: str  # morning or closing
    session: Session
    history: bool = False

    @property
    def id(self) -> str:
        return f"brief/{self.session.date}/{self.time}"

    def notice(self, *, amounts: bool) -> dict[str, Any]:
        compose = self.source.morning if self.time == "morning" else self.source.closing
        said, date = compose(self.session, amounts=amounts), str(self.session.date)
        place = [*["view=book"] * amounts, *[f"date={date}"] * (self.time == "closing")]
        return {
            "type": "brief",
            "key": self.id.partition("/")[2],
            "title": said.title,
            "text": "\n".join(said.lines),
            "severity": "low",
            "query": "&".join(place),
            "fields": {"date": date, "time": self.time},
        }


class Due:
    def __init__(self, briefs: Briefs, *, by_clock: bool, history: bool) -> None:
        """With `history`, days that close in the input get their briefs too, however old they are."""
        self._briefs, self._by_clock, self._history = briefs, by_clock, history
        self._lock = threading.Lock()  # the engine's thread publishes, and another looks
        self._closed: list[dt.date] = []
        self._stored: set[str] = set()  # at the last look

    def publish(self, update: Update) -> None:
        for rows in update.rows if self._history else ():
            if rows.kind == DAILY.kind and len(rows):
                with self._lock:
                    self._closed.append(rows.columns["date"][0].item())

    def look(self, now: float, sent: Callable[[str], bool], *, last: bool = False) -> list[Brief]:
        """A close's tables are written side by side, so before the `last` look it must be seen twice."""
        with self._lock:
            dates = list(dict.fromkeys(self._closed))
        waiting = [brief for brief in self._candidates(int(now / 60), dates) if not sent(brief.id)]
        done = set(dates) - {brief.session.date for brief in waiting}
        with self._lock:
            self._closed = [date for date in self._closed if date not in done]
        if not waiting:
            return []
        closed = max(latest_dates(self._briefs.store, DAILY.kind, 1), default=dt.date.min)
        before, self._stored = self._stored, {brief.id for brief in waiting if self._is_stored(brief, closed)}
        return [brief for brief in waiting if brief.id in self._stored and (last or brief.id in before)]

    def _candidates(self, minute: int, dates: list[dt.date]) -> Iterator[Brief]:
        source, calendar = self._briefs, self._briefs.calendar
        if self._by_clock:
            session = calendar.session_from(minute)
            if minute < (before := session_before(calendar, session)).close + _AFTER_CLOSE_MINUTES:
                yield Brief(source, "closing", before)
            if session.open - BEFORE_OPEN_MINUTES <= minute < session.open and self._has_morning(session):
                yield Brief(source, "morning", session)
        for session in (next(calendar.sessions(date)) for date in dates):
            if self._has_morning(session):
                yield Brief(source, "morning", session, history=True)
            yield Brief(source, "closing", session, history=True)

    def _has_morning(self, session: Session) -> bool:
        return session.open - session_before(self._briefs.calendar, session).close >= _SHORTEST_NIGHT_MINUTES

    def _is_stored(self, brief: Brief, closed: dt.date) -> bool:
        """The forecasts may come long after the day's other rows."""
        if brief.time == "morning" and not brief.history:
            return closed > dt.date.min
        if closed != brief.session.date:
            return brief.history and closed > brief.session.date
        return len(next_day_forecasts(self._briefs.store, closed + _DAY)) > 0
