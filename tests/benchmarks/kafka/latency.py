"""10,000 tickers: from a minute's first bar to its committed early alerts.

What is compared takes turns, so that a change in the machine's mood falls on both sides.
"""

import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager

from tests.benchmarks.kafka.deployment import PAUSE_SECONDS, Feed, compared, running_broker, start_roles
from tests.benchmarks.kafka.drain import BARE
from tests.benchmarks.market import WIDE
from tests.consumers.runners.kafka.harness import Deployment
from tests.markets import walk

ROUNDS, BURSTS = 6, 25


@contextmanager
def bare_consumer(kafka):
    """Gives a function that times one burst."""
    feed = Feed(kafka, WIDE)
    kafka.publish(walk("A", days=1)[:0])
    command = [*BARE, kafka.broker.address, f"{kafka.prefix}.bars", WIDE.tickers, ROUNDS * BURSTS + 3]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as bare:

        def latency():
            feed.send()
            seconds = float(bare.stdout.readline()) - feed.first_bar_time()
            time.sleep(PAUSE_SECONDS / 3)
            return seconds

        try:
            for _ in range(3):
                latency()
            yield latency
        finally:
            bare.terminate()


@contextmanager
def under_load(kafka):
    command = [sys.executable, "-m", "tests.benchmarks.kafka.load", *(p.url for p in kafka.processes)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ) as load:
        try:
            load.stdout.readline()
            yield
            assert load.poll() is None
        finally:
            load.terminate()


def run():
    bare, quiet, busy = [], [], []
    with (
        running_broker() as (broker, folder),
        bare_consumer(Deployment(broker, "bare", folder)) as bare_latency,
        closing(Deployment(broker, "latency", folder)) as kafka,
    ):
        start_roles(kafka, WIDE)
        feed = Feed(kafka, WIDE)
        for _ in range(ROUNDS):
            for _ in range(BURSTS):
                bare.append(bare_latency())
                quiet.append(feed.alert_seconds())
            with under_load(kafka):
                busy += [feed.alert_seconds() for _ in range(BURSTS)]
    yield compared(f"{WIDE.tickers:,} tickers, first bar to committed alert", quiet, "bare consumer", bare)
    yield compared("The same with scrapes, 20 dashboards and a refit", busy, "quiet", quiet)
