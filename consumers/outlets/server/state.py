"""Everything that the routes read, and the two answers that depend on the time: status and metrics."""

import copy
import datetime as dt
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector

from consumers.outlets.health.model import Health
from consumers.outlets.metrics.books import book_metrics
from consumers.outlets.metrics.engine import feed_metrics, gauge, health_metrics, total_metrics
from consumers.outlets.metrics.exposition import exposition
from consumers.outlets.metrics.tickers import ticker_metrics
from consumers.outlets.read_model.cache import Cache
from consumers.outlets.read_model.clock import Clock
from consumers.outlets.read_model.days import Days
from consumers.outlets.read_model.model import ReadModel
from consumers.outlets.read_model.term_structures import TermStructures
from consumers.outlets.server.eventlog import EventLog
from consumers.outlets.server.settings import ServeSettings
from consumers.signals.registry import SIGNALS
from model_store.storage import latest
from model_store.term_structure.earnings import Record
from model_store.term_structure.walk import Walk
from stream.calendars.schedule import Schedule
from stream.files.side_tables.watched import Watched


class DeskState:
    def __init__(
        self,
        settings: ServeSettings,
        clock: Clock,
        store: Path | None,
        sectors: Mapping[str, str],
        schedule: Watched[Schedule] | None,
    ) -> None:
        """Without a store there is no dashboard."""
        self.settings = settings
        self.clock = clock
        self.store = store
        self.sectors = sectors
        # A copy looks at the files by itself, also while the engine is idle, and never changes the engine's.
        self.schedule = copy.copy(schedule)
        self.read_model = ReadModel(keep_intervals=store is not None)
        self.days = Days(store, clock.calendar, sectors, settings.stale_ticker_minutes)
        self._term_structures = TermStructures(store, self.days, clock.calendar) if store else None
        self.log = EventLog()
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.health = Health(clock, lambda: self.read_model.progress)
        self.clients = 0
        self.stopping = False
        self._zone = clock.calendar.zone.key
        self._scrapes, self._books = Cache(1), Cache(1)

    def walked(self, date: dt.date | None) -> AbstractContextManager[tuple[Walk, Record]]:
        """What term structures are made from, at the last close up to that day."""
        assert self._term_structures is not None
        if self.schedule:
            self.schedule.refresh()
        schedule = self.schedule.value if self.schedule else None
        return self._term_structures.as_of(self.read_model.snapshot(), schedule, date)

    def status(self) -> dict[str, Any]:
        snapshot, clock = self.read_model.snapshot(), self.clock
        condition = self.health.condition()
        return {
            "run": self.log.run,
            "version": snapshot.version,
            "mode": clock.mode,
            "speed": clock.speed,
            "calendar": clock.calendar.name,
            "zone": self._zone,
            "interval": clock.calendar.interval,
            "date": snapshot.date,
            **asdict(condition.timing),
            "newest_bar": condition.newest_bar,
            "alerts": snapshot.totals.alerts,
            "first_alerts": snapshot.totals.first_alerts,
            "messages": snapshot.totals.messages,
            "news_types": [kind for kind, signal in SIGNALS.items() if not signal.evidence],
            "connection": condition.connection and asdict(condition.connection),
            "problems": condition.problems,
            "health": condition.state,
            "troubles": [asdict(trouble) for trouble in condition.troubles],
            "outages": [asdict(outage) for outage in list(self.health.outages)],
        }

    def metrics(self) -> bytes:
        snapshot, settings = self.read_model.snapshot(), self.settings

        def render() -> bytes:
            figures, allowed = self.days.today(snapshot).figures, frozenset(settings.metric_symbols)
            tickers = ticker_metrics(figures, allowed, settings.max_metric_symbols)
            return exposition(chain(total_metrics(snapshot.totals, self.sectors.values()), tickers))

        condition = self.health.condition()
        moving = chain(
            health_metrics(self.clock, condition),
            feed_metrics(condition.connection),
            [gauge("stream_clients", "Open event streams.", self.clients)],
            self.registry.collect(),
        )
        stamp = self.days.stamp(latest.FOLDER, "book_pnl")
        books = self._books.get(None, stamp, lambda: exposition(book_metrics(self.store)))
        return self._scrapes.get(None, snapshot.version, render) + books + exposition(moving)
