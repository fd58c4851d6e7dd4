"""The tape: one entry for each move of a day, and for each event of a signal that is no part of one."""

from collections.abc import Callable

import numpy as np

from consumers.outlets.alerts.events import (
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
from consumers.outlets.alerts.stories import Story
from consumers.outlets.read_model.figures import DayEvents
from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.read_model.stories import DayStories
from consumers.outlets.server.api.query import Query
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View, short
from consumers.signals.registry import TABLES
from consumers.signals.words import Words
from stream.events import Event

PAGE = 200


def _kind_of(story: Story) -> str:
    head = story.head
    return head.get("kind") or ("gap" if "market_gap" in head else "jump" if story.events else head["type"])


def _is_broad(story: Story) -> bool:
    return not story.head.get("symbol") and (story.is_move or bool(symbols_of(story.head)))


def _is_doubted(story: Story) -> bool:
    return story.is_withdrawn or bool(story.head.get("suspect"))


FILTERS: dict[str, Callable[[Story], bool]] = {
    "all": lambda story: True,
    "major": lambda story: story.is_major,
    "high": lambda story: severity_of(story.head) in ("high", "critical"),
    "broad": _is_broad,
    "gaps": lambda story: _kind_of(story) == "gap",
    "halts": lambda story: _kind_of(story) in ("halt", "surge"),
    "unscheduled": lambda story: not story.head.get("scheduled"),
}


def tape_view(state: DeskState, snapshot: Snapshot, query: Query) -> View:
    """The newest `limit` entries that pass `show`. Those in `open` come with their tickers.

    `symbol` is the watchlist. `alert` is the id of an event: the page reaches its entry, and has it open.
    """
    day = state.days.day(snapshot, query.get("date"))
    stories, show, limit = DayStories(day.events), query.get("show", ["all"])[0], query.get("limit", PAGE)
    watched, wanted = stories.naming(query.get("symbol", ())), stories.holding(query.get("alert", ()))
    passes = FILTERS.get(show, lambda story: story.id in watched)
    if not all(passes(story) for story in stories.listed if story.id in wanted):
        show, passes = "all", FILTERS["all"]
    passing = list(filter(passes, stories.listed))
    limit = max([limit, *(place + 1 for place, story in enumerate(passing) if story.id in wanted)])
    opened = wanted.union(query.get("open", ()))
    standing = [story for story in stories.listed if not _is_doubted(story)]
    return {
        "date": day.session.date,
        "show": show,
        "wanted": next(iter(wanted), None),
        "entries": [
            _entry(state, story, stories.began(story), with_members=story.id in opened)
            | {"watched": story.id in watched}
            for story in stories.filled(passing[:limit], opened)
        ],
        "passing": len(passing),
        "total": len(stories.listed),
        # For the tiles and the charts, whatever the page.
        "major": sum(story.is_major for story in standing),
        "smaller": sum(not story.is_major for story in standing),
        "bad_prints": sum(_is_doubted(story) and _kind_of(story) != "gap" for story in stories.listed),
        "broad": [
            _entry(state, story, stories.began(story), with_members=False)
            for story in stories.filled(list(filter(_is_broad, stories.listed)), ())
        ],
    }


def entries_about(state: DeskState, events: DayEvents, symbol: str) -> list[View]:
    """A ticker's own moves, and those of the market or its sector that it was part of."""
    stories = DayStories(events)
    ids = stories.naming([symbol])
    return [
        _entry(state, story, stories.began(story), symbol, with_members=True)
        for story in stories.filled([story for story in stories.listed if story.id in ids], (), symbol)
    ]


def _entry(
    state: DeskState, story: Story, minute: int, symbol: str | None = None, *, with_members: bool
) -> View:
    head = as_it_stands(story.head)
    words, own = _words(state, head), head.get("symbol")
    ended = to_minute(head["end"]) if story.is_move and head["end"] else minute_of(head)
    # A broad move can have thousands of tickers' events.
    steps = [event for event in story.events if event.get("symbol") in (None, own, symbol)]
    return {
        "id": story.id,
        "table": TABLES[head["type"]].name,
        "kind": _kind_of(story),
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
        "members": _members(story, symbol) if with_members and not own else [],
        "steps": [_step(state, event) for event in sorted(steps, key=minute_of)],
    }


def _members(story: Story, only: str | None) -> list[list]:
    """Each is [symbol, return, whether it alerted by itself]."""
    symbols = symbols_of(story.head)
    rets = dict(zip(symbols, story.head.get("symbol_rets") or [None] * len(symbols), strict=True))
    alerted = {e["symbol"]: e.get("ret") for e in sorted(story.events, key=size_bp) if e.get("symbol")}
    rets |= {symbol: ret for symbol, ret in alerted.items() if rets.get(symbol) is None}
    names = [symbol for symbol in rets if only in (None, symbol)]
    shown = short(np.array([rets[symbol] for symbol in names], float))
    return [[symbol, ret, symbol in alerted] for symbol, ret in zip(names, shown, strict=True)]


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
