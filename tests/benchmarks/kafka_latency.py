"""10,000 tickers: from a minute's first bar to its committed early alerts.

kcat sends each burst, because a Python producer would take longer than the consumer. Every burst holds a
jump in each partition, and the clock stops when a read_committed reader has the last of them. What is
compared takes turns, so that a change in the machine's mood falls on both sides.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from itertools import islice

import numpy as np
from kafka import KafkaConsumer, TopicPartition

from stream.calendars.calendar import Calendar
from stream.kafka.publish import partition_of
from stream.messages.encoding import encode_bars
from tests.benchmarks.close import FIRST_DAY, HISTORY, HISTORY_DAYS, SYMBOLS, TICKERS, minutes, warm_store
from tests.benchmarks.kafka_drain import BARE, running_broker
from tests.benchmarks.measuring import Row
from tests.consumers.runners.kafka.harness import Deployment
from tests.markets import walk
from tests.support import wait_for

PARTITIONS, ROUNDS, BURSTS, PAUSE_SECONDS = 8, 6, 25, 1.0
WARM_UP = 25  # minutes at the start of each day that are sent but not timed


class Feed:
    def __init__(self, kafka):
        self._kcat = [
            "kcat",
            "-P",
            "-b",
            kafka.broker.address,
            "-K",
            "\t",
            "-X",
            "topic.partitioner=murmur2_random",
        ]
        self._file, self._rng = kafka.folder / "burst", np.random.default_rng(0)
        self._price, self._homes = (
            np.full(TICKERS, 100.0),
            np.array([partition_of(s, PARTITIONS) for s in SYMBOLS]),
        )
        sessions = islice(Calendar().sessions(FIRST_DAY), HISTORY_DAYS, None)
        self._minutes = ((s, k) for s in sessions for k in range(s.n_minutes))
        self._members = [np.flatnonzero(self._homes == p) for p in range(PARTITIONS)]
        self._reader = KafkaConsumer(
            bootstrap_servers=kafka.broker.address, fetch_max_wait_ms=10, max_poll_records=1
        )

    def send(self, topic):
        """Gives the minute's number, and the ids of the alerts that it must raise."""
        session, k = next(self._minutes)
        jumpers = [members[k % len(members)] for members in self._members]
        self._price[jumpers] *= 1.05 if k >= WARM_UP else 1
        [bars] = minutes(session, self._rng, self._price, [k])
        self._file.write_bytes(
            b"".join(b"%s\t%s\n" % (s.encode(), v) for s, v in zip(SYMBOLS, encode_bars(bars), strict=True))
        )
        self._sending = subprocess.Popen([*self._kcat, "-t", topic, "-l", self._file])
        end = np.datetime64(session.open + k + 1, "m")
        return k, {f"early_jump/{end}:00Z/{SYMBOLS[i]}" for i in jumpers}

    def first_bar_time(self, topic):
        """When kcat stamped the first message of the burst just sent."""
        self._sending.wait()
        partitions = [TopicPartition(topic, p) for p in range(PARTITIONS)]
        ends = self._reader.end_offsets(partitions)
        first = TopicPartition(topic, int(self._homes[0]))
        self._reader.assign([first])
        self._reader.seek(first, ends[first] - int((self._homes == first.partition).sum()))
        return wait_for(lambda: self._reader.poll(100))[first][0].timestamp / 1000


@contextmanager
def bare_consumer(kafka):
    """Gives a function that times one burst."""
    topic, feed = f"{kafka.prefix}.bars", Feed(kafka)
    kafka.publish(walk("A", days=1)[:0], "--partitions", PARTITIONS)
    command = [*BARE, kafka.broker.address, topic, str(TICKERS), str(ROUNDS * BURSTS + 3)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as bare:

        def latency():
            feed.send(topic)
            seconds = float(bare.stdout.readline()) - feed.first_bar_time(topic)
            time.sleep(PAUSE_SECONDS / 3)
            return seconds

        try:
            for _ in range(3):
                latency()
            yield latency
        finally:
            bare.terminate()


def start_roles(kafka):
    """A process for each role, with two years of history. Gives the feed, and a reader of the events."""
    store = shutil.copytree(warm_store(), kafka.folder / "store")
    kafka.start("--partitions", PARTITIONS, role="desk", store=store).ready()
    for role in ("tickers", "market"):
        kafka.start("--session-timeout-seconds", 10, role=role).ready()
    options = {"isolation_level": "read_committed", "max_poll_records": 50_000}
    events = KafkaConsumer(f"{kafka.prefix}.signals", bootstrap_servers=kafka.broker.address, **options)
    return Feed(kafka), events


def alert_latency(kafka, feed, events):
    topic = f"{kafka.prefix}.bars"
    while True:
        k, due = feed.send(topic)
        deadline = time.monotonic() + 60
        while k >= WARM_UP and due:
            assert time.monotonic() < deadline, f"no alert for {due}"
            due -= {json.loads(r.value)["id"] for records in events.poll(100).values() for r in records}
        seen = time.time()
        seconds = seen - feed.first_bar_time(topic)
        # The reader must be through a close's events before the next burst, or it would time itself.
        rested = time.monotonic() + PAUSE_SECONDS
        while events.poll(100) or time.monotonic() < rested:
            pass
        if k >= WARM_UP:
            return seconds


@contextmanager
def under_load(kafka):
    urls = [process.url for process in kafka.processes]
    command = [sys.executable, "-m", "tests.benchmarks.load", HISTORY, *urls]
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
        feed, events = start_roles(kafka)
        for _ in range(ROUNDS):
            for _ in range(BURSTS):
                bare.append(bare_latency())
                quiet.append(alert_latency(kafka, feed, events))
            with under_load(kafka):
                busy += [alert_latency(kafka, feed, events) for _ in range(BURSTS)]

    def figures(seconds):
        return f"p99 {1000 * np.quantile(seconds, 0.99):.0f} ms, median {1000 * np.median(seconds):.0f} ms"

    for work, ours, name, baseline, target in (
        (f"{TICKERS:,} tickers, first bar to committed alert", quiet, "bare consumer", bare, "at most 1.5"),
        ("The same with scrapes, 20 dashboards and a refit", busy, "quiet", quiet, "at most 1.5"),
    ):
        ratio = np.quantile(ours, 0.99) / np.quantile(baseline, 0.99)
        yield Row(work, figures(ours), f"{name}: {figures(baseline)}", f"{ratio:.2f}", target)
