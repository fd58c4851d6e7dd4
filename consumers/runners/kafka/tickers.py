"""The tickers role: one ticker stage for each partition of the bars topic that this worker owns."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import groupby

from kafka import KafkaConsumer

from consumers.engine.configuration import Configuration
from consumers.engine.ticker.timestamp_filter import LONG_RUN, NEVER, RUN
from consumers.engine.turning_back import turned_back
from consumers.engine.update import Outlet, Update
from consumers.runners.kafka.messages import PartitionStatus
from consumers.runners.kafka.role import Deployment
from consumers.runners.kafka.routing import routed
from consumers.runners.kafka.routing.guard import Guard
from consumers.runners.kafka.routing.owners import Owners
from consumers.runners.kafka.task import Task
from consumers.runners.kafka.waiting import Delayed, credible, proven_minute
from consumers.runners.kafka.worker import Worker
from stream.bars import BarBatch, Reading
from stream.clock import LiveClock
from stream.files.formats.message_parser import MessageParser
from stream.files.options import InputOptions
from stream.future import up_to_now, without_future
from stream.kafka.batches import Messages
from stream.kafka.settings import KafkaSettings
from stream.support.codec import State

log = logging.getLogger(__name__)

RUNNING_SECONDS = 20  # how stale the running measures may get between intervals


@dataclass(frozen=True)
class TickerEntry:
    """One of: bars, a tick of the clock, a minute that the market has proven, or the end of input."""

    bars: BarBatch | None = None
    tick: float | None = None
    finish: int | None = None  # the market's minute then
    proven: int | None = None


class TickerTask(Task):
    role, input_topic, state_topic, entry_type = "tickers", "bars", "ticker-state", TickerEntry
    guard: Guard  # given by the role, before any record

    def __init__(
        self,
        settings: KafkaSettings,
        config: Configuration,
        partition: int,
        shards: int,
        reading: InputOptions,
        *,
        live: bool = False,
    ) -> None:
        super().__init__(settings, config, partition, shards)
        self._live = live
        self.clock = LiveClock()
        self.heard_at = time.monotonic()
        self._parser = MessageParser(reading, config.analysis.bar_columns)
        self._source = f"{settings.name('bars')}/{partition}"
        self._finished: int | None = None
        self._reported, self._reported_at = PartitionStatus(), 0.0

    @property
    def sender(self) -> str:
        return str(self.partition)

    def standing(self) -> PartitionStatus:
        day = self.stage.open_day
        open_until = NEVER if day is None else day.session.close + day.wait_minutes
        stage = self.stage
        held = stage.intake.held_minutes
        return PartitionStatus(
            self.offset, stage.minute, stage.progress, open_until, self._finished, topic_id=self.topic_id,
            held=int(held.min()) if len(held) else NEVER, claimed=stage.intake.claimed,
        )  # fmt: skip

    def load(self, reader: KafkaConsumer) -> None:
        super().load(reader)
        self.needs_snapshot |= self.stage.intake.filter.long_run != LONG_RUN
        self.stage.intake.filter.long_run = LONG_RUN

    def take(self, records: Messages) -> None:
        for reading in self._read(records):
            reading = without_future(reading, self.stage.minute, live=self._live)
            sifted = self.guard.sift(reading.bars)
            self.report.update.rejected += reading.rejected + sifted.rejected
            self.report.halts += reading.halts
            self.apply(TickerEntry(bars=sifted.bars))
        self.heard_at = time.monotonic()

    def _read(self, records: Messages) -> Iterator[Reading]:
        stop = 0
        for is_routed, run in groupby([key == routed.KEY for key in records.keys]):
            start, stop = stop, stop + len(list(run))
            values, offsets = records.values[start:stop], records.offsets[start:stop]
            if is_routed:
                for value, offset in zip(values, offsets, strict=True):
                    yield routed.read_routed(value or b"", self._source, offset)
            else:
                yield self._parser.parse(values, self._source, offsets)

    def tick(self, seconds: float | None) -> None:
        if seconds is not None and self.stage.is_due(seconds):
            self.apply(TickerEntry(tick=seconds))

    def confirm(self, minute: int) -> None:
        """Take the held bars that the market has come to."""
        held = self.stage.intake.held_minutes
        if len(due := held[held <= minute]):
            self.apply(TickerEntry(proven=int(due.max())))

    def report_running(self) -> None:
        """Add the running measures to the report, if they have moved on."""
        standing, is_stale = self.standing(), time.monotonic() - self._reported_at >= RUNNING_SECONDS
        if standing.progress != self._reported.progress or (is_stale and standing != self._reported):
            self._reported, self._reported_at = standing, time.monotonic()
            if running := self.stage.running():
                self.report.add(Update(running=[running]))

    def _build(self, config: Configuration) -> None:
        self.stage = config.ticker_stage()
        self.stage.intake.is_whole_market = False

    def _apply(self, entry: TickerEntry) -> None:
        if entry.bars is not None:
            self._finished, steps = None, self.stage.feed(entry.bars)
        elif entry.tick is not None:
            steps = self.stage.tick(entry.tick)
        elif entry.proven is not None:
            self.stage.intake.believe(entry.proven)
            steps = self.stage.feed(BarBatch.empty())
        else:
            assert entry.finish is not None
            self._finished, steps = entry.finish, self.stage.finish(entry.finish)
        for step in steps:
            self.report.add(step.update)
            self.report.days += step.days
            self.report.openings += step.openings

    def _turn_back(self, now: int) -> None:
        if (symbols := self.stage.turn_back(now)) is not None:
            self._finished = None
            log.warning("In %s: %s", self._source, turned_back(symbols))

    def _state(self) -> State:
        return {
            "stage": self.stage.state(),
            "finished": self._finished,
            "long_run": self.stage.intake.filter.long_run,
        }

    def _restore(self, state: State) -> None:
        self.stage.restore(state["stage"])
        self._finished = state["finished"]
        # A journal is applied by the rule under which it was written, or its events would come out twice.
        self.stage.intake.filter.long_run = state.get("long_run", RUN)


class TickersRole(Worker[TickerTask]):
    name, task_type = "tickers", TickerTask

    def __init__(self, deployment: Deployment, reading: InputOptions, outlets: Sequence[Outlet] = ()) -> None:
        super().__init__(deployment, outlets)
        self._reading = reading
        self._grace_seconds = self.config.analysis.grace_seconds
        self._market_seconds = Delayed(self._grace_seconds)

    def _work(self, stack: ExitStack) -> None:
        self._owners = stack.enter_context(closing(Owners(self.clients)))
        super()._work(stack)

    def _take_over(self, partition: int, reader: KafkaConsumer) -> TickerTask:
        partitions, live = self.deployment.partitions, self.deployment.desk.mode == "live"
        task = TickerTask(self.clients.settings, self.config, partition, partitions, self._reading, live=live)
        task.load(reader)
        self._owners.refresh()
        self._owners.hold(partition, task.stage.symbols)
        task.guard = Guard(self._owners, partition, self.metrics.misplaced)
        return task

    def _release(self, task: TickerTask) -> None:
        super()._release(task)
        if self._outlets:
            self.deployment.desk.forget(task.stage.symbols)

    def _between_polls(self, *, idle: bool) -> None:
        for partition, task in self.tasks.items():
            task.clock.observe(task.stage.heard_minute, task.stage.intake.held_minutes)
            if task.offset < self.bar_ends[partition] or not (idle and self.is_hearing):
                continue
            task.tick(task.clock.now())
            # A partition whose feed has gone quiet follows the market, which may run faster than any clock.
            if time.monotonic() - task.heard_at >= self._grace_seconds:
                task.tick(up_to_now(self._market_seconds.value()))
            if not task.report.is_urgent and time.monotonic() - task.heard_at >= 0.3:
                task.report_running()

    def _was_deaf(self) -> None:
        for task in self.tasks.values():
            task.clock.restart()
            task.heard_at = time.monotonic()

    def _look(self) -> bool:
        for partition, task in self.tasks.items():
            self.metrics.lag.labels(self.name, partition).set(max(self.bar_ends[partition] - task.offset, 0))
        known = self.standings(self.name, self.bars_id)
        standings = [known.get(partition, PartitionStatus()) for partition in range(len(self.bar_ends))]
        leaders = credible(
            [self.tasks[p].standing() if p in self.tasks else s for p, s in enumerate(standings)]
        )
        minute = max(standing.minute for standing in leaders)
        settled = max(standing.progress.settled for standing in leaders)
        proven = proven_minute(leaders)
        for partition, task in self.tasks.items():
            if task.offset >= self.bar_ends[partition]:  # or its next bars may yet show the held ones wrong
                task.confirm(proven)
        self._market_seconds.observe(60 * (minute + 1) + self._grace_seconds)
        # Another partition's clock has ended the day, which a paced feed's own may do hours later.
        if settled > minute:
            close = self.config.calendar.session_from(minute).close
            if settled >= close:
                self._market_seconds.observe(60 * close + self.config.analysis.close_wait_seconds)
        if not self.all_routed or any(
            s.offset < end for s, end in zip(standings, self.bar_ends, strict=True)
        ):
            return False
        # Ending the input frees held bars, which can move the market's time: repeat until all agree.
        for task in self.tasks.values():
            if task.standing().finished != minute:
                task.apply(TickerEntry(finish=minute))
        self._commit([task for task in self.tasks.values() if task.is_dirty])
        return all(standing.finished == minute for standing in standings)
