"""Does a shard's long jobs in another process, so that they never hold the interpreter that alerts.

The process keeps nothing. It is sent some tickers' history with their part of a job, as if it were a shard
of only those, so the results are the same to the last bit. It ends when its input does, as at a kill.
"""

import atexit
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from model_store.forecasting.shards.jobs import Job, Result, dealt, gathered, taken
from model_store.forecasting.shards.learner import Learner
from model_store.forecasting.shards.shard import Shard
from stream.support.codec import State

log = logging.getLogger(__name__)

_NICENESS = 5  # alerts come first, but a busy machine must not starve the refits


class ShardWithProcess(Shard):
    def __init__(self, make_learners: Callable[[], Sequence[Learner]]) -> None:
        """The other process makes its own learners, so `make_learners` must be fit to pickle."""
        super().__init__(make_learners())
        self._recipe = pickle.dumps(make_learners)

    def do(self, job: Job) -> Result:
        size = job.learner and len(job.rows) and self._learners[job.learner].tickers_at_a_time(job)
        if not size:
            return super().do(job)
        self.history.align(job.longest)
        whole, parts = self.history.state(), np.arange(len(self.history.symbols)) // size
        try:
            results = {
                part: _PROCESS.ask(self._recipe, taken(whole, parts == part), share)
                for part, share in dealt(job, parts, parts[-1] + 1).items()
            }
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            log.warning("The process for refits failed (%r), so this refit may delay alerts.", error)
            return super().do(job)
        return gathered(job, parts, results)


class _Process:
    """Started when first needed, and again if it has gone. All the shards here share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        atexit.register(self.end)

    def ask(self, recipe: bytes, history: State, job: Job) -> Result:
        with self._lock:
            child = self._child = self._child or subprocess.Popen(
                [sys.executable, "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=Path(__file__).parents[3],  # so that it imports this copy, and nothing of the user's
                start_new_session=True,  # Ctrl-C is for the monitor, which first finishes the day in hand
            )
            assert child.stdin and child.stdout
            try:
                pickle.dump((recipe, history, job), child.stdin, pickle.HIGHEST_PROTOCOL)
                child.stdin.flush()
                result: Result = pickle.load(child.stdout)
            except BaseException:
                self.end()
                raise
            return result

    def end(self) -> None:
        if child := self._child:
            self._child = None
            child.kill()
            with suppress(OSError), child:  # closes its pipes, and waits
                pass


_PROCESS = _Process()


@lru_cache(2)
def _shard(recipe: bytes) -> Shard:
    return Shard(pickle.loads(recipe)())


def _serve() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service manager sends it to every process
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # the monitor has gone
    os.nice(_NICENESS)
    while True:
        try:
            recipe, history, job = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            return
        shard = _shard(recipe)
        shard.history.restore(history)
        with np.errstate(all="ignore"):
            pickle.dump(shard.do(job), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
