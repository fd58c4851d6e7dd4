"""Prints each move as it happens: one line, rewritten on a terminal as the move goes on."""

import logging
import os
import sys
from collections.abc import Iterable
from zoneinfo import ZoneInfo

from consumers.engine.update import Update
from consumers.outlets.alerts.backfills import Backfills
from consumers.outlets.alerts.events import MOVE, alerts_in, describe, minute_of, severity_of, when
from consumers.outlets.alerts.stories import Story, new_evidence, stand_ins
from consumers.outlets.terminal.screen import Screen
from consumers.signals.registry import SIGNALS
from stream.events import Event

log = logging.getLogger(__name__)

TIME = "%Y-%m-%d %H:%M"


class Tape:
    def __init__(self, zone: ZoneInfo, *, since_minute: int = 0) -> None:
        self._zone, self._since_minute = zone, since_minute
        self._screen = Screen(rewrite=sys.stdout.isatty() and os.environ.get("TERM") != "dumb")
        self._backfills = Backfills()
        self._minute, self._interval = 0, 5
        self._unclaimed: dict[str, Event] = {}

    def quiet_until(self, minute: int, symbols: Iterable[str] | None = None) -> None:
        """Events up to this minute, of these tickers or of all, are a backfill."""
        self._backfills.add(minute, symbols)

    def publish(self, update: Update) -> None:
        self._minute = update.minute or self._minute
        if self._minute < self._since_minute:
            return
        for warning in update.warnings:
            log.warning("%s", warning)
        if update.intervals:
            self._interval = update.intervals[0].session.interval
        stories = []
        for event in alerts_in(update.rows):
            for id in new_evidence(event) if event["type"] == MOVE else ():
                self._unclaimed.pop(id, None)
            if event in self._backfills:
                continue
            if SIGNALS[event["type"]].evidence:
                self._unclaimed[event["id"]] = event
            else:
                stories.append(Story(event.get("move_id") or event["id"], event, []))
        if stories := stories + self._without_a_move(update):
            self._show(sorted(stories, key=lambda story: minute_of(story.head)))

    def _without_a_move(self, update: Update) -> list[Story]:
        """The tests' events that no move had taken by their day's close, as in the backlog of a release."""
        closed = [str(rows.columns["date"][0]) for rows in update.rows if rows.kind == "daily" and len(rows)]
        ids = [id for id, event in self._unclaimed.items() if event["date"] <= max(closed)] if closed else []
        return stand_ins([self._unclaimed.pop(id) for id in ids])

    def _show(self, stories: list[Story]) -> None:
        reachable = self._screen.reachable()
        lines: dict[str, str] = {}
        for story in stories:
            row = story.head
            is_news = not row.get("revision") or row["news"] or row["status"] in ("withdrawn", "ended")
            if story.id in reachable or (is_news and not story.is_digest):
                key = story.id if story.id in reachable or story.id not in lines else row["id"]
                title = describe(row, self._zone, self._interval).title
                mark = "withdrawn" if story.is_withdrawn and not story.is_move else severity_of(row)
                lines[key] = (
                    f"{when(row, self._zone, TIME)}  {mark.upper() if story.is_major else mark:<9} {title}"
                )
        self._screen.write(lines)
