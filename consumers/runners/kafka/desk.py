"""The desk role: follows what the other roles committed, and feeds the dashboard, alerts and a local store.

It reads the reports topic, where the events stand in one order with the intervals that explain them. It
joins no group: every desk sees everything, and keeps its place in its own store.
"""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from kafka import TopicPartition

from consumers.engine.update import Outlet, Update
from consumers.runners.kafka.messages import PartitionStatus, read_report
from consumers.runners.kafka.role import Deployment, Role
from consumers.runners.kafka.stalls import Stalls
from model_store.recorder import Recorder
from model_store.storage.sealed import seal, unseal, write_atomically
from stream.future import far_future
from stream.kafka import feed_status
from stream.kafka.chunks import Assembler
from stream.kafka.clients import close_quietly
from stream.support.arrays import Strings

FORMAT = 1
SAVE_SECONDS = 1.0
HEALTH_SECONDS = 2.0


@dataclass
class Offset:
    topic_id: str = ""
    offset: int = 0  # everything before it is in the store and the alert queue
    # Where each day that is still open began, and each message that is still in pieces.
    rewind: dict[str, int] = field(default_factory=dict)


class DeskRole(Role):
    name = "desk"

    def __init__(self, deployment: Deployment, store: Path, outlets: Sequence[Outlet]) -> None:
        super().__init__(deployment, outlets)
        self._topic = TopicPartition(self.clients.settings.name("reports"), 0)
        self._path = store / "kafka-place.bin"
        self._recorder, self._assembler = Recorder(store), Assembler()
        self._place = (
            unseal(self._path.read_bytes(), Offset, FORMAT, self._path) if self._path.exists() else Offset()
        )
        # A day in the future never closes, and would be read again at every start.
        limit = _day(np.datetime64(far_future() // 1440, "D"))
        self._place.rewind = {
            key: at for key, at in self._place.rewind.items() if not limit < key < _day("A")
        }
        self._offset = min([self._place.offset, *self._place.rewind.values()])  # of the next record
        self._restored_until, self._restored_days = self._place.offset, set(self._place.rewind)
        self._saved, self._saved_at = self._place.offset, 0.0
        self._symbols: dict[str, Strings] = {}  # each partition's latest
        self._feeds, self._health_at = feed_status.Statuses(), 0.0

    def _work(self, stack: ExitStack) -> None:
        topic_id = self.topics[self._topic.topic].id
        if topic_id != self._place.topic_id:
            self._place, self._offset, self._restored_until = Offset(topic_id), 0, 0
        consumer = self.clients.consumer(max_poll_records=200, max_partition_fetch_bytes=8 << 20)
        stack.callback(close_quietly, consumer)
        consumer.assign([self._topic])
        # A new desk has lost nothing: it starts with whatever history is left.
        self._offset = self._offset or self.offsets.start(*self._topic)
        consumer.seek(self._topic, self._offset)
        self._stalls = Stalls(self.deployment.desk.health.clock.stale_seconds)
        self.set_ready(None)
        while not self.stop.is_set():
            records = consumer.poll(100).get(self._topic, [])
            reached = records[0].offset if records else consumer.position(self._topic, 100)
            if lost := self.lost_records(self._topic.topic, 0, self._offset, reached or self._offset):
                self._pass_on(Update(rejected=[lost]))
            for record in records:
                self._take(record)
            self._offset = records[-1].offset + 1 if records else reached or self._offset
            if time.monotonic() - self._saved_at >= SAVE_SECONDS:
                self._save()
            if self.look_around(idle=not records):
                break
        self._save()

    def _take(self, record: Any) -> None:
        if record.key == feed_status.KEY:
            self._feeds.add(record.value)
            return
        sender, rewind = record.key.decode(), self._place.rewind
        began = rewind.setdefault(sender, record.offset)
        message = self._assembler.add(sender, record.value)
        if sender not in self._assembler.partial:
            del rewind[sender]
        if message is None:
            return
        update = self._lean(sender, read_report(message).update)
        if self.deployment.desk.mode == "live" and _is_of_the_future(update):
            return
        if record.offset < self._restored_until:
            update = self._recap(update)
        for session in {block.session for blocks in (update.intervals, update.minutes) for block in blocks}:
            rewind.setdefault(_day(session.date), began)
        closed = [_day(rows.columns["date"][0]) for rows in update.rows if rows.kind == "daily" and len(rows)]
        for key in [key for key in rewind if closed and key.startswith(_day("")) and key <= max(closed)]:
            del rewind[key]
        self._pass_on(update)

    def _lean(self, sender: str, update: Update) -> Update:
        """A day's blocks are kept, so they share their list of tickers and drop the market's scores."""

        def shared(symbols: Strings) -> Strings:
            if not np.array_equal(symbols, self._symbols.get(sender, ())):
                self._symbols[sender] = symbols
            return self._symbols.get(sender, symbols)

        update.minutes = [
            replace(b, symbols=shared(b.symbols), score=b.score[:0].copy()) for b in update.minutes
        ]
        update.intervals = [replace(block, symbols=shared(block.symbols)) for block in update.intervals]
        return update

    def _recap(self, update: Update) -> Update:
        """What a restart needs again of an update that was handled before: the days still open."""

        def still_open(parts: list[Any]) -> list[Any]:
            return [part for part in parts if _day(part.session.date) in self._restored_days]

        return Update(
            intervals=still_open(update.intervals),
            minutes=still_open(update.minutes),
            comovement=still_open(update.comovement),
            running=still_open(update.running),
            minute=update.minute,
            restored=True,
        )

    def _pass_on(self, update: Update) -> None:
        self._recorder.add_intraday(update.intervals, update.comovement, update.minutes)
        self._recorder.add_latest(update.latest, update.premarket)
        self._recorder.add(
            update.rows, update.rejected, [v for step in update.forecasting for v in step.versions]
        )
        self.publish(update)

    def _save(self) -> None:
        if self._recorder.waiting:
            self._recorder.flush()
        self._place.offset = max(self._offset, self._restored_until)
        if self._place.offset != self._saved:
            write_atomically(self._path, seal(self._place, FORMAT))
        self._saved, self._saved_at = self._place.offset, time.monotonic()

    def _look(self) -> bool:
        finished = self.deployment.until_end and self.market_has_finished() and self.forecasts_have_finished()
        lag = max(self.offsets.ends(self._topic.topic, 1)[0] - self._offset, 0)
        self.metrics.lag.labels(self.name, 0).set(lag)
        if time.monotonic() - self._health_at >= HEALTH_SECONDS and self.deployment.desk.mode == "live":
            self._look_at_others()
        return finished and not lag

    def _look_at_others(self) -> None:
        health, self._health_at = self.deployment.desk.health, time.monotonic()
        health.set_connection(self._feeds.worst(is_stale=health.condition().has("stale")))
        market = self.standings("market", self.bars_id).get(0, PartitionStatus())
        health.set_stalled(self._stalls.look(self.standings("tickers", self.bars_id), market, self.bar_ends))


def _is_of_the_future(update: Update) -> bool:
    """An earlier release reported what wrong timestamps had made. It would hide every real day."""
    limit = np.datetime64(far_future(), "m")
    dates = [rows.columns["date"][0] for rows in update.rows if rows.kind == "daily" and len(rows)]
    dates += [rows.columns["date"][0] - 366 for rows in update.rows if rows.kind == "forecast" and len(rows)]
    return (update.minute or 0) > far_future() or any(date > limit for date in dates)


def _day(date: object) -> str:
    return f"day {date}"
