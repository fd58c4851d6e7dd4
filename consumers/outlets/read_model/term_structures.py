"""Keeps the walk through a store that term structures need, and takes it on as days close."""

import datetime as dt
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from consumers.outlets.read_model.days import Days
from consumers.outlets.read_model.snapshot import Snapshot
from consumers.statistics.time_of_day import day_share
from model_store.settings import ForecastSettings
from model_store.storage.store import read_info
from model_store.term_structure.earnings import Record
from model_store.term_structure.walk import Market, Walk
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.errors import InputError

_NO_EVENTS = Schedule()


class TermStructures:
    def __init__(self, store: Path, days: Days, calendar: Calendar) -> None:
        self._store, self._days, self._calendar = store, days, calendar
        self._lock = threading.Lock()
        # The newest close's, and one for looking back: the days taken, the walk, and its releases.
        self._walks: dict[bool, tuple[list[dt.date], Walk, Record]] = {}

    @contextmanager
    def as_of(
        self, snapshot: Snapshot, schedule: Schedule | None, date: dt.date | None
    ) -> Iterator[tuple[Walk, Record]]:
        """At the last close up to `date`, for one reader at a time."""
        closes = self._closes(snapshot)
        wanted = [close for close in closes if date is None or close <= date]
        if not wanted:
            raise InputError("No day had closed by then." if closes else "No day has closed yet.")
        schedule, read = schedule or _NO_EVENTS, partial(self._days.table, snapshot)
        with self._lock:
            # Taken out meanwhile, so that a walk which fails midway is not kept.
            kept = self._walks.pop(wanted == closes, None)
            if kept and kept[0] == wanted[: len(kept[0])] and kept[1].market.schedule is schedule:
                _, walk, record = kept
                walk.market = replace(walk.market, read=read)
            else:
                measures = read_info(self._store).forecast.get("measures", ())
                measure = ForecastSettings(measures=measures).replacements.get("rv", "rv")
                walk, record = (
                    Walk(Market(read, self._calendar, day_share, schedule, True, measure)),
                    Record(),
                )
            for _ in walk.through(wanted[0], wanted[-1]):
                record.follow(walk)
            self._walks[wanted == closes] = wanted, walk, record
            yield walk, record

    def _closes(self, snapshot: Snapshot) -> list[dt.date]:
        """The newest counts once its forecasts have come, which is a moment after its measures."""
        recent = snapshot.recent.table("daily")["date"].unique().to_pylist()
        closes = sorted({*self._days.closed_dates(), *recent})
        if closes:
            following = next(self._calendar.sessions(closes[-1] + dt.timedelta(1))).date
            if 1 not in self._days.table(snapshot, "forecast", following, following)["horizon"].to_pylist():
                return closes[:-1] or closes
        return closes
