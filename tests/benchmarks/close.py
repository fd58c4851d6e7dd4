"""10,000 tickers with two years of history: the close, memory over 60 days, and a restart after a kill."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

from model_store.forecasting.shards import refit_process
from tests.benchmarks.market import WIDE
from tests.benchmarks.measuring import Row, megabytes

TICKERS, DAYS = WIDE.tickers, 60


def with_refits(field):
    """Megabytes of this process, and what the one for refits holds beyond the libraries that they share."""
    child = refit_process._PROCESS._child
    return megabytes(field) + (megabytes("RssAnon", child.pid) if child else 0)


def stream_days(path):
    """As `run -` does, minute by minute, with the desk served. Prints what each close cost."""
    import numpy as np

    from consumers.engine.configuration import Configuration
    from consumers.outlets.server.settings import ServeSettings
    from jumpwatch.running.local import open_monitor, open_store
    from jumpwatch.running.outlets import serving
    from stream.bars import Reading

    rng, price = np.random.default_rng(1), np.full(TICKERS, 100.0)
    with (
        open_store(Path(path), Configuration()) as (store, config),
        serving(ServeSettings(port=0), config, Path(path)) as desk,
        open_monitor(store, config, [desk], live=True, background=True) as monitor,
    ):
        for session in islice(WIDE.sessions(), DAYS):
            for bars in WIDE.minutes(session, rng, price, range(session.n_minutes)):
                monitor.take(Reading(bars))
            started = time.perf_counter()
            monitor.take(60.0 * session.close + 60)
            monitor.commit()
            print(json.dumps([time.perf_counter() - started, *map(with_refits, ("VmRSS", "VmHWM"))]))


def restart_seconds(store):
    """Kill `run -` at midday, and time the same command until it is ready again."""
    import numpy as np

    from stream.messages.encoding import encode_bars
    from tests.consumers.runners.kafka.harness import Process
    from tests.support import wait_for

    session = next(islice(WIDE.sessions(), DAYS, None))
    command, log = ["run", "-", "--store", store, "--port", 0], Path(store) / "run.log"
    process = Process(command, log, stdin=subprocess.PIPE)
    for bars in WIDE.minutes(session, np.random.default_rng(2), np.full(TICKERS, 100.0), range(150)):
        process.stdin.write(b"\n".join([*encode_bars(bars), b""]))
    process.stdin.flush()
    wait_for(lambda: process.metric("bars_total") >= 150 * TICKERS)
    times = []
    for _ in range(3):
        process.kill()
        process.wait()
        started = time.perf_counter()
        process = Process(command, log, stdin=subprocess.PIPE).ready()
        times.append(time.perf_counter() - started)
    process.kill()
    process.wait()
    return statistics.median(times)


def run():
    with tempfile.TemporaryDirectory() as folder:
        store = shutil.copytree(WIDE.warm_store(), Path(folder) / "store")
        out = subprocess.run([sys.executable, "-m", __name__, store], stdout=subprocess.PIPE, check=True)
        seconds, resident, peak = zip(*map(json.loads, out.stdout.splitlines()), strict=True)
        took = f"median {statistics.median(seconds):.1f} s; slowest, with a refit, {max(seconds):.1f} s"
        yield Row(
            f"The close at {TICKERS:,} tickers: tests, forecasts, tables, checkpoint",
            took,
            target="aim under 5 s",
        )
        early, late = statistics.median(resident[10:20]), statistics.median(resident[-10:])
        yield Row(
            f"Memory at {TICKERS:,} tickers with two years of history",
            f"peak {peak[-1]:,.0f} MB; {late:,.0f} MB on days 51 to 60",
            f"{early:,.0f} MB on days 11 to 20",
            f"{late / early:.2f}",
            "under 1,200 MB, and flat",
        )
        yield Row("Ready again after a kill at noon, same store", f"{restart_seconds(store):.1f} s")


if __name__ == "__main__":
    stream_days(sys.argv[1])
