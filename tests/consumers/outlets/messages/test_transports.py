"""The ways to a receiver: Alertmanager itself, Apprise, Slack's API, proxies and certificates."""

import logging
import select
import socket
import socketserver
import ssl
import subprocess
import sys
import threading
from contextlib import closing, suppress
from zoneinfo import ZoneInfo

import httpx
import pytest

from consumers.outlets.messages.receivers import Receiver
from consumers.outlets.messages.transports import transport_for
from consumers.outlets.messages.transports.interface import Undelivered
from consumers.outlets.messages.wording import Wording, trial_message
from stream.errors import InputError
from tests.consumers.outlets.made_up import early, early_id, gap, jump, move, update, withdrawal
from tests.consumers.outlets.messages.receiving import Server, Slack, delivering, tell
from tests.consumers.outlets.support import free_port, just_now, until
from tests.support import ROOT, program


def send(kind, address, **fields):
    with closing(transport_for(Receiver("r", kind, address, **fields), 30)) as transport:
        transport.send(trial_message(Wording(ZoneInfo("UTC"), 5, None)))


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.fixture
def alertmanager(tmp_path):
    """With the shipped routes. Gives its address, and a function for the alerts that are firing."""
    url = f"http://127.0.0.1:{free_port()}"
    command = [program("prometheus-alertmanager", "alertmanager"), "--cluster.listen-address="]
    command += [f"--config.file={ROOT}/deploy/alertmanager/alertmanager.yml", f"--storage.path={tmp_path}"]

    def firing():
        return httpx.get(f"{url}/api/v2/alerts", trust_env=False, timeout=30).json()

    def is_up():
        with suppress(httpx.TransportError):
            return firing() == []

    with subprocess.Popen(
        [*command, f"--web.listen-address={url[7:]}"], stderr=subprocess.DEVNULL
    ) as process:
        try:
            until(is_up)
            yield url, firing
        finally:
            process.kill()


def test_alertmanager_holds_one_alert_for_a_move(tmp_path, alertmanager):
    url, firing = alertmanager
    times = [just_now(n) for n in range(-6, 0)]
    first = early_id("A", times[0])

    def after(row):
        tell(tmp_path, update(row), alertmanager=url, calendar="24/7")
        return firing()

    [alert] = after(early("A", times[0], scheduled="CPI"))
    labels = {
        "alertname": "PriceJump",
        "severity": "high",
        "direction": "up",
        "symbol": "A",
        "event_id": first,
    }
    assert alert["labels"] == labels | {"mode": "live", "type": "early_jump", "scheduled": "CPI"}
    assert alert["receivers"] == [{"name": "desk"}]
    [confirmed] = after(jump("A", times[1], early_id=first))
    assert (confirmed["fingerprint"], confirmed["startsAt"]) == (alert["fingerprint"], alert["startsAt"])
    assert "Confirmed" in confirmed["annotations"]["description"]
    # A route for critical alerts must hear of a move that began as less.
    [critical] = after(jump("A", times[2], 0.03, early_id=first, severity="critical"))
    assert critical["labels"] == alert["labels"] | {"severity": "critical"}
    [notice] = after(withdrawal("A", times[3], of=times[0]))
    assert (notice["labels"]["status"], notice["labels"]["symbol"]) == ("withdrawn", "A")


def test_what_is_not_live_goes_to_the_rehearsal(tmp_path, alertmanager):
    url, firing = alertmanager
    tell(tmp_path, update(gap("OLD", market_gap=True)), alertmanager=url)
    for mode in ("replay", "simulated"):
        tell(tmp_path, update(early(mode, just_now())), alertmanager=url, mode=mode)
    assert sorted(
        (a["labels"]["alertname"], a["labels"]["mode"], a["receivers"][0]["name"]) for a in firing()
    ) == [
        ("PriceCoJump", "replay", "rehearsal"),
        ("PriceJump", "replay", "rehearsal"),
        ("PriceJump", "simulated", "rehearsal"),
    ]


def test_slack_refuses_a_bad_token_with_status_200():
    with Slack() as slack, pytest.raises(Undelivered, match="invalid_auth") as failure:
        send("slack", f"{slack.url}/api", token="xoxb-wrong", channel="#desk")
    assert not failure.value.refused


def test_apprise_delivers_through_the_queue_after_an_outage(tmp_path, caplog):
    pytest.importorskip("apprise")
    caplog.set_level(logging.DEBUG, "consumers")
    with Server(lambda request: (503, "")) as server:
        address = f"json://{server.url[7:]}/SECRET"
        with delivering(tmp_path, apprise=address) as alerts:
            alerts.publish(update(move("A", "15:01", 0.02, severity="critical")))
            until(lambda: "it answered 503" in caplog.text)
        server.answer, server.requests = lambda request: (200, ""), []
        tell(tmp_path, update(), apprise=address)
    [body] = [request.body for request in server.requests]
    assert (body["title"], body["type"]) == ("[replay] ▲ A up 2.0% in 1 minute", "failure")
    assert "10:01 EST" in body["message"]
    assert "SECRET" not in caplog.text


def test_apprise_names_what_is_wrong(monkeypatch):
    pytest.importorskip("apprise")
    with Server(lambda request: (400, "")) as server, pytest.raises(Undelivered, match="400") as failure:
        send("apprise", f"json://{server.url[7:]}")
    assert failure.value.refused
    with pytest.raises(InputError, match="one URL that Apprise understands") as error:
        send("apprise", "nonesuch://SECRET")
    assert "SECRET" not in str(error.value)
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(InputError, match=r"pip install .jumpwatch\[apprise\]"):
        send("apprise", "json://127.0.0.1")


class Socks(socketserver.BaseRequestHandler):
    """Version 5 without a password, to a port on loopback."""

    def handle(self):
        client = self.request
        client.recv(257)
        client.sendall(b"\x05\x00")
        port = int.from_bytes(client.recv(262)[-2:])
        self.server.ports.append(port)
        with socket.create_connection(("127.0.0.1", port)) as target:
            client.sendall(b"\x05\x00\x00\x01" + bytes(6))
            while True:
                source = select.select([client, target], [], [])[0][0]
                if not (data := source.recv(65536)):
                    return
                (target if source is client else client).sendall(data)


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks"])
def test_a_socks_proxy_is_used(monkeypatch, scheme):
    with Server() as server, socketserver.TCPServer(("127.0.0.1", 0), Socks) as proxy:
        proxy.ports = []
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{proxy.server_address[1]}")
        send("webhook", server.url)
    assert (proxy.ports, len(server.requests)) == ([server.server_port], 1)


def test_an_http_proxy_is_used_and_a_bad_one_is_named(monkeypatch):
    with Server() as server, Server() as proxy:
        monkeypatch.setenv("ALL_PROXY", "socks4://127.0.0.1:1")
        with pytest.raises(Undelivered, match="proxy variable"):
            send("webhook", server.url)
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        send("webhook", f"{server.url}/through")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        send("webhook", f"{server.url}/direct")
    assert [r.path for r in proxy.requests + server.requests] == [f"{server.url}/through", "/direct"]


def test_the_certificates_of_the_system_are_trusted(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=desk -addext"
    command = [program("openssl"), *make.split(), "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    with Server(tls=tls) as server:
        with pytest.raises(Undelivered, match="certificate is not trusted"):
            send("webhook", server.url)
        with monkeypatch.context() as patch:
            patch.setenv("SSL_CERT_FILE", str(certificate))
            send("webhook", server.url)
        # A test cannot add to the system's store, so it changes what OpenSSL finds there.
        monkeypatch.setattr(
            ssl.SSLContext, "set_default_verify_paths", lambda c: c.load_verify_locations(certificate)
        )
        send("webhook", server.url)
    assert len(server.requests) == 2
