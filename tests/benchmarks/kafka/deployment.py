"""A deployment with a process for each role, and a feed that times its alerts.

kcat sends each burst, because a Python producer would take longer than the consumer. Every burst holds a
jump in each partition, and the clock stops when a read_committed reader has the last of them.
"""

import json
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from kafka import KafkaConsumer, TopicPartition

from stream.kafka.publish import partition_of
from stream.messages.encoding import encode_bars
from tests.benchmarks.measuring import Row, megabytes
from tests.support import wait_for
from tools.kafka.broker import Broker

PAUSE_SECONDS = 1.0
WARM_UP = 25  # bursts that are sent first, without jumps
QUANTILES = {"median": 0.5, "p90": 0.9, "p99": 0.99}


@contextmanager
def running_broker():
    with tempfile.TemporaryDirectory() as folder:
        broker = Broker(Path(folder))
        broker.start()
        try:
            yield broker, Path(folder)
        finally:
            broker.stop()


class Bursts:
    """One minute of the market after another, or every `step`-th."""

    def __init__(self, market, partitions, step=1):
        self.market, self._step, self._sessions = market, step, market.sessions()
        self._rng, self._price = np.random.default_rng(0), np.full(market.tickers, 100.0)
        self.homes = np.array([partition_of(symbol, partitions) for symbol in market.symbols])
        self._members = [np.flatnonzero(self.homes == p) for p in range(partitions)]
        self.count = 0
        self.next_day()

    def next_day(self):
        self.session, self.minute = next(self._sessions), -1

    def next(self):
        """Each ticker's message, and the ids of the alerts that they must raise."""
        if self.minute + self._step >= self.session.n_minutes:
            self.next_day()
        self.minute, self.count = self.minute + self._step, self.count + 1
        jumps = self.count > WARM_UP and self.minute >= 2 * self._step
        jumpers = [members[self.count % len(members)] for members in self._members if jumps]
        self._price[jumpers] *= 1.05
        [bars] = self.market.minutes(self.session, self._rng, self._price, [self.minute])
        end = np.datetime64(self.session.open + self.minute + 1, "m")
        return encode_bars(bars), {f"early_jump/{end}:00Z/{self.market.symbols[i]}" for i in jumpers}


class Feed:
    def __init__(self, kafka, market, partitions=8, step=1, pause_seconds=PAUSE_SECONDS):
        self.bursts, self._pause_seconds = Bursts(market, partitions, step), pause_seconds
        self._topic, self._file, self._address = (
            f"{kafka.prefix}.bars",
            kafka.folder / "burst",
            kafka.broker.address,
        )
        self._reader = KafkaConsumer(
            bootstrap_servers=self._address, fetch_max_wait_ms=10, max_poll_records=1
        )
        self._prefix, self._alerts = kafka.prefix, None

    def reader_of(self, suffix):
        options = {"isolation_level": "read_committed", "max_poll_records": 50_000}
        reader = KafkaConsumer(bootstrap_servers=self._address, **options)
        reader.assign([partition := TopicPartition(f"{self._prefix}.{suffix}", 0)])
        reader.seek_to_end(partition)
        reader.position(partition)
        return reader

    def send(self):
        messages, due = self.bursts.next()
        pairs = zip(self.bursts.market.symbols, messages, strict=True)
        self._file.write_bytes(b"".join(b"%s\t%s\n" % (symbol.encode(), value) for symbol, value in pairs))
        kcat = ["kcat", "-P", "-b", self._address, "-K", "\t", "-X", "topic.partitioner=murmur2_random"]
        self._sending = subprocess.Popen([*kcat, "-t", self._topic, "-l", self._file])
        return due

    def first_bar_time(self):
        """When kcat stamped the first message of the burst just sent."""
        self._sending.wait()
        first = TopicPartition(self._topic, int(self.bursts.homes[0]))
        end = self._reader.end_offsets([first])[first]
        self._reader.assign([first])
        self._reader.seek(first, end - int((self.bursts.homes == first.partition).sum()))
        return wait_for(lambda: self._reader.poll(100))[first][0].timestamp / 1000

    def alert_seconds(self):
        """Sends bursts up to one with jumps, and times that."""
        alerts = self._alerts = self._alerts or self.reader_of("signals")
        while True:
            due = self.send()
            is_timed, deadline = bool(due), time.monotonic() + 120
            while due:
                assert time.monotonic() < deadline, f"no alert for {due}"
                due -= {json.loads(r.value)["id"] for records in alerts.poll(100).values() for r in records}
            seconds = time.time() - self.first_bar_time()
            # The reader must be through all else before the next burst, or it would time itself.
            rested = time.monotonic() + self._pause_seconds
            while alerts.poll(20) or time.monotonic() < rested:
                pass
            if is_timed:
                return seconds


def start_roles(kafka, market, roles=("desk", "tickers", "market"), partitions=8):
    """A process of its own seeds the deployment with two years of history. Gives that one's peak memory."""
    flags = [*market.flags, "--session-timeout-seconds", 10, "--partitions", partitions]
    store = kafka.folder / f"{kafka.prefix}-seed"
    shutil.copytree(market.warm_store(), store, ignore=shutil.ignore_patterns("*.previous.bin"))
    seeding = kafka.start(*flags, role="cojumps", store=store)
    wait_for(lambda: seeding.poll() is not None or seeding.get("/readyz")[0] == 200, 900)
    peak = megabytes("VmHWM", seeding.pid)
    seeding.terminate()
    seeding.succeeds()
    shutil.rmtree(store)
    kafka.processes.remove(seeding)
    for process in [kafka.start(*flags, role=role) for role in roles]:
        process.ready()
    wait_for(lambda: has_no_lag(kafka), 900)
    return peak


def has_no_lag(kafka):
    time.sleep(2)
    return not any(process.metric("kafka_lag_messages") for process in kafka.processes)


def compared(work, ours, name, baseline):
    """A row for each quantile. The range beside a ratio holds it in 90% of resamples of the bursts."""
    rng = np.random.default_rng(0)
    resampled = [_in_blocks(np.array(seconds), rng) for seconds in (ours, baseline)]
    for label, level in QUANTILES.items():
        mine, theirs = (np.quantile(seconds, level) for seconds in (ours, baseline))
        low, high = np.quantile(np.divide(*(np.quantile(r, level, axis=1) for r in resampled)), [0.05, 0.95])
        yield Row(
            f"{work}: {label} of {len(ours)}",
            f"{1000 * mine:.0f} ms",
            f"{name}: {1000 * theirs:.0f} ms",
            f"{mine / theirs:.2f} ({low:.2f} to {high:.2f})",
            "at most 1.5",
        )


def _in_blocks(seconds, rng, size=5, resamples=2000):
    """Slow bursts come in runs, so neighbours are drawn together."""
    starts = rng.integers(len(seconds), size=(resamples, -(-len(seconds) // size), 1))
    return seconds[(starts + np.arange(size)).reshape(resamples, -1) % len(seconds)]
