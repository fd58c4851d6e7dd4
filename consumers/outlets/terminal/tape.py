"""Prints each move as it happens: one line, rewritten on a terminal as its story goes on."""

import logging
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from zoneinfo import ZoneInfo

from consumers.engine.update import Update
from consumers.outlets.moves import Move, alerts_in, minute_of, moves_of
from consumers.outlets.moves.events import COJUMP_KINDS
from consumers.outlets.moves.news import (
    STORY_MINUTES,
    Backfills,
    Extent,
    News,
    as_one,
    bursts_in,
    is_crowded,
    judged_minute,
    names_of,
    news_in,
)
from consumers.outlets.terminal.screen import Screen
from consumers.outlets.terminal.words import describe, local_time
from stream.events import Event

log = logging.getLogger(__name__)

_KEPT_MINUTES = 26 * 60  # the test at the close looks back over the whole day


class Tape:
    def __init__(self, zone: ZoneInfo, sectors: Mapping[str, str], *, since_minute: int = 0) -> None:
        self._zone, self._sectors, self._since_minute = zone, sectors, since_minute
        self._screen = Screen(rewrite=sys.stdout.isatty() and os.environ.get("TERM") != "dumb")
        self._backfills = Backfills()
        self._minute = self._judged_minute = self._crowded_minute = 0
        self._interval = 5
        self._waiting: dict[int, list[Event]] = defaultdict(list)  # by minute
        self._shown: dict[int, list[Event]] = {}
        self._told: dict[str, tuple[Extent, int]] = {}  # by each name of a move, with when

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
        self._judged_minute = judged_minute(update) or self._judged_minute
        for event in alerts_in(update.rows):
            if event not in self._backfills:
                self._waiting[minute_of(event)].append(event)
        speaks_for_many = any(rows.kind in COJUMP_KINDS and len(rows) for rows in update.rows)
        for minute in sorted(self._waiting):
            unjudged = minute > max(self._judged_minute, self._minute - 1)
            if unjudged and minute == self._crowded_minute and not speaks_for_many:
                return
            moves = moves_of(self._bearing_on(minute), self._sectors, self._interval)
            if unjudged and is_crowded(moves, minute):
                self._crowded_minute = minute
                return
            fresh = self._waiting.pop(minute)
            self._show(moves, {event["id"] for event in fresh}, minute)
            self._keep(minute, fresh)

    def _bearing_on(self, minute: int) -> list[Event]:
        """The events that may be of one move with that minute's."""
        near = range(minute - STORY_MINUTES, minute + STORY_MINUTES + 1)
        events = [event for m in near for event in self._shown.get(m, ())] + self._waiting[minute]
        if any(event["type"] in COJUMP_KINDS or event.get("market_gap") for event in events):
            return events
        # Nothing joins two tickers, and a wide market has hundreds of others.
        symbols = {event["symbol"] for event in (*self._shown.get(minute, ()), *self._waiting[minute])}
        return [event for event in events if event["symbol"] in symbols]

    def _show(self, moves: list[Move], fresh: set[str], minute: int) -> None:
        reachable = self._screen.reachable()
        lines: dict[str, str | None] = {}
        added: dict[News, list[Move]] = {"withdrawn": [], "worse": [], "new": []}
        for move in moves:
            if not any(event["id"] in fresh for event in move.events):
                continue
            told = next((self._told[name][0] for name in names_of(move) if name in self._told), None)
            news = news_in(move, fresh, told or (Extent.of(move) if move.status == "withdrawn" else None))
            lines |= {part.id: None for part in move.parts if part.id in reachable}
            if move.id in reachable:
                lines[move.id] = self._line(move)
            elif news:
                added[news].append(move)
            if news:
                self._told |= dict.fromkeys(names_of(move), (Extent.of(move), minute))
        for news, alike in added.items():
            for together in bursts_in(alike):
                move = as_one(together)
                key = f"{news} with {move.id}" if len(together) > 1 else move.id
                lines[key] = self._line(move) + ("  WORSE" if news == "worse" else "")
        self._screen.write(lines)

    def _line(self, move: Move) -> str:
        return f"{local_time(move.first, self._zone)}  {describe(move)}"

    def _keep(self, minute: int, events: list[Event]) -> None:
        self._shown.setdefault(minute, []).extend(events)
        if min(self._shown) < minute - 2 * _KEPT_MINUTES:
            since = minute - _KEPT_MINUTES
            self._shown = {m: kept for m, kept in self._shown.items() if m >= since}
            self._told = {name: told for name, told in self._told.items() if told[1] >= since}
