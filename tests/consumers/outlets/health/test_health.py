"""What the desk says of its own health, and what people are told, on a clock that the test moves."""

import time
from types import SimpleNamespace

import pandas as pd
import pytest

from consumers.engine.update import Update
from consumers.outlets.health.watch import Watch
from stream.bars import Rejected
from stream.calendars.calendar import Calendar
from stream.feeds.status import FeedStatus
from tests.clocks import SimulatedClock
from tests.consumers.outlets.support import scrape, serving
from tests.markets import Run, walk

BARS = walk("AB", days=1, calendar="24/7")
START = BARS.timestamp[0]


class Scene:
    def __init__(self, desk, clock, store):
        self.desk, self.clock, self.store, self.run, self.told = desk, clock, store, Run(calendar="24/7"), {}
        self.minute = 0
        desk.set_ready("engine", None)
        self.restart()

    def restart(self):
        self.watch = Watch(
            self.desk.health, self.store, lambda notice: self.told.setdefault(notice.id, notice)
        )

    def passes(self, minutes, *, bars=True, junk=0):
        for _ in range(minutes):
            self.minute += 1
            for second in (1, 15, 35, 59):
                self.clock.now = START.timestamp() + 60 * self.minute + second
                if second == 1:
                    self.run.feed(BARS[2 * self.minute - 2 : 2 * self.minute] if bars else BARS[:0])
                    self.desk.publish(Update(rejected=[Rejected("no close", "stdin", 1, "")] * junk))
                for update in self.run.tick(pd.Timestamp(self.clock.now, unit="s")).updates:
                    self.desk.publish(update)
                self.run.updates.clear()
                self.watch.look()
        return self

    @property
    def status(self):
        return self.desk.http.get("/api/v1/status").json()

    @property
    def titles(self):
        return [notice.title for notice in self.told.values()]


@pytest.fixture
def scene(tmp_path, monkeypatch):
    clock = SimulatedClock(monkeypatch, START, monotonic=False)
    with serving(tmp_path, calendar=Calendar("24/7"), mode="live") as desk:
        yield Scene(desk, clock, tmp_path)


def test_a_feed_that_stops_inside_an_interval_stays_stale_when_the_clock_closes_it(scene, caplog):
    assert scene.passes(11).status["health"] == "ok"
    for silent in (3, 1, 1, 1):
        status, metrics = scene.passes(silent, bars=False).status, scrape(scene.desk)
        assert (status["feed"], status["health"], status["newest_bar"]) == (
            "stale",
            "blind",
            START.timestamp() + 600,
        )
        assert metrics["feed_stale",] == metrics["blind", "stale"] == metrics["ready",] == 1
    [notice] = scene.told.values()
    assert "The newest bar is from 00:10 UTC" in notice.text and notice.text in caplog.text
    assert "The newest bar is from 00:10 UTC" in status["troubles"][0]["text"]
    assert [scene.desk.http.get(route).status_code for route in ("/healthz", "/readyz")] == [200, 200]

    [outage] = scene.passes(6).status["outages"]
    assert outage["since"] == START.timestamp() + 660
    trouble, recovery = scene.told.values()
    assert recovery.fields == {"incident": trouble.fields["incident"], "status": "resolved"}
    assert "from 00:11 UTC to 00:18 UTC" in recovery.text


def test_a_feed_that_flaps_gives_one_message_even_across_restarts(scene):
    for up in (1, 3, 2, 1):
        scene.passes(up).passes(4, bars=False).restart()
    assert len(scene.told) == 1
    assert len(scene.passes(6).told) == 2


def test_most_bars_set_aside_is_trouble_but_one_burst_is_not(scene):
    assert not scene.passes(3).passes(1, junk=5000).passes(5).told
    assert not scene.passes(5, junk=1).told
    assert scene.passes(4, junk=8).status["feed"] == "ok"
    assert scene.titles == ["⚠ jumpwatch is blind: most bars are being set aside"]
    assert (
        "80% of the latest bars were not used. The commonest reason: no close"
        in scene.status["troubles"][0]["text"]
    )
    assert len(scene.passes(7).told) == 2


@pytest.mark.parametrize("on_purpose", [False, True])
def test_time_without_a_monitor_is_an_outage_unless_it_was_stopped_on_purpose(scene, on_purpose):
    scene.passes(3)
    if on_purpose:
        scene.watch.stopped()
    scene.minute += 30
    scene.clock.now += 1800
    scene.restart()
    scene.watch.look()
    expected = ["⚠ jumpwatch is blind: the monitor was down", "✓ jumpwatch sees the market again"]
    assert scene.passes(9).titles == ([] if on_purpose else expected)


def test_the_first_backfill_is_no_outage_and_a_lost_connection_is_named(scene):
    scene.desk.set_feed(FeedStatus("yahoo", "backfilling"))
    assert scene.passes(9, bars=False).status["health"] == "waiting" and not scene.told
    scene.desk.set_feed(FeedStatus("yahoo", "live"))
    scene.passes(5).desk.set_feed(FeedStatus("yahoo", "reconnecting", "The server answered 503."))
    [notice] = scene.passes(4, bars=False).told.values()
    assert "The server answered 503." in notice.text


def test_a_loop_that_does_not_come_round_fails_the_liveness_probe(scene, monkeypatch):
    monkeypatch.setattr(
        "consumers.outlets.health.model.time", SimpleNamespace(time=time.time, monotonic=time.time)
    )
    loop = scene.desk.health.beating("engine", range(2))
    next(loop)
    assert scene.passes(4).desk.http.get("/healthz").status_code == 200
    answer = scene.passes(2).desk.http.get("/healthz")
    assert answer.status_code == 503 and "engine loop" in answer.text
    assert scrape(scene.desk)["blind", "stuck"] == 1 and "stuck" in scene.titles[0]
    list(loop)
    assert scene.passes(9).desk.http.get("/healthz").status_code == 200
