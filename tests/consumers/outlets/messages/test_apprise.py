"""What Apprise leaves to its caller: waiting when told to, and telling PagerDuty's incidents apart."""

from contextlib import closing

import pytest

from consumers.outlets.messages.message import Message
from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.transports import transport_for
from consumers.outlets.messages.transports.interface import Undelivered
from tests.consumers.outlets.messages.receiving import Server

pagerduty = pytest.importorskip("apprise.plugins.pagerduty")


def send(address, *events):
    with closing(transport_for(Receiver("r", "apprise", address), 30)) as transport:
        for event in events:
            transport.send(Message(f"News of {event['id']}", "More", None, "high", event, [], 0))


def test_retry_after_is_passed_to_the_queue():
    def busy(request):
        request.send_response(429)
        request.send_header("Retry-After", "40")
        request.send_header("Content-Length", "0")
        request.end_headers()
        return 429, ""

    with Server(busy) as server, pytest.raises(Undelivered, match="429") as failure:
        send(f"json://{server.url[7:]}", {"id": "a"})
    assert failure.value.retry_after_seconds == 40 and len(server.requests) == 1


def test_a_move_is_one_incident_which_its_withdrawal_resolves(monkeypatch):
    rows = [("a", "early"), ("b", "early"), ("a", "confirmed"), ("b", "withdrawn")]
    events = [{"id": f"row/{n}", "move_id": move, "status": status} for n, (move, status) in enumerate(rows)]
    with Server(lambda request: (202, "{}")) as server:
        for region in pagerduty.PAGERDUTY_API_LOOKUP:
            monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, region, server.url)
        send("pagerduty://integration@key?region=eu", *events)
    bodies = [request.body for request in server.requests]
    assert [body["event_action"] for body in bodies] == ["trigger", "trigger", "trigger", "resolve"]
    a, b, again, withdrawn = (body["dedup_key"] for body in bodies)
    assert a == again != b == withdrawn
    assert "News of row/0" in bodies[0]["payload"]["summary"]
