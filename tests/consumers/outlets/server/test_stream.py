"""Server-sent events."""

import json
from contextlib import contextmanager

from consumers.outlets.server.api import sse
from tests.consumers.outlets.made_up import early, early_cojump, gap, withdrawal
from tests.consumers.outlets.support import (
    cojump,
    jump,
    serving,
    trading,
    until,
    update,
)


@contextmanager
def listening(desk, query="", last_id=None):
    """Gives a function that reads up to the next status, as a list of (id, name, data)."""
    headers = {"Last-Event-ID": last_id} if last_id else {}
    with desk.http.stream("GET", f"/api/v1/stream{query}", headers=headers) as response:
        lines = response.raise_for_status().iter_lines()

        def read():
            events, fields = [], {}
            for line in lines:
                name, _, value = line.partition(": ")
                fields[name] = value
                if not line and "event" in fields:
                    events.append((fields.get("id"), fields["event"], json.loads(fields["data"])))
                    if fields["event"] == "status":
                        break
                    fields = {}
            return events

        yield read


def symbols(events):
    return [data["symbol"] for _, name, data in events if name == "jump"]


def test_an_event_wakes_a_waiting_client(tmp_path, monkeypatch):
    monkeypatch.setattr(sse, "_IDLE_SECONDS", 3600)
    monkeypatch.setattr(sse, "_STATUS_SECONDS", 0)
    with serving(tmp_path) as desk, listening(desk) as first, listening(desk) as second:
        first(), second()
        for symbol in "AB":
            desk.publish(update(jump(symbol)))
            assert symbols(first()) == symbols(second()) == [symbol]


def test_a_client_goes_on_exactly_where_it_left(tmp_path):
    with serving(tmp_path) as desk:
        desk.publish(update(jump("BEFORE")))
        with listening(desk) as read:
            [(start, _, _)] = read()
            desk.publish(update(jump("A"), jump("B")))
            heard = until(lambda: read()[:-1])
        assert symbols(heard) == ["A", "B"]
        desk.publish(update(jump("B"), jump("line\nevent: x"), cojump()))
        with listening(desk, last_id=heard[0][0]) as read:
            assert symbols(read()) == ["B", "line\nevent: x"]
        with listening(desk, f"?type=cojump&after={start}") as read:
            assert [name for _, name, _ in read()] == ["cojump", "status"]


def test_the_newer_types_reach_only_those_who_ask(tmp_path, monkeypatch):
    monkeypatch.setattr("consumers.outlets.server.eventlog._ROOM_CHUNKS", 4)
    newer = ["overnight_jump", "early_cojump", "early_jump", "withdrawal"]
    with serving(tmp_path) as desk:
        with listening(desk) as read:
            start = read()[-1][0]
        for _ in range(2):
            desk.publish(
                update(
                    jump(),
                    withdrawal("A", "15:23", "15:22"),
                    early("A", "15:22"),
                    early_cojump("15:22"),
                    gap("A"),
                )
            )
        with listening(desk, "?type=" + "&type=".join(newer), start) as read:
            assert [name for _, name, _ in read()] == [*newer, "status"]
        for symbol in "ABCDE":  # more than is held, which must not cost the others their place
            desk.publish(update(early(symbol, "15:22")))
        with listening(desk, last_id=start) as read:
            assert [name for _, name, _ in read()] == ["jump", "status"]


def test_after_a_restart_the_latest_alerts_come_again(tmp_path):
    with trading(tmp_path) as (market, desk), listening(desk) as read:
        last_id = read()[-1][0]
        today = desk.http.get("/api/v1/jumps", params={"date": market.today.date}).json()["items"]
    with serving(tmp_path) as desk, listening(desk, last_id=last_id) as read:
        events = read()
    assert events[0][1] == "reset"
    assert set() < {item["id"] for item in today} <= {data.get("id") for _, _, data in events}


def test_a_client_too_far_behind_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr("consumers.outlets.server.eventlog._ROOM_CHUNKS", 2)
    with serving(tmp_path) as desk:
        with listening(desk) as read:
            start = read()[-1][0]
        for symbol in "ABC":
            desk.publish(update(jump(symbol)))
        with listening(desk, last_id=start) as read:
            events = read()
    assert (events[0][1], symbols(events)) == ("reset", ["B", "C"])


def test_clients_are_limited_and_one_that_does_not_read_holds_nobody_up(tmp_path):
    with serving(tmp_path, max_clients=1) as desk:
        with listening(desk):
            assert desk.http.get("/api/v1/stream").status_code == 503
            for number in range(40):  # far more than the sockets' buffers hold
                desk.publish(update(cojump(f"sector {number}", symbols=["X" * 1000] * 500)))
            assert desk.http.get("/api/v1/status").json()["alerts"] == 40
        until(lambda: "jumpwatch_stream_clients 0" in desk.http.get("/metrics").text)


def test_stopping_is_quiet_with_a_client_that_does_not_read(tmp_path, caplog):
    with serving(tmp_path) as desk, listening(desk) as read:
        read()
        desk.publish(update(*(cojump(f"sector {n}", symbols=["X" * 1000] * 500) for n in range(40))))
        until(lambda: desk._state.log.read(0, frozenset(["cojump"]))[0][0].frames)
        desk.stop()
    assert not caplog.records


def test_stopping_ends_open_streams(tmp_path):
    with serving(tmp_path) as desk, listening(desk) as read:
        read()
        desk.stop()
        until(lambda: not read())
