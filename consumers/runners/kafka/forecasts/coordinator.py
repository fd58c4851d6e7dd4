"""The task that takes the market's closed days, hands jobs to the shards, and gives the forecasts."""

from dataclasses import dataclass

from consumers.engine.configuration import Configuration
from consumers.engine.forecast_detectors import ForecastDetectors
from consumers.engine.forecasts import as_update, built, closed_day
from consumers.engine.turning_back import turn_back_forecasts
from consumers.engine.update import Closing
from consumers.runners.kafka.forecasts.task import WorkTask
from consumers.runners.kafka.work_messages import WorkMessage, homes
from consumers.signals.detector import Handoff
from model_store.forecasting.coordinator import Coordinator
from model_store.forecasting.exchange import Exchange
from model_store.forecasting.shards.jobs import Result
from model_store.forecasting.versions import ModelVersion
from stream.support.codec import State, pack, unpack

_Answer = tuple[int, Result]  # a shard's


@dataclass(frozen=True)
class CoordinatorEntry:
    """One of: a closed day, the start of work on the oldest with these pins, a shard's result, handoffs."""

    closing: Closing | None = None
    begin: list[ModelVersion] | None = None
    answer: _Answer | None = None
    handoffs: list[Handoff] | None = None


class CoordinatorTask(WorkTask):
    """A close in progress is saved as the state before it and the answers since, from which it is redone."""

    entry_type = CoordinatorEntry

    @property
    def can_begin(self) -> bool:
        return bool(self._days) and self._exchange is None

    def begin(self) -> None:
        self.apply(CoordinatorEntry(begin=self.coordinator.pinned))

    def _read(self, sender: str, work: WorkMessage) -> None:
        answer = None if work.result is None else (int(sender.rpartition("/")[2]) - 1, work.result)
        self.apply(CoordinatorEntry(work.closing, answer=answer, handoffs=work.handoffs))

    def _seed(self, state: State) -> None:
        self.coordinator.restore(state)
        self._detectors.restore(state.get("detectors", {}))

    def _build(self, config: Configuration) -> None:
        self.coordinator, self._in_force = built(Coordinator, config), config
        self._days: list[Closing] = []  # the first may be in progress
        self._behind: list[list[Handoff]] = []  # what came after each of them
        self._detectors = ForecastDetectors(config)
        self._exchange: Exchange | None = None
        self._before, self._answers = b"", list[_Answer]()

    def _apply(self, entry: CoordinatorEntry) -> None:
        if entry.closing is not None:
            self._days.append(entry.closing)
            self._behind.append([])
        if entry.handoffs and self._days:
            self._behind[-1] += entry.handoffs
        elif entry.handoffs:
            self._hand_on(entry.handoffs)
        if entry.begin is not None:
            self.coordinator.pin(entry.begin)
            self._before, day = pack(self.coordinator.state()), closed_day(self._in_force, self._days[0])
            self._exchange = Exchange(self.coordinator, day, homes(self.shards), self.shards)
        if self._exchange is None:
            return
        if entry.answer is not None:
            self._answers.append(entry.answer)
            self._exchange.receive(*entry.answer)
        self.outbox += [WorkMessage(shard + 1, jobs=jobs) for shard, jobs in self._exchange.jobs().items()]
        if self._exchange.step is not None:
            self.report.add(self._detectors.after(as_update([self._exchange.step])))
            self._hand_on(self._behind.pop(0))
            self._days, self._exchange, self._before, self._answers = self._days[1:], None, b"", []

    def _turn_back(self, now: int) -> None:
        turn_back_forecasts(self.coordinator, now)

    def _hand_on(self, handoffs: list[Handoff]) -> None:
        for update in self._detectors.take(handoffs):
            self.report.add(update)

    def _state(self) -> State:
        return {
            "coordinator": self._before or pack(self.coordinator.state()),
            "pending": pack((self._days, self._answers if self._exchange else None)),
            "behind": pack(self._behind),
            "detectors": self._detectors.state(),
        }

    def _restore(self, state: State) -> None:
        self.coordinator.restore(unpack(state["coordinator"], dict))
        self._days, answers = unpack(state["pending"], tuple[list[Closing], list[_Answer] | None])
        self._behind = unpack(state.get("behind") or pack([[]] * len(self._days)), list[list[Handoff]])
        self._detectors.restore(state.get("detectors", {}))
        if answers is not None:
            self._apply(CoordinatorEntry(begin=self.coordinator.pinned))
            for answer in answers:
                self._apply(CoordinatorEntry(answer=answer))
