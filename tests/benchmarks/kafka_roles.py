"""What each role needs for one day and its close. `make bench ONLY=roles TICKERS=500` picks a size."""

import json
import statistics
import time
from contextlib import closing

from tests.benchmarks.close import TICKERS
from tests.benchmarks.kafka_drain import running_broker
from tests.benchmarks.kafka_latency import WARM_UP, alert_latency, start_roles
from tests.benchmarks.measuring import Row, megabytes
from tests.consumers.runners.kafka.harness import Deployment

INTERVALS = 78


def close_seconds(kafka, feed, events):
    """The next day's first bars settle the day. Its forecasts leave in one transaction."""
    started = time.monotonic()
    feed.send(f"{kafka.prefix}.bars")
    while not any(
        json.loads(record.value)["type"] == "forecast"
        for records in events.poll(100).values()
        for record in records
    ):
        assert time.monotonic() - started < 600, "no forecast"
    return time.monotonic() - started


def run():
    with running_broker() as (broker, folder), closing(Deployment(broker, "roles", folder)) as kafka:
        feed, events = start_roles(kafka)
        alert = statistics.median(alert_latency(kafka, feed, events) for _ in range(INTERVALS - WARM_UP))
        close = close_seconds(kafka, feed, events)
        time.sleep(10 + 2 * close)  # for the desk to store it
        desk, tickers, market = (megabytes("VmHWM", process.pid) for process in kafka.processes)
    yield Row(f"{TICKERS:,} tickers on Kafka", f"median alert {1000 * alert:,.0f} ms; close {close:.1f} s")
    yield Row(
        "Peak memory by role", f"tickers {tickers:,.0f} MB, market {market:,.0f} MB, desk {desk:,.0f} MB"
    )
