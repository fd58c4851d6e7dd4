"""The messages that some rules would have sent for a store's days, and the largest moves they would miss."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from consumers.outlets.alerts.events import MOVE, as_it_stands, kinds_in_order, minute_of, size_bp
from consumers.outlets.alerts.stories import Story, stories_of
from consumers.outlets.messages.dispatch.router import Router
from consumers.outlets.messages.message import Message, Origin
from consumers.outlets.messages.receivers import Receiver, receivers_of
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.messages.state.database import Database
from consumers.outlets.messages.unmatched import unmatched_rules, unmatched_symbols
from consumers.outlets.messages.wording import Wording
from consumers.signals.registry import SIGNALS
from consumers.signals.words import count
from model_store.storage.tables import read_table, stored_dates
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.events import Event, to_events

_AS_IT_HAPPENED = Origin("live")


@dataclass
class Outcome:
    """What one receiver would have had."""

    receiver: Receiver
    messages: list[Message] = field(default_factory=list)
    missed: list[Event] = field(default_factory=list)  # moves as they ended, largest first


@dataclass(frozen=True)
class Rehearsal:
    dates: list[dt.date]
    outcomes: list[Outcome]
    warnings: list[str]


def rehearse(
    store: Path,
    settings: AlertSettings,
    calendar: Calendar,
    sectors: Mapping[str, str],
    schedule: Schedule,
    first: dt.date | None,
    last: dt.date | None,
    missed: int,
) -> Rehearsal:
    """Nothing is sent, and nothing is written."""
    receivers = receivers_of(settings, rules_only=True)
    outcomes = {receiver.name: Outcome(receiver) for receiver in receivers}
    dates = {date for date in stored_dates(store) if (first or date) <= date <= (last or date)}
    symbols = read_table(store, "daily", max(dates), last)["symbol"].to_pylist() if dates else []
    known, without_moves = set(symbols), 0
    with closing(Database(None)) as database:
        router = Router(database, receivers, sectors, Wording(calendar.zone, calendar.interval, None), 0)
        for date, events in _days(store, first, last):
            dates.add(date)
            known.update(event["symbol"] for event in events if event.get("symbol"))
            now = 60.0 * max(map(minute_of, events))
            with database.transaction():
                sent = list(router.take(events, _AS_IT_HAPPENED, now))
                for ids in router.waiting.overdue(now, hurry_the_lone=False).values():
                    sent += router.release(ids, _AS_IT_HAPPENED, now)
            stories = stories_of(events)
            without_moves += any(story.events and not story.is_move for story in stories)
            for name, outcome in outcomes.items():
                messages = [message for to, message in sent if to == name]
                outcome.messages += sorted(messages, key=lambda message: minute_of(message.event))
                outcome.missed += _untold(stories, events, messages)
                outcome.missed = sorted(outcome.missed, key=size_bp, reverse=True)[:missed]
    warnings = [*unmatched_rules(receivers, sectors, schedule), *unmatched_symbols(receivers, known)]
    if without_moves:
        warnings.append(
            f"{count(without_moves, 'day')} had alerts from before there were moves. Only those are "
            "previewed, and no run, halt or large day; replay the bars into a new store to see these."
        )
    return Rehearsal(sorted(dates), list(outcomes.values()), warnings)


def _days(store: Path, first: dt.date | None, last: dt.date | None) -> Iterator[tuple[dt.date, list[Event]]]:
    tables = {kind: read_table(store, kind, first, last) for kind in kinds_in_order() if kind in SIGNALS}
    rows: dict[dt.date, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for kind, table in tables.items():
        for row, date in enumerate(table["date"].to_pylist()):
            rows[date][kind].append(row)
    for date in sorted(rows):
        yield date, [e for kind, some in rows[date].items() for e in to_events(kind, tables[kind].take(some))]


def _untold(stories: list[Story], events: list[Event], messages: list[Message]) -> Iterator[Event]:
    told = {id for message in messages for id in (*message.about, message.id)}
    told |= {event["move_id"] for event in events if event["type"] == MOVE and event["id"] in told}
    for story in stories:
        real = not (story.is_withdrawn or story.head.get("kind") == "surge")
        if real and size_bp(story.head) and told.isdisjoint([story.id, *(e["id"] for e in story.events)]):
            yield as_it_stands(story.head)
