"""Refused messages, errors on the delivery threads, and a queue that an earlier release left."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from consumers.outlets.messages.sender import Sender
from consumers.outlets.messages.transports.file import File
from consumers.signals.registry import SIGNALS
from jumpwatch.cli import build_app
from stream.errors import InputError
from tests.consumers.outlets.made_up import cojump, early_id, jump, move, update, withdrawal
from tests.consumers.outlets.messages.receiving import Server, Slack, delivering, lines_of, receivers, tell
from tests.consumers.outlets.support import serving, until


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    for name in ("sender.FIRST_WAIT_SECONDS", "sender.REFUSED_WAIT_SECONDS", "worker.ERROR_WAIT_SECONDS"):
        monkeypatch.setattr(f"consumers.outlets.messages.{name}", 0.01)
    monkeypatch.setattr("consumers.outlets.messages.outlet._IDLE_SECONDS", 0.01)


@pytest.fixture
def command(capsys):
    def run(*words):
        build_app(["alerts"])(["alerts", *map(str, words)], standalone_mode=False)
        return capsys.readouterr().out

    return run


def test_a_refused_message_is_set_aside_until_a_person_retries_or_drops_it(tmp_path, command, caplog):
    def answer(request):
        return (200, "ok") if " C " in request.body["text"] else (400, f"invalid_blocks at {request.path}")

    with Server(answer) as slack, delivering(tmp_path, slack=f"{slack.url}/SECRET") as alerts:
        alerts.publish(update(*(move(name, "15:05", 0.02, number=n) for n, name in enumerate("ABC"))))
        until(lambda: not alerts.waiting())
        assert len(slack.requests) == 7
        listed = command(tmp_path)
        assert listed.count("set aside: it answered 400 Bad Request: invalid_blocks") == 2
        assert "1  slack" in listed and "▲ A up" in listed and "SECRET" not in listed + caplog.text
        slack.answer = lambda request: (200, "ok")
        assert command("drop", tmp_path, 1) == "Dropped 1 message.\n"
        assert command("retry", tmp_path).startswith("Queued 1 message")
        until(lambda: not alerts.waiting())
    assert [request.body["text"].split()[2] for request in slack.requests[7:]] == ["B"]
    assert command("list", tmp_path) == "No message is waiting or set aside.\n"
    for words, error in [(("drop", tmp_path, 9), "no message 9"), (("rerty", tmp_path), "neither a store")]:
        with pytest.raises(InputError, match=error):
            command(*words)


def test_what_only_waits_is_not_dropped_unasked(tmp_path, command):
    with Server(lambda request: (503, "")) as down, delivering(tmp_path, webhook=down.url) as alerts:
        alerts.publish(update(jump("A", "15:05")))
        until(lambda: len(down.requests) > 1)
    assert "waiting: it answered 503" in command(tmp_path)
    assert command("drop", tmp_path) == "Dropped 0 messages.\n"
    assert command("drop", tmp_path, "--all", "--receiver", "webhook") == "Dropped 1 message.\n"


def test_an_error_in_sending_or_in_wording_holds_up_no_other_message(tmp_path, monkeypatch, command):
    send, signal = File.send, SIGNALS["jump"]
    monkeypatch.setattr(File, "send", lambda self, m, receipt: 1 / 0 if " A " in m.title else send(self, m))
    faulty = replace(
        signal, describe=lambda event: 1 / 0 if event["symbol"] == "B" else signal.describe(event)
    )
    monkeypatch.setitem(SIGNALS, "jump", faulty)
    tell(
        tmp_path,
        update(jump("A", "15:05"), jump("B", "15:10"), jump("C", "15:15")),
        alert_file=tmp_path / "out",
    )
    unworded, other = lines_of(tmp_path / "out")
    assert unworded["title"].endswith(unworded["id"]) and other["symbol"] == "C"
    assert "set aside: sending failed unexpectedly (ZeroDivisionError)" in command(tmp_path)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_dead_thread_fails_readiness(tmp_path, monkeypatch):
    def die(self):
        raise SystemExit

    monkeypatch.setattr(Sender, "step", die)
    with serving(tmp_path) as desk:
        desk.set_ready("engine", None)
        assert desk.http.get("/readyz").status_code == 200
        with delivering(tmp_path, on_health=desk.set_ready, alert_file=tmp_path / "out"):
            until(lambda: desk.http.get("/readyz").status_code == 503)
            assert "alerts to file" in desk.http.get("/readyz").text


def test_a_queue_of_format_1_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1738597000.0)
    (tmp_path / "alerts").mkdir()
    with closing(sqlite3.connect(tmp_path / "alerts" / "queue.sqlite")) as db:
        db.executescript(Path(__file__).with_name("queue-49730da.sql").read_text())
    seen, cooling = jump("GATHERING", "15:20"), jump("QUEUED", "15:15")
    rows = seen, cooling, cojump("15:05", method="blt"), jump("NEW", "15:25")
    with Server() as alertmanager:
        tell(tmp_path, update(*rows), alert_file=tmp_path / "out", alertmanager=alertmanager.url)
    subjects = ["market", "QUEUED", "GATHERING", "NEW"]
    assert [m.get("symbol") or m["scope"] for m in lines_of(tmp_path / "out")] == subjects
    assert [m["related_count"] for m in lines_of(tmp_path / "out")] == [1, 0, 0, 0]
    assert lines_of(tmp_path / "out")[0]["method"] == "live"
    labels = [request.body[0]["labels"] for request in alertmanager.requests]
    assert [(one.get("symbol") or one["scope"], one["mode"]) for one in labels] == [
        (s, "live") for s in subjects
    ]


def test_a_queue_of_format_2_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1738595700.0)
    (tmp_path / "alerts").mkdir()
    with closing(sqlite3.connect(tmp_path / "alerts" / "queue.sqlite")) as db:
        db.executescript(Path(__file__).with_name("queue-851732c.sql").read_text())
    rows = jump("A", "15:05", early_id=early_id("A", "15:01")), withdrawal("B", "15:04", of="15:03")
    with Slack() as slack:
        slack.channel += ["A", "B"]
        text = (
            f'[desk]\nslack = "{slack.TOKEN}"\nchannel = "#desk"\napi = "{slack.url}/api"\nseverity = "high"'
        )
        tell(tmp_path, update(*rows), receivers=receivers(tmp_path, text))
    assert sorted(slack.titles) == ["Withdrawn: the last move of B", "▲ GATHERING up 2.0% in 1 minute"]
    assert "Confirmed" in slack.channel[0] and "Withdrawn" in slack.channel[1]
