import threading

import pytest

from stream.support import right_of_way
from stream.support.right_of_way import LINGER_SECONDS, MAX_PAUSE_SECONDS, RightOfWay, give_way


class Clock:
    """Stands in for the time module, so that no test waits."""

    def __init__(self):
        self.now, self.worked, self.meanwhile = 100.0, 7.0, lambda: None

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.worked

    def sleep(self, seconds):
        self.now += seconds
        self.meanwhile()

    def pause_after(self, work):
        self.now, self.worked = self.now + work, self.worked + work
        started = self.now
        give_way()
        return pytest.approx(self.now - started, abs=0.005)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(right_of_way, "time", Clock())
    monkeypatch.setattr(right_of_way, "_thread", threading.local())
    return right_of_way.time


@pytest.fixture
def way(clock):
    way = RightOfWay()
    way.bind()
    return way


def test_a_job_does_not_pause_without_urgent_work(clock, way):
    assert clock.pause_after(1) == 0
    way.release()
    assert clock.pause_after(1) == 0


def test_a_job_pauses_until_just_after_the_urgent_work(clock, way):
    way.claim()
    done = clock.now + 1.1
    clock.meanwhile = lambda: clock.now >= done and way.release()
    assert clock.pause_after(1) == 0.1 + LINGER_SECONDS


def test_endless_urgent_work_only_halves_a_jobs_speed(clock, way):
    way.claim()
    assert clock.pause_after(60) == MAX_PAUSE_SECONDS
    assert [clock.pause_after(0.05) for _ in range(3)] == [0.05] * 3


def test_a_pause_that_ended_early_leaves_its_rest_for_the_next(clock, way):
    way.claim()
    way.release()
    clock.worked += 0.3
    assert clock.pause_after(0) == LINGER_SECONDS
    way.claim()
    assert clock.pause_after(0) == 0.3 - LINGER_SECONDS


def test_only_the_bound_thread_pauses(clock, way):
    way.claim()
    clock.worked, before = clock.worked + 1, clock.now
    other = threading.Thread(target=give_way)
    other.start()
    other.join()
    assert clock.now == before
    assert clock.pause_after(0) == MAX_PAUSE_SECONDS
