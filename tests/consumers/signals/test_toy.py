"""A signal that is one module and one line reaches every outlet."""

import json
import subprocess
import sys

import httpx
import pytest

import jumpwatch
from tests.consumers.outlets.messages.receiving import Slack
from tests.consumers.runners.kafka.harness import Deployment, Watched
from tests.consumers.signals.probe import registered
from tests.consumers.signals.toy import RecordHighs
from tests.markets import at, json_lines, moved, walk
from tests.support import ROOT, cli, wait_for

LAUNCH = """
from consumers.signals.registry import register
from jumpwatch.cli import main
from tests.consumers.signals.toy import RecordHighs
register(RecordHighs)
main()
"""
# The rise comes in the first interval after a restart, so only a detector that kept its state can see it.
RESTART = at("2024-03-05 11:00")
BARS = moved(walk("ABC", days=2, step=1e-4), "B", RESTART, 1.05)
BEFORE, AFTER = BARS[BARS.timestamp < RESTART], BARS[BARS.timestamp >= RESTART]
ID, TITLE = "record_high/2024-03-05T16:05:00Z/B", "B is at a record high"


class WithToy(Watched, subprocess.Popen):
    def __init__(self, arguments, log, **options):
        self.log = log
        with log.open("w") as file:
            command = [sys.executable, "-c", LAUNCH, *map(str, arguments)]
            super().__init__(command, stdout=file, stderr=file, cwd=ROOT, **options)


def test_on_a_local_store(tmp_path):
    store = tmp_path / "store"
    with registered(RecordHighs), jumpwatch.Monitor(store=store) as monitor:
        assert monitor.push(BEFORE).record_highs.empty
    with Slack() as slack:
        flags = ["--store", store, "--port", 0, "--slack", slack.url, "--alert-history"]
        with WithToy(["run", "-", *flags], tmp_path / "log", stdin=subprocess.PIPE) as run:
            try:
                run.stdin.write(json_lines(AFTER).encode())
                run.stdin.flush()
                [event] = wait_for(lambda: json.loads(run.get("/api/v1/record_highs?symbol=B")[1])["items"])
                assert (event["id"], event["type"]) == (ID, "record_high")
                assert "Prices 2% above any before." in run.get("/api/v1/openapi.json")[1]
                assert TITLE in run.get("/view/tape")[1]
                assert 'jumpwatch_record_highs_total{severity="medium"} 1.0' in run.get("/metrics")[1]
                with httpx.stream(
                    "GET", f"{run.url}/api/v1/stream?type=record_high", trust_env=False
                ) as stream:
                    assert stream.status_code == 200
                wait_for(lambda: TITLE in slack.titles)
                run.stdin.close()
                run.succeeds()
            finally:
                run.kill()
    assert TITLE in run.log.read_text()
    with registered(RecordHighs):
        assert jumpwatch.read_store(store).record_highs.id.tolist() == [ID]
        assert ID in cli("export", store, "record_highs", "--out", "-").stdout


@pytest.fixture
def with_toy(kafka):
    deployment = Deployment(kafka.broker, kafka.prefix, kafka.folder, WithToy)
    yield deployment
    deployment.close()


def test_on_kafka(with_toy, tmp_path):
    for bars in (BEFORE, AFTER):
        with_toy.publish(bars, "--partitions", 2)
        with_toy.start("--until-end", store=tmp_path / "desk").succeeds()
    assert [event["id"] for event in with_toy.events("record_high", "signals")] == [ID]
    assert not with_toy.events("record_high", "events")
    with registered(RecordHighs):
        assert jumpwatch.read_store(tmp_path / "desk").record_highs.id.tolist() == [ID]
