"""What 100 books of 500 names add to the close and the memory of 10,000 tickers."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np

from tests.benchmarks.market import WIDE
from tests.benchmarks.measuring import Row, megabytes

BOOKS, NAMES, DAYS = 100, 500, 4


def stream_days(path, positions=None):
    """As `tests.benchmarks.close` does. Prints what each close cost."""
    from consumers.analysis import Analysis
    from consumers.engine.configuration import Configuration
    from consumers.outlets.server.settings import ServeSettings
    from jumpwatch.running.local import open_monitor, open_store
    from jumpwatch.running.outlets import serving
    from stream.bars import Reading

    rng, price = np.random.default_rng(1), np.full(WIDE.tickers, 100.0)
    with (
        open_store(Path(path), Configuration(Analysis(positions=positions))) as (store, config),
        serving(ServeSettings(port=0), config, Path(path)) as desk,
        open_monitor(store, config, [desk], live=True, background=True) as monitor,
    ):
        for session in islice(WIDE.sessions(), DAYS):
            opened = time.process_time()
            for bars in WIDE.minutes(session, rng, price, range(session.n_minutes)):
                monitor.take(Reading(bars))
            started, used = time.perf_counter(), time.process_time()
            monitor.take(60.0 * session.close + 60)
            monitor.commit()
            close = time.perf_counter() - started, time.process_time() - used
            print(json.dumps([*close, used - opened, megabytes("VmHWM")]))


def measured(folder, *positions):
    store = shutil.copytree(WIDE.warm_store(), folder / f"store{len(positions)}")
    out = subprocess.run(
        [sys.executable, "-m", __name__, store, *positions], stdout=subprocess.PIPE, check=True
    )
    *times, peaks = zip(*map(json.loads, out.stdout.splitlines()[1:]), strict=True)  # the first has no profit
    return [*map(statistics.median, times), peaks[-1]]


def run():
    rng = np.random.default_rng(0)
    rows = (
        f"book{book},{WIDE.symbols[ticker]},{rng.integers(1, 9000) * rng.choice([-1, 1])}\n"
        for book in range(BOOKS)
        for ticker in rng.choice(WIDE.tickers, NAMES, replace=False)
    )
    with tempfile.TemporaryDirectory() as name:
        (positions := Path(name) / "held.csv").write_text("book,symbol,quantity\n" + "".join(rows))
        plain, held = measured(Path(name)), measured(Path(name), positions)
    works = (
        (
            f"The close at {WIDE.tickers:,} tickers, with {BOOKS} books of {NAMES} names",
            "{:.2f} s",
            "at most 1.5",
        ),
        ("Its processor time", "{:.2f} s", ""),
        ("Processor time of the day's minutes", "{:.1f} s", ""),
        ("Peak memory", "{:,.0f} MB", "at most 1.25"),
    )
    for (work, unit, target), before, after in zip(works, plain, held, strict=True):
        yield Row(work, unit.format(after), f"{unit.format(before)} without", f"{after / before:.2f}", target)


if __name__ == "__main__":
    stream_days(*sys.argv[1:])
