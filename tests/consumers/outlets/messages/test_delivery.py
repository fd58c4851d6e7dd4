"""Getting a message to a receiver that may be slow, down or fussy."""

import base64
import hashlib
import hmac
import json
import logging
import sqlite3
import threading
from contextlib import closing, contextmanager

import pytest

from consumers.outlets.messages.outlet import Alerts
from consumers.outlets.messages.settings import AlertSettings
from stream.calendars.calendar import Calendar
from stream.errors import StoreError
from tests.consumers.outlets.support import HOSTILE, WHEN, Inbox, jump, until, update
from tests.support import cli


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("consumers.outlets.messages.sender.FIRST_WAIT_SECONDS", 0.01)
    monkeypatch.setattr("consumers.outlets.messages.sender.LONGEST_WAIT_SECONDS", 0.05)


@contextmanager
def running(store, *rows, **options):
    settings = AlertSettings(alert_history=True, alert_gather_seconds=0, alert_level="all", **options)
    alerts = Alerts(settings, Calendar(), store, {}, link="http://desk")
    alerts.start()
    try:
        alerts.publish(update(*rows))
        yield alerts
    finally:
        alerts.stop()


@pytest.mark.parametrize("secret", ["plain key", "whsec_" + base64.b64encode(b"plain key").decode()])
def test_a_webhook_is_signed_and_keyed_by_the_event(tmp_path, secret):
    with Inbox() as inbox, running(tmp_path, jump(), webhook=inbox.url, webhook_secret=secret):
        [request] = until(lambda: inbox.requests)
    headers = request.headers
    assert headers["Idempotency-Key"] == headers["webhook-id"] == f"jump/{WHEN}/AAPL"
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.{request.body.decode()}"
    digest = hmac.new(b"plain key", signed.encode(), hashlib.sha256).digest()
    assert headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()


@pytest.mark.parametrize("symbol", HOSTILE)
def test_a_ticker_stays_text_in_slack(tmp_path, symbol):
    with Inbox() as inbox, running(tmp_path, jump(symbol), slack=inbox.url):
        [body] = until(lambda: inbox.taken)
    *words, link = (block["text"] for block in body["blocks"])
    assert body["mrkdwn"] is False
    assert {part["type"] for part in words} == {"plain_text"}
    assert symbol.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;") in body["text"]
    assert "<" not in body["text"] + "".join(part["text"] for part in words)
    assert link["text"].startswith("<http://desk/?")
    assert (link["text"].count("<"), link["text"].count(">"), link["text"].count("|")) == (1, 1, 1)


def test_failures_are_retried_in_order_and_retry_after_is_obeyed(tmp_path):
    answers = iter([(None, {}), (500, {}), (302, {"Location": "/elsewhere"}), (429, {"Retry-After": "1"})])
    rows = jump("FIRST"), jump("SECOND", "2025-02-03T15:30:00Z")
    with Inbox(lambda body: next(answers, (200, {}))) as inbox, running(tmp_path, *rows, webhook=inbox.url):
        until(lambda: len(inbox.taken) == 2)
    assert [json.loads(r.body)["symbol"] for r in inbox.requests] == ["FIRST"] * 5 + ["SECOND"]
    assert {request.path for request in inbox.requests} == {"/"}
    assert inbox.requests[4].at - inbox.requests[3].at >= 1


def test_a_hanging_receiver_blocks_no_other_and_loses_nothing(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    release = threading.Event()
    with Inbox(lambda body: (release.wait(60) and None, {})) as hanging, Inbox() as good:
        options = {"slack": f"{hanging.url}/SECRET", "webhook": good.url, "alert_timeout_seconds": 0.2}
        with running(tmp_path, jump("A"), jump("B"), **options):
            until(lambda: len(good.taken) == 2 and len(hanging.requests) > 1)
        release.set()
    assert "no answer within 0.2 s" in caplog.text
    with Inbox() as mended, running(tmp_path, slack=f"{mended.url}/SECRET"):
        until(lambda: len(mended.taken) == 2)
    assert "SECRET" not in caplog.text + repr(AlertSettings(slack="SECRET"))


def test_a_line_cut_short_does_not_spoil_the_next(tmp_path):
    path = tmp_path / "alerts.jsonl"
    path.write_text('{"id": "cut')
    with running(tmp_path, jump(), alert_file=path) as alerts:
        until(lambda: not alerts.waiting())
    assert json.loads(path.read_text().splitlines()[1])["symbol"] == "AAPL"


def test_a_newer_or_damaged_queue_is_refused(tmp_path):
    path, settings = tmp_path / "alerts" / "queue.sqlite", AlertSettings(alert_file=tmp_path / "a")
    path.parent.mkdir()
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(StoreError, match="newer jumpwatch"):
        Alerts(settings, Calendar(), tmp_path, {})
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match="move its folder away"):
        Alerts(settings, Calendar(), tmp_path, {})


def test_the_test_alert_command_reports_each_receiver(tmp_path):
    with Inbox() as good, Inbox(lambda body: (403, {})) as bad:
        done = cli("test-alert", "--webhook", good.url, "--slack", f"{bad.url}/SECRET", status=1)
    assert done.stdout == "webhook: delivered\nslack: not delivered: it answered 403 Forbidden\n"
    assert good.taken[0]["title"].startswith("[test] ▲ TEST up")
    assert "No receiver is set" in cli("test-alert", status=2).stderr
