"""One close, worked with shards that are elsewhere: jobs go out, and results come back in any order."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from model_store.forecasting.coordinator import ClosedDay, Coordinator, ForecastStep
from model_store.forecasting.shards.jobs import CHANGES, Job, Result, dealt, gathered, taken
from stream.support.arrays import Ints, Strings
from stream.support.codec import State

Homes = Callable[[Strings], Ints]  # each ticker's shard


class Exchange:
    def __init__(self, coordinator: Coordinator, day: ClosedDay, homes: Homes, shards: int) -> None:
        self.step: ForecastStep | None = None  # once the close is done
        self._roster, self._homes, self._shards = coordinator.roster, homes, shards
        self._work = coordinator.closing(day)
        self._outgoing: dict[int, list[Job]] = defaultdict(list)
        self._results: dict[int, Result] = {}
        self._go_on(None)

    def jobs(self) -> dict[int, list[Job]]:
        """Those not handed out yet, by shard. Each shard must do its own in order."""
        outgoing, self._outgoing = self._outgoing, defaultdict(list)
        return outgoing

    def receive(self, shard: int, result: Result) -> None:
        self._results[shard] = result
        if self._results.keys() == self._awaited:
            results, self._results = self._results, {}
            self._go_on(gathered(self._job, self._homes(self._roster.symbols), results))

    def _go_on(self, result: Result | None) -> None:
        with np.errstate(all="ignore"):
            try:
                job = next(self._work) if result is None else self._work.send(result)
                while True:
                    parts = dealt(job, self._homes(self._roster.symbols), self._shards)
                    for shard, part in parts.items():
                        self._outgoing[shard].append(part)
                    if job.name not in CHANGES:
                        self._job, self._awaited = job, set(parts)
                        return
                    job = self._work.send(Result())
            except StopIteration as end:
                self.step = end.value


def coordinator_part(state: State) -> State:
    """Of a whole forecaster's state."""
    history = state["history"]
    return state | {"history": {name: values for name, values in history.items() if name != "columns"}}


def shard_part(state: State, homes: Homes, shard: int) -> State:
    history = {name: state["history"][name] for name in ("symbols", "n_days", "columns")}
    return taken(history, homes(history["symbols"]) == shard)
