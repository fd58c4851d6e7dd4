"""The real command tells real receivers."""

import subprocess
import time

import pandas as pd
import pytest

from consumers.engine.configuration import Configuration
from consumers.outlets.messages.notice import Notice
from consumers.outlets.messages.settings import AlertSettings
from jumpwatch.running.health import Messenger
from tests.consumers.outlets.messages.receiving import Server, Slack
from tests.markets import json_lines, walk
from tests.support import JUMPWATCH, cli, wait_for


def bars_of(seconds):
    return walk("ABCD", 1)[:4].assign(timestamp=pd.Timestamp(60 * (int(seconds) // 60), unit="s", tz="UTC"))


def test_silence_on_a_pipe_reaches_slack_alertmanager_and_the_log_and_no_program(tmp_path):
    with Slack() as slack, Server() as alertmanager, Server() as program, (tmp_path / "log").open("w") as log:
        receivers = ["--slack", slack.url, "--alertmanager", alertmanager.url, "--webhook", program.url]
        flags = [
            "--calendar",
            "24/7",
            "--store",
            str(tmp_path / "s"),
            "--port",
            "0",
            "--stale-feed-seconds",
            "2",
        ]
        command = [*JUMPWATCH, "run", "-", *flags, *receivers]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, text=True) as process:
            wait_for(lambda: slack.posted and alertmanager.requests)
            # The next minute's bars, which a slow clock allows, keep the feed fresh for the whole test.
            process.stdin.write(json_lines(bars_of(time.time() + 60)))
            process.stdin.flush()
            wait_for(lambda: len(slack.posted) == len(alertmanager.requests) == 2)
    assert "blind: no data" in slack.titles[0] and "sees the market again" in slack.titles[1]
    [firing], [resolved] = (request.body for request in alertmanager.requests)
    assert firing["labels"] == resolved["labels"] and firing["labels"]["alertname"] == "JumpwatchHealth"
    assert pd.Timestamp(resolved["endsAt"]) <= pd.Timestamp.now("UTC") < pd.Timestamp(firing["endsAt"])
    assert "Not one bar has come" in (tmp_path / "log").read_text() and not program.requests


@pytest.mark.parametrize(("flags", "messages"), [([], 1), (["--no-alert-health"], 0)])
def test_a_monitor_that_keeps_stopping_on_an_error_says_so_once(tmp_path, flags, messages):
    command = ["run", "-", "--store", tmp_path, "--port", 0]
    cli(*command, input=json_lines(walk("AB", 1)[:20]))
    (tmp_path / "checkpoint.bin").write_text("damaged")
    with Slack() as slack:
        for _ in range(2):
            cli(*command, "--slack", slack.url, *flags, status=2)
    assert len(slack.posted) == messages
    assert all("has stopped" in words and "checkpoint.bin is damaged" in words for words in slack.posted)


def test_the_message_goes_out_when_the_store_cannot_be_written(tmp_path):
    (tmp_path / "alerts").write_text("in the way of the queue")
    with Slack() as slack:
        Messenger(AlertSettings(slack=slack.url), Configuration(), tmp_path, "").tell(
            Notice("health", "1", "Full")
        )
    assert slack.titles[0].strip("*") == "Full"
