"""10,000 tickers: from a minute's first bar to its committed early alerts.

What is compared takes turns, so that a change in the machine's mood falls on both sides.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager

from tests.benchmarks.kafka.deployment import Feed, compared, has_no_lag, running_broker, start_roles
from tests.benchmarks.kafka.drain import BARE
from tests.benchmarks.market import WIDE
from tests.consumers.runners.kafka.harness import Deployment
from tests.markets import walk
from tests.support import wait_for

SECONDS = float(os.environ.get("LATENCY_SECONDS", "300"))  # of timing
BURSTS = 15  # of one side in a row
PAUSE_SECONDS = 0.2  # after a burst, for the desk to finish with it


@contextmanager
def bare_consumer(kafka):
    """Gives a function that times one burst."""
    feed = Feed(kafka, WIDE)
    kafka.publish(walk("A", days=1)[:0])
    command = [*BARE, kafka.broker.address, f"{kafka.prefix}.bars", WIDE.tickers, sys.maxsize]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as bare:

        def latency():
            feed.send()
            seconds = float(bare.stdout.readline()) - feed.first_bar_time()
            return seconds

        try:
            for _ in range(3):
                latency()
            yield latency
        finally:
            bare.terminate()


@contextmanager
def started(module, *arguments):
    """A part of the load, once it has said that it is ready."""
    command = [sys.executable, "-m", f"tests.benchmarks.kafka.{module}", *arguments]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            process.stdout.readline()
            yield process
            assert process.poll() is None
        finally:
            process.kill()


@contextmanager
def under_load(kafka, refits):
    """The refits are slow to start, so between their turns they are only paused."""
    refits.send_signal(signal.SIGCONT)
    with started("watchers", *(process.url for process in kafka.processes)):
        yield
    refits.send_signal(signal.SIGSTOP)


def through_the_night(kafka, feed):
    """Begins the next day unless this one has room for a round, and waits out the close."""
    if feed.bursts.minute + 2 * BURSTS + 1 >= feed.bursts.session.n_minutes:
        feed.bursts.next_day()
        feed.alert_seconds()
        wait_for(lambda: has_no_lag(kafka), 900)


def run():
    bare, quiet, busy = [], [], []
    with (
        running_broker() as (broker, folder),
        bare_consumer(Deployment(broker, "bare", folder)) as bare_latency,
        closing(Deployment(broker, "latency", folder)) as kafka,
    ):
        start_roles(kafka, WIDE)
        feed = Feed(kafka, WIDE, pause_seconds=PAUSE_SECONDS)
        feed.alert_seconds()
        with started("refits") as refits:
            refits.send_signal(signal.SIGSTOP)
            end = time.monotonic() + SECONDS
            while time.monotonic() < end:
                through_the_night(kafka, feed)
                bare += [bare_latency() for _ in range(BURSTS)]
                quiet += [feed.alert_seconds() for _ in range(BURSTS)]
                with under_load(kafka, refits):
                    busy += [feed.alert_seconds() for _ in range(BURSTS)]
                time.sleep(1)
    yield from compared(f"{WIDE.tickers:,} tickers, first bar to alert", quiet, "bare consumer", bare)
    yield from compared("The same with scrapes, 20 dashboards and refits", busy, "quiet", quiet)
