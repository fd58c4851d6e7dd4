"""Binding, health and the token."""

import httpx
import pytest

from consumers.outlets.server.outlet import Desk
from consumers.outlets.server.settings import ServeSettings
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from tests.consumers.outlets.support import serving

GUARDED = [
    "/",
    "/metrics",
    "/api/v1/jumps",
    "/api/v1/stream",
    "/view/market",
    "/static/main.js",
    "/openapi.json",
]


def test_ready_needs_a_report_and_no_problem(tmp_path):
    with serving(tmp_path) as desk:
        assert (desk.http.get("/healthz").status_code, desk.http.get("/readyz").status_code) == (200, 503)
        desk.set_ready("engine", None)
        assert desk.http.get("/readyz").status_code == 200
        desk.set_ready("kafka", "no broker answers")
        answer = desk.http.get("/readyz")
        assert (answer.status_code, answer.json()["problems"]) == (503, {"kafka": "no broker answers"})


def test_a_taken_port_is_explained(tmp_path):
    with serving(tmp_path) as desk, pytest.raises(InputError, match=r"already in use.*--port 0"):
        Desk(ServeSettings(port=httpx.URL(desk.url).port), Calendar(), tmp_path, {}).start()


def test_beyond_loopback_needs_a_token_or_the_flag(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="--allow-no-token"):
        Desk(ServeSettings(host="0.0.0.0"), Calendar(), tmp_path, {})
    assert ServeSettings(host="0.0.0.0", allow_no_token=True).read_token() is None
    monkeypatch.setenv("JUMPWATCH_TOKEN", "s3cret")
    assert ServeSettings(host="0.0.0.0").read_token() == "s3cret"
    (tmp_path / "empty").write_text("\n")
    with pytest.raises(InputError, match="is empty"):
        ServeSettings(token_file=tmp_path / "empty").read_token()


def test_the_token_guards_all_but_health(tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    with serving(tmp_path, token_file=tmp_path / "token") as desk:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é".encode()}):
            assert {desk.http.get(path, headers=headers).status_code for path in GUARDED} == {401}
        assert (desk.http.get("/healthz").status_code, desk.http.get("/readyz").status_code) == (200, 503)
        assert desk.http.get("/metrics", headers={"Authorization": "Bearer s3cret"}).status_code == 200
        assert desk.http.post("/", data={"token": "wrong"}).status_code == 401
        entered = desk.http.post("/?view=models", data={"token": "s3cret"})
        assert entered.headers["location"] == "./?view=models"
        assert "HttpOnly" in entered.headers["set-cookie"]
        assert "s3cret" not in entered.headers["set-cookie"]
        assert desk.http.get("/api/v1/jumps").status_code == 200


def test_without_a_token_only_our_own_names_are_answered(tmp_path):
    with serving(tmp_path, public_url="https://desk.example") as desk:
        hosts = ("localhost:1", "desk.example", "[::1]:8080", "other.example")
        statuses = [desk.http.get("/metrics", headers={"Host": host}).status_code for host in hosts]
    assert statuses == [200, 200, 200, 421]


def test_a_worker_serves_only_metrics_and_health(tmp_path):
    with serving(tmp_path / "absent", dashboard=False) as desk:
        statuses = [
            desk.http.get(path).status_code for path in ("/metrics", "/healthz", "/", "/api/v1/jumps")
        ]
    assert statuses == [200, 200, 404, 404]
