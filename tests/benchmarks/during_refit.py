"""Alerts while 2,000 tickers are refitted with --volatility-jumps, on a market that never closes."""

import json
import shutil
import subprocess
import tempfile
import time
import urllib.request
from contextlib import closing
from pathlib import Path

from tests.benchmarks.kafka.deployment import (
    PAUSE_SECONDS,
    Bursts,
    Feed,
    compared,
    running_broker,
    start_roles,
)
from tests.benchmarks.market import Market
from tests.consumers.runners.kafka.harness import Deployment, Process

MARKET = Market(2000, "24/7", ("--volatility-jumps", "--refit-every", "1"))
ENOUGH = 100  # bursts during refits


def take_turns(bursts, alert_seconds, process):
    """Each round closes a day, times bursts until its forecasts are out, and then as many quiet ones."""
    busy, quiet = [], []
    alert_seconds()
    while len(busy) < ENOUGH:
        before = process.metric("model_versions_total")
        bursts.next_day()
        while process.metric("model_versions_total") == before:
            busy.append(alert_seconds())
        quiet += [alert_seconds() for _ in busy[len(quiet) :]]
    return busy, "quiet", quiet


def on_kafka():
    with running_broker() as (broker, folder), closing(Deployment(broker, "refit", folder)) as kafka:
        start_roles(kafka, MARKET)
        feed = Feed(kafka, MARKET)
        return take_turns(feed.bursts, feed.alert_seconds, kafka.processes[0])


def locally():
    with tempfile.TemporaryDirectory() as folder:
        store, bursts = shutil.copytree(MARKET.warm_store(), Path(folder) / "store"), Bursts(MARKET, 8)
        command = ["run", "-", "--store", store, "--port", 0, *MARKET.flags]
        process = Process(command, Path(folder) / "log", stdin=subprocess.PIPE).ready()
        stream = urllib.request.urlopen(f"{process.url}/api/v1/stream?type=early_jump", timeout=300)

        def alert_seconds():
            while True:
                messages, due = bursts.next()
                is_timed, started = bool(due), time.perf_counter()
                process.stdin.write(b"\n".join([*messages, b""]))
                process.stdin.flush()
                while due:
                    line = stream.readline()
                    assert line, process.log.read_text()
                    if line.startswith(b"data:"):
                        due.discard(json.loads(line[5:]).get("id"))
                seconds = time.perf_counter() - started
                time.sleep(PAUSE_SECONDS / 2)
                if is_timed:
                    return seconds

        try:
            return take_turns(bursts, alert_seconds, process)
        finally:
            process.kill()
            process.wait()


def run():
    yield from compared("Kafka: first bar to committed alert, during a refit of 2,000 tickers", *on_kafka())
    yield from compared("`run -`: first bar to the dashboard's stream, during the same", *locally())
