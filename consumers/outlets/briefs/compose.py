"""Puts a brief together from a store. It is a dozen short lines, so that it fits a phone's screen."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from consumers.outlets.briefs import books, market
from consumers.signals.words import Words, words
from model_store.book.stored import pnl_on, risk_on
from stream.calendars.actions import Action, Actions
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule, session_before
from stream.calendars.session import Session
from stream.events import Event
from stream.files.side_tables.watched import Watched

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Briefs:
    """With `amounts`, a brief tells of the positions."""

    store: Path
    calendar: Calendar
    schedule: Watched[Schedule]
    actions: Watched[Actions]

    def morning(self, session: Session, *, amounts: bool) -> Words:
        risks = risk_on(self.store, session.date).to_pylist() if amounts else []
        outlook = market.outlook(self.store, session.date, self.calendar)
        before = session_before(self.calendar, session)
        movers = market.premarket(self.store, session.date, before.date, self._actions(before, session))
        headline = books.risk_headline(risks) or outlook.headline
        return words(
            f"Morning brief, {_day(session)}" + (f": {headline}" if headline else ""),
            market.movers_line("Before the open", movers),
            books.premarket_line(risks, movers),
            self._scheduled("Today", session, outlook, risks)
            or "Nothing is scheduled." * bool(len(self.schedule.value)),
            *books.risk_lines(risks, "Risk"),
            *outlook.lines("Today"),
        )

    def closing(self, session: Session, *, amounts: bool) -> Words:
        following = next(self.calendar.sessions(session.date + _DAY))
        profits = pnl_on(self.store, session.date).to_pylist()
        risks = risk_on(self.store, following.date).to_pylist() if amounts else []
        day, outlook = (
            market.day(self.store, session.date),
            market.outlook(self.store, following.date, self.calendar),
        )
        when = "Tomorrow" if following.date - session.date == _DAY else f"{following.date:%A}"
        headlines = filter(None, (books.pnl_headline(profits) if amounts else None, day.headline))
        return words(
            f"Closing brief, {_day(session)}: {', '.join(headlines)}".removesuffix(": "),
            *day.lines,
            *(books.pnl_lines(profits) if amounts else books.breach_lines(profits)),
            *books.risk_lines(risks, f"{when}'s risk"),
            *outlook.lines(when)[:1],
            self._scheduled(when, following, outlook, risks),
        )

    def _actions(self, before: Session, session: Session) -> list[Action]:
        return self.actions.value.after(before.date, session.date)

    def _scheduled(
        self, when: str, session: Session, outlook: market.Outlook, risks: list[Event]
    ) -> str | None:
        held = {symbol for risk in risks for symbol in risk["symbols"]}
        return market.scheduled_line(
            when, session, self.calendar, self.schedule.value, outlook.symbols | held, held
        )


def _day(session: Session) -> str:
    return f"{session.date:%a} {session.date.day} {session.date:%b}"
