"""What the coordinator asks of the shards, and how one job is dealt among several of them.

The coordinator's work is a generator. It yields a job, and is sent the result. In one process that happens
at once. On Kafka each job and each result is a message.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from stream.support.arrays import Array, Ints

T = TypeVar("T")

# Arrays with a row for each of a job's tickers, or dicts of them.
ByTicker = dict[str, Any]

# These jobs change a history and give nothing back. All others only read it.
CHANGES = ("regroup", "append", "set_latest", "forget", "rewind")


@dataclass(frozen=True)
class Job:
    name: str  # of a method of the shard, or of its learner
    rows: Ints  # the tickers, in order
    each: ByTicker
    shared: dict[str, Any]
    longest: int  # days in the longest history of any shard
    learner: str = ""


@dataclass(frozen=True)
class Result:
    each: ByTicker = field(default_factory=dict)
    loose: dict[str, Array] = field(
        default_factory=dict
    )  # not by ticker; several shards' are strung together


Work = Generator[Job, Result, T]


def carry_out(work: Work[T], do: Callable[[Job], Result]) -> T:
    # Missing values run through the arithmetic as NaN, and are dealt with where they come out.
    with np.errstate(all="ignore"):
        try:
            job = next(work)
            while True:
                job = work.send(do(job))
        except StopIteration as end:
            return end.value


def dealt(job: Job, homes: Ints, shards: int) -> dict[int, Job]:
    """The job of each shard that has a part in it. `homes` holds the shard of every ticker."""
    jobs = {}
    for shard in range(shards):
        is_home = homes == shard
        mine = is_home[job.rows]
        if mine.any() or job.name == "regroup":  # which may leave a shard without tickers
            jobs[shard] = replace(
                job, rows=(is_home.cumsum() - 1)[job.rows[mine]], each=taken(job.each, mine)
            )
    return jobs


def gathered(job: Job, homes: Ints, results: dict[int, Result]) -> Result:
    """What one shard with all the tickers would have given."""
    parts = [results[shard] for shard in sorted(results)]
    places = np.argsort(np.argsort(homes[job.rows], kind="stable"))
    return Result(taken(_joined([p.each for p in parts]), places), _joined([p.loose for p in parts]))


def taken(values: ByTicker, rows: Array) -> ByTicker:
    return {name: taken(v, rows) if isinstance(v, dict) else v[rows] for name, v in values.items()}


def _joined(parts: Sequence[ByTicker]) -> ByTicker:
    return {
        name: (_joined if isinstance(first, dict) else np.concatenate)([part[name] for part in parts])
        for name, first in parts[0].items()
    }
