"""A token that changes, sessions that end, and a login behind a TLS proxy."""

import select
import socket
import socketserver
import ssl
import subprocess
import threading
import time
from contextlib import suppress
from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx
import pytest
from playwright.sync_api import expect

from consumers.outlets.server import sessions
from tests.consumers.outlets.support import serving
from tests.support import program

STATUS = "/api/v1/status"


@pytest.fixture
def token(tmp_path):
    (tmp_path / "token").write_text("first\n")
    return tmp_path / "token"


def status_with(desk, **headers):
    return httpx.get(desk.url + STATUS, headers=headers, trust_env=False).status_code


def log_in(desk):
    return desk.http.post("/", data={"token": "first"}).headers["set-cookie"].partition(";")[0]


def test_a_changed_token_shuts_out_the_old_one_its_cookies_and_its_streams(token, tmp_path, caplog):
    with serving(tmp_path, token_file=token) as desk:
        cookie = log_in(desk)
        with desk.http.stream("GET", "/api/v1/stream") as stream:
            lines = stream.iter_lines()
            next(lines)
            token.write_text("the second\n")
            assert len([*zip(lines, range(50), strict=False)]) < 50
        assert status_with(desk, Authorization="Bearer first") == status_with(desk, Cookie=cookie) == 401
        assert status_with(desk, Authorization="Bearer the second") == 200
        token.write_text("")  # as while it is being written
        assert (status_with(desk), status_with(desk, Authorization="Bearer the second")) == (401, 200)
        assert "is empty" in caplog.text


def test_a_session_outlives_a_restart_but_not_its_thirty_days(token, tmp_path, monkeypatch):
    with serving(tmp_path, token_file=token) as desk:
        cookie = log_in(desk)
    with serving(tmp_path, token_file=token) as desk:
        for days, status in ((29, 200), (31, 401)):
            later = time.time() + 86400 * days
            monkeypatch.setattr(sessions, "time", SimpleNamespace(time=lambda later=later: later))
            assert status_with(desk, Cookie=cookie) == status


def test_signing_out_ends_one_session(token, tmp_path):
    with serving(tmp_path, token_file=token) as desk:
        other, mine = log_in(desk), log_in(desk)
        assert desk.http.delete("/session").is_success
        assert (status_with(desk, Cookie=mine), status_with(desk, Cookie=other)) == (401, 200)


@pytest.fixture
def behind_tls(tmp_path):
    """Gives the address of a proxy that ends TLS, and passes the bytes on to a desk."""
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=desk"
    command = [program("openssl"), *make.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)

    def relay(client, *_):
        with (
            suppress(OSError),
            tls.wrap_socket(client, server_side=True) as outer,
            socket.create_connection(("127.0.0.1", urlsplit(proxy.desk).port)) as inner,
        ):
            while data := (source := select.select([outer, inner], [], [])[0][0]).recv(1 << 16):
                (inner if source is outer else outer).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), relay) as proxy:
        proxy.daemon_threads, proxy.url = True, f"https://127.0.0.1:{proxy.server_address[1]}"
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        yield proxy
        proxy.shutdown()


def test_logging_in_and_out_behind_a_tls_proxy(token, tmp_path, behind_tls, browser):
    with (
        serving(tmp_path, token_file=token, public_url=behind_tls.url) as desk,
        browser.new_context(ignore_https_errors=True) as context,
    ):
        behind_tls.desk, page = desk.url, context.new_page()
        page.goto(f"{behind_tls.url}/?view=models")
        page.get_by_label("access token").fill("first")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Versions")).to_be_visible()
        assert page.url == f"{behind_tls.url}/?view=models"
        [cookie] = context.cookies()
        assert cookie["secure"] and cookie["httpOnly"]
        assert cookie["expires"] == pytest.approx(time.time() + 30 * 86400, abs=600)
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("access token")).to_be_visible()
        assert context.cookies() == []
