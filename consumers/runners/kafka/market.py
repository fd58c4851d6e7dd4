"""The market role. The reports topic has one partition, so the group makes one worker active."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kafka import KafkaConsumer

from consumers.engine.configuration import Configuration
from consumers.engine.forecasts import ForecastStage
from consumers.engine.reports import PartitionNews, Watermark
from consumers.engine.turning_back import turn_back_forecasts
from consumers.engine.update import Closing, Outlet, Update
from consumers.runners.kafka.messages import MARKET, PartitionStatus, read_report
from consumers.runners.kafka.role import Deployment
from consumers.runners.kafka.task import Task
from consumers.runners.kafka.waiting import Waiting, credible
from consumers.runners.kafka.work_messages import COORDINATOR, WorkMessage, has_topics, seeds
from consumers.runners.kafka.worker import Worker
from model_store.forecasting.reload import Reloader
from stream.future import far_future
from stream.kafka.batches import Messages
from stream.kafka.chunks import Partial
from stream.kafka.settings import KafkaSettings
from stream.support.codec import State, pack, unpack


@dataclass(frozen=True, kw_only=True)
class Heard(PartitionNews):
    partition: int
    standing: PartitionStatus


@dataclass(frozen=True)
class MarketEntry:
    """One of: what a partition reported, how far the market may go, or that the side files have changed."""

    news: Heard | None = None
    horizon: Watermark | None = None
    reloaded: bool = False
    partial: Partial | None = None  # only in format 1


class MarketTask(Task):
    """It has `forecasts` of its own only while their topics are missing, or until it hands them over."""

    role, input_topic, state_topic, entry_type = "market", "reports", "market-state", MarketEntry
    sender = MARKET
    forecasts: ForecastStage | None

    def __init__(self, settings: KafkaSettings, config: Configuration, partitions: int) -> None:
        super().__init__(settings, config, 0, partitions)
        self.standings = [PartitionStatus()] * partitions
        self.heard: set[int] = set()
        self._followed = b""

    @property
    def minute(self) -> int:
        return max(standing.minute for standing in credible(self.standings))

    @property
    def input_has_ended(self) -> bool:
        """Every partition says so, and knew how far the others had come."""
        return {standing.finished for standing in self.standings} == {self.minute}

    def standing(self) -> PartitionStatus:
        done = self.input_has_ended and self.stage.progress == self.furthest()
        offset = sum(standing.offset for standing in self.standings)
        # Partitions that disagree give an id that no topic has.
        topic_id = "".join(sorted({standing.topic_id for standing in self.standings}))
        finished = self.minute if done else None
        return PartitionStatus(offset, self.minute, self.stage.progress, finished=finished, topic_id=topic_id)

    def furthest(self) -> Watermark:
        reached = [self.stage.progress, *(standing.progress for standing in credible(self.standings))]
        return Watermark(max(p.closed for p in reached), max(p.settled for p in reached))

    def take(self, records: Messages) -> None:
        for sender, chunk in records.keyed():
            if sender.isdecimal() and (message := self.assembler.add(sender, chunk)):
                report = read_report(message)
                news = Heard(
                    partition=int(sender), standing=report.standing, intervals=report.update.intervals,
                    days=report.days, minutes=report.update.minutes, openings=report.openings,
                    events=report.update.rows, halts=report.halts,
                )  # fmt: skip
                self.apply(MarketEntry(news))
                self.heard.add(int(sender))

    def advance(self, horizon: Watermark) -> None:
        if self.stage.would_advance(horizon):
            self.apply(MarketEntry(horizon=horizon))

    def follow_side_files(self) -> None:
        if (saved := self._config.watched.saved()) != self._followed:
            self._followed = saved
            self.apply(MarketEntry(reloaded=True))

    def hand_over(self) -> None:
        if self.forecasts is not None and has_topics(self._settings):
            self.outbox += seeds(
                self.forecasts.forecaster.state(), self.forecasts.detectors.state(), self.shards
            )
            self.forecasts, self.needs_snapshot = None, True

    def _build(self, config: Configuration) -> None:
        self.stage, self._in_force = config.market_stage(), config
        self.forecasts = None if has_topics(self._settings) else ForecastStage(config)

    def _apply(self, entry: MarketEntry) -> None:
        if news := entry.news:
            self.standings[news.partition] = news.standing
            self.stage.accept(news)
        if entry.horizon is not None:
            for item in self.stage.advance(entry.horizon):
                self._pass_on(item)
        if entry.reloaded:
            self._pass_on(self.stage.reloaded())
        if entry.partial is not None:
            self.assembler.partial = entry.partial

    def _turn_back(self, now: int) -> None:
        self.stage.turn_back(now)
        self.standings = [
            s if s.minute <= far_future() else PartitionStatus(s.offset, topic_id=s.topic_id)
            for s in self.standings
        ]
        if self.forecasts is not None:
            turn_back_forecasts(self.forecasts.forecaster, now)

    def _pass_on(self, item: Update | Closing) -> None:
        if isinstance(item, Closing):
            work = WorkMessage(COORDINATOR, closing=item)
        else:
            work, item.handoffs = WorkMessage(COORDINATOR, handoffs=item.handoffs), []
            self.report.add(item)
        if self.forecasts is None:
            self.outbox += [work] if work.closing or work.handoffs else []
            return
        for update in (
            self.forecasts.close(work.closing) if work.closing else self.forecasts.take(work.handoffs)
        ):
            self.report.add(update)

    def _state(self) -> State:
        own = {}
        if forecasts := self.forecasts:
            own = {"forecaster": forecasts.forecaster.state(), "after_forecasts": forecasts.detectors.state()}
        return {"stage": self.stage.state() | own, "input": pack((self.standings, {}))}

    def _restore(self, state: State) -> None:
        self.stage.restore(state["stage"])
        self.standings, self.assembler.partial = unpack(state["input"], tuple[list[PartitionStatus], Partial])
        self.forecasts = None
        if "forecaster" in state["stage"]:
            self.forecasts = ForecastStage(self._in_force)
            self.forecasts.forecaster.restore(state["stage"]["forecaster"])
            self.forecasts.detectors.restore(state["stage"].get("after_forecasts", {}))


class MarketRole(Worker[MarketTask]):
    name, task_type = "market", MarketTask

    def __init__(self, deployment: Deployment, store: Path | None, outlets: Sequence[Outlet] = ()) -> None:
        """Pinned model versions are read from `store`."""
        super().__init__(deployment, outlets)
        self._store = store
        self._was_deaf()

    def _take_over(self, partition: int, reader: KafkaConsumer) -> MarketTask:
        task = MarketTask(self.clients.settings, self.config, self.deployment.partitions)
        task.load(reader)
        task.hand_over()
        self._reloader = task.forecasts and Reloader(task.forecasts.forecaster, self._store)
        self._was_deaf()
        return task

    def _was_deaf(self) -> None:
        self._waiting = Waiting(self.deployment.partitions, self.config.analysis.grace_seconds)

    def _between_polls(self, *, idle: bool) -> None:
        for task in self.tasks.values():
            while task.heard:
                self._waiting.heard(task.heard.pop())
            task.follow_side_files()
            horizon = self._horizon(task)
            if self._reloader and horizon.settled > task.stage.progress.settled:
                self._reloader.refresh()
            task.advance(horizon)

    def _horizon(self, task: MarketTask) -> Watermark:
        standings, reached = [s.within(self.bars_id) for s in task.standings], task.stage.progress
        if task.input_has_ended:
            return task.furthest()
        certain = Watermark(
            min(s.progress.closed for s in standings), min(s.progress.settled for s in standings)
        )
        horizon = self._waiting.horizon(standings, self.bar_ends)
        if horizon.closed > max(certain.closed, reached.closed) or horizon.settled > max(
            certain.settled, reached.settled
        ):
            # Before going on without a partition, make sure that nothing has just come for it.
            self.refresh_bar_ends()
            horizon = self._waiting.horizon(standings, self.bar_ends)
        return horizon

    def _look(self) -> bool:
        for task in self.tasks.values():
            end = self.offsets.ends(self.member.topic, 1)[0]
            self.metrics.lag.labels(self.name, 0).set(max(end - task.offset, 0))
        return self.deployment.until_end and self.market_has_finished()
