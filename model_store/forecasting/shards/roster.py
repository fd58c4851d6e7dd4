"""All that the coordinator itself knows of the tickers' histories."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from model_store.daily.alignment import find, moved
from model_store.forecasting.shards.jobs import ByTicker, Job, Work
from model_store.har.design import NO_DATE
from stream.support.arrays import Array, Ints, Strings
from stream.support.codec import State


class Roster:
    """Each method that changes it has the shards do the same."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.symbols: Strings = np.empty(0, object)  # sorted
        self.n_days: Ints = np.zeros(0, np.int64)
        self.idle: Ints = np.zeros(0, np.int64)  # closes since the ticker last had a bar
        self.thin_run: Ints = np.zeros(0, np.int64)  # thin days since its last sound one
        self.latest = int(NO_DATE)  # the latest day of any ticker

    def __len__(self) -> int:
        return len(self.symbols)

    def rows_of(self, symbols: Strings) -> Ints:
        """Each symbol's row, or −1."""
        return find(symbols, self.symbols)

    def job(
        self, name: str, rows: Ints | None, each: ByTicker | None = None, learner: str = "", **shared: Any
    ) -> Job:
        """Without `rows`, it is about all tickers."""
        rows = np.arange(len(self)) if rows is None else rows
        return Job(name, rows, each or {}, shared, int(self.n_days.max(initial=0)), learner)

    def regroup(self, symbols: Strings) -> Work[Ints]:
        """Hold exactly these tickers. Returns each one's former row, or −1."""
        former = self.rows_of(symbols)
        self.symbols = symbols
        self.n_days, self.idle, self.thin_run = (
            moved(values, former, 0) for values in (self.n_days, self.idle, self.thin_run)
        )
        yield self.job("regroup", None, {"symbols": symbols})
        return former

    def append(self, rows: Ints, date: int, values: Mapping[str, Array]) -> Work[None]:
        self.n_days[rows] = np.minimum(self.n_days[rows] + 1, self.capacity)
        self.latest = max(self.latest, date)
        yield self.job("append", rows, {"values": dict(values)}, date=date)

    def forget(self, rows: Ints) -> Work[None]:
        self.n_days[rows] = 0
        yield self.job("forget", rows)

    def rewind(self, date: int) -> Work[None]:
        """Keep only days before `date`, and no more of them than the capacity."""
        self.n_days = np.minimum(self.n_days, self.capacity)
        if len(self):
            yield self.job("rewind", None, date=date)
            if self.latest >= date:
                yield from self.count_again()

    def count_again(self) -> Work[None]:
        """After the histories were replaced."""
        found = yield self.job("extent", None)
        known = np.unique(found.loose["dates"])
        self.n_days, self.thin_run = found.each["n_days"], np.zeros(len(self), np.int64)
        self.idle = np.asarray(len(known) - np.searchsorted(known, found.each["last"], "right"))
        self.latest = int(known.max(initial=NO_DATE))

    def state(self) -> State:
        return {name: getattr(self, name) for name in ("symbols", "n_days", "idle", "thin_run", "latest")}

    def restore(self, state: State) -> None:
        self.symbols = state["symbols"]
        self.n_days, self.idle, self.thin_run = (state[key].copy() for key in ("n_days", "idle", "thin_run"))
        if "latest" in state:
            self.latest = state["latest"]
        else:  # format 1 had none
            self.latest = int(state["columns"]["date"][:, -1:].max(initial=NO_DATE))
