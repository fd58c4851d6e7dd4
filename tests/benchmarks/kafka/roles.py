"""What each role needs for one day and its close. `make bench ONLY=roles TICKERS="500 5000"` picks sizes."""

import os
import statistics
import time
from contextlib import closing

from tests.benchmarks.kafka.deployment import WARM_UP, Feed, running_broker, start_roles
from tests.benchmarks.market import Market
from tests.benchmarks.measuring import Row, megabytes
from tests.consumers.runners.kafka.harness import Deployment
from tests.support import wait_for

SIZES = [int(size) for size in os.environ.get("TICKERS", "10000 100000").split()]
ROLES = ("desk", "tickers", "tickers", "cojumps", "forecasts", "forecasts")
PARTITIONS, INTERVALS = 16, 78


def close_seconds(feed):
    """From the next day's first bar, which settles the day, until a reader has every ticker's forecast."""
    events, left = feed.reader_of("events"), feed.bursts.market.tickers
    feed.send()
    started = feed.first_bar_time()
    while left > 0:
        assert time.time() - started < 600, f"{left} forecasts are missing"
        left -= sum(b'"type":"forecast"' in r.value for part in events.poll(100).values() for r in part)
    return time.time() - started


def measure(market):
    with running_broker() as (broker, folder), closing(Deployment(broker, "roles", folder)) as kafka:
        seeding = start_roles(kafka, market, ROLES, PARTITIONS)
        feed, desk = Feed(kafka, market, PARTITIONS, step=5), kafka.processes[0]
        alert = statistics.median(feed.alert_seconds() for _ in range(INTERVALS - WARM_UP))
        time.sleep(5)
        close = close_seconds(feed)
        wait_for(lambda: time.sleep(3) or not desk.metric("kafka_lag_messages"), 600)
        time.sleep(close)  # for the desk to store it
        peaks = dict.fromkeys(ROLES, 0)
        for role, process in zip(ROLES, kafka.processes, strict=True):
            peaks[role] = max(peaks[role], megabytes("VmHWM", process.pid))
    return alert, close, peaks, seeding


def run():
    first = None
    for size in SIZES:
        alert, close, peaks, seeding = measure(Market(size))
        row = Row(f"{size:,} tickers on Kafka", f"median alert {1000 * alert:,.0f} ms; close {close:.1f} s")
        if first:
            against = {"baseline": f"{SIZES[0]:,} tickers: {first:.1f} s", "ratio": f"{close / first:.1f}"}
            row = row._replace(**against, target=f"at most {1.2 * size / SIZES[0]:.0f}")
        first = first or close
        yield row
        memory = ", ".join(f"{role} {peak:,.0f} MB" for role, peak in peaks.items())
        yield Row("Peak memory of a process, by role", memory, target="under 3,000 MB")
        yield Row("Peak memory of the process that seeds it from a store", f"{seeding:,.0f} MB")
