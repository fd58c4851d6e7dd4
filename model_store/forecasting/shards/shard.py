"""Holds the history of some tickers, and does the coordinator's jobs on it."""

from collections.abc import Mapping, Sequence

import numpy as np

from model_store.forecasting.history import History
from model_store.forecasting.shards.jobs import Job, Result
from model_store.forecasting.shards.learner import Learner
from model_store.har.design import NO_DATE
from model_store.har.model import LOG, MARKET
from stream.support.arrays import Array, Ints, Strings


class Shard:
    """A ticker's results do not depend on which others share its shard, to the last bit."""

    def __init__(self, learners: Sequence[Learner]) -> None:
        targets = {learner.task.model.target for learner in learners if learner.task.model.is_variance}
        self.history = History(_dtypes(learners), max(learner.reach for learner in learners), targets)
        self.market = {k: v for learner in learners for k, v in learner.task.model.market_means.items()}
        self._learners = {learner.name: learner for learner in learners}

    def do(self, job: Job) -> Result:
        self.history.align(job.longest)
        if job.learner:
            method = getattr(self._learners[job.learner], f"do_{job.name}")
            return method(self.history, job.rows, **job.each, **job.shared)
        return getattr(self, f"_do_{job.name}")(job.rows, **job.each, **job.shared) or Result()

    def _do_regroup(self, rows: Ints, symbols: Strings) -> None:
        self.history.regroup(symbols)

    def _do_append(self, rows: Ints, values: Mapping[str, Array], date: int) -> None:
        self.history.append(rows, {**values, "date": date})

    def _do_set_latest(self, rows: Ints, values: Mapping[str, float]) -> None:
        self.history.set_latest(rows, values)

    def _do_forget(self, rows: Ints) -> None:
        self.history.forget(rows)

    def _do_rewind(self, rows: Ints, date: int) -> None:
        self.history.rewind(date)

    def _do_extent(self, rows: Ints) -> Result:
        dates = self.history.dates
        each = {"n_days": self.history.n_days.copy(), "last": dates[:, -1]}
        return Result(each, {"dates": np.unique(dates[dates != NO_DATE])})

    def _do_has_sound_day(self, rows: Ints) -> Result:
        return Result({"has": self.history.last(self.history.capacity, rows)["sound"].any(axis=1)})

    def _do_market_series(self, rows: Ints) -> Result:
        parts = [values for _, values in self.history.market_series(self.market, rows, 1)]
        return Result({"values": np.concatenate(parts, axis=1)[:, :, 0].T})


def _dtypes(learners: Sequence[Learner]) -> dict[str, type]:
    """A column that is only optional enters as a ratio, for which fewer digits and less memory serve."""
    dtypes: dict[str, type] = {
        name: np.float16 if name.startswith((LOG, MARKET)) or name == "overnight_ret" else np.float32
        for learner in learners
        for name in learner.columns
    }
    return dtypes | {name: np.float64 for learner in learners for name in ("rv", *learner.required)}
