"""The tape: one entry for each move of a day, and for each event of a signal that is no part of one."""

import datetime as dt

from consumers.outlets.alerts.events import (
    MOVE,
    as_it_stands,
    describe,
    direction_of,
    minute_of,
    severity_of,
    size_bp,
    subject_of,
    symbols_of,
    time_of,
    to_minute,
)
from consumers.outlets.alerts.stories import Story, stories_of
from consumers.outlets.read_model.figures import DayEvents
from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View, short
from consumers.signals.registry import SIGNALS, TABLES
from consumers.signals.words import Words
from stream.events import Event, about, to_events


def tape_view(state: DeskState, snapshot: Snapshot, date: dt.date | None) -> View:
    """Newest first."""
    day = state.days.day(snapshot, date)
    alerts = _alerts(day.events)
    return {"date": day.session.date, "entries": _entries(state, stories_of(alerts), alerts, None)}


def entries_about(state: DeskState, events: DayEvents, symbol: str) -> list[View]:
    """A ticker's own moves, and those of the market or its sector that it was part of."""
    own = _alerts({kind: about(table, [symbol]) for kind, table in events.items() if kind in SIGNALS})
    ids = {event.get("move_id") or event["id"] for event in own}
    # Whole moves, so that each reads as it does on the tape. Without moves, the same takes every event.
    rest = _alerts({MOVE: events[MOVE]} if len(events[MOVE]) else events)
    alerts = list({event["id"]: event for event in (*own, *rest)}.values())
    stories = [s for s in stories_of(alerts) if s.id in ids or any(event["id"] in ids for event in s.events)]
    return _entries(state, stories, alerts, symbol)


def _alerts(events: DayEvents) -> list[Event]:
    return [event for kind, table in events.items() if kind in SIGNALS for event in to_events(kind, table)]


def _entries(state: DeskState, stories: list[Story], alerts: list[Event], symbol: str | None) -> list[View]:
    began = {event["id"]: minute_of(event) for event in alerts}
    stories = sorted(
        stories, key=lambda s: (began.get(s.id, minute_of(s.head)), size_bp(s.head)), reverse=True
    )
    return [_entry(state, story, began.get(story.id, minute_of(story.head)), symbol) for story in stories]


def _entry(state: DeskState, story: Story, minute: int, symbol: str | None) -> View:
    head = as_it_stands(story.head)
    words, own = _words(state, head), head.get("symbol")
    ended = to_minute(head["end"]) if story.is_move and head["end"] else minute_of(head)
    # A broad move can have thousands of tickers' events.
    steps = [event for event in story.events if event.get("symbol") in (None, own, symbol)]
    members = [] if own else _members(story)
    return {
        "id": story.id,
        "ids": [event["id"] for event in story.events],  # which the links of earlier releases name
        "table": TABLES[head["type"]].name,
        "kind": head.get("kind")
        or ("gap" if "market_gap" in head else "jump" if story.events else head["type"]),
        "symbol": own,
        "subject": subject_of(head),
        "time": 60 * minute if time_of(head) else None,
        "start": 60 * to_minute(head["start"]) if story.is_move else None,
        "end": None if head.get("status") == "ongoing" else 60 * ended,
        "title": words.title,
        "lines": words.lines,
        "direction": direction_of(head),
        "severity": severity_of(head),
        "major": story.is_major,
        **{name: head.get(name) for name in ("ret", "status", "suspect", "scheduled")},
        "members": [member for member in members if symbol in (None, member[0])],
        "steps": [_step(state, event) for event in sorted(steps, key=minute_of)],
    }


def _members(story: Story) -> list[list]:
    """Each is [symbol, return, whether it alerted by itself]."""
    symbols = symbols_of(story.head)
    rets = dict(zip(symbols, story.head.get("symbol_rets") or [None] * len(symbols), strict=True))
    alerted = {e["symbol"]: e.get("ret") for e in sorted(story.events, key=size_bp) if e.get("symbol")}
    rets |= {symbol: ret for symbol, ret in alerted.items() if rets.get(symbol) is None}
    return [[symbol, ret and short(ret), symbol in alerted] for symbol, ret in rets.items()]


def _step(state: DeskState, event: Event) -> View:
    """One test's finding."""
    return {
        "time": 60 * minute_of(event),
        "type": event["type"],
        "title": _words(state, event).title,
        "test": "interval" if "interval_end" in event else "minute" if "minutes" in event else None,
        "direction": direction_of(event),
        **{name: event.get(name) for name in ("symbol", "scope", "method", "z", "p_value")},
    }


def _words(state: DeskState, event: Event) -> Words:
    return describe(event, state.clock.calendar.zone, state.clock.calendar.interval)
