"""Whom the market waits for, on a clock that the test moves."""

import pytest

from consumers.engine.reports import Watermark
from consumers.runners.kafka.messages import PartitionStatus
from consumers.runners.kafka.waiting import Waiting

OPEN = 29_000_000


class Scene:
    def __init__(self, *, live):
        self.seconds = 0.0
        wall = 60 * (OPEN + 10) + (0 if live else 10**7)
        self.waiting = Waiting(2, 10, lambda: self.seconds, lambda: wall + self.seconds)

    def closed(self, seconds, other, other_end, lead=10):
        self.seconds = seconds
        return self.waiting.horizon([standing(lead, 100), other], [100, other_end]).closed - OPEN


def standing(minutes, offset):
    return PartitionStatus(offset, OPEN + minutes - 1, Watermark(OPEN + minutes, OPEN), OPEN + 390)


@pytest.mark.parametrize(
    ("live", "other"), [(True, PartitionStatus()), (False, PartitionStatus()), (True, standing(5, 50))]
)
def test_a_partition_with_nothing_to_read_gets_the_grace_once(live, other):
    scene = Scene(live=live)
    assert scene.closed(0, other, other.offset) <= 5
    assert scene.closed(10, other, other.offset) <= 5
    assert scene.closed(11, other, other.offset) == 10
    assert scene.closed(12, other, other.offset, lead=15) == 15
    scene.waiting.heard(1)
    assert scene.closed(13, standing(15, 60), 60, lead=20) == 15


@pytest.mark.parametrize("end", [50, 80])
def test_in_history_a_backlog_or_an_open_day_is_waited_for_however_long(end):
    scene = Scene(live=False)
    assert [scene.closed(seconds, standing(5, 50), end) for seconds in (0, 3600)] == [5, 5]


def test_live_a_backlog_is_waited_for_only_while_its_worker_reports():
    scene = Scene(live=True)
    for seconds in (0, 8, 16):
        assert scene.closed(seconds, standing(5, 50), 80) == 5
        scene.waiting.heard(1)
    assert scene.closed(27, standing(5, 50), 80) == 10


def test_a_partition_in_the_future_does_not_lead():
    scene = Scene(live=True)
    assert [scene.closed(seconds, standing(10_000, 50), 50) for seconds in (0, 60)] == [10, 10]


@pytest.mark.parametrize(("put_off", "patience"), [(0, 120), (18, 18 * 60 + 120)])
def test_the_close_waits_for_a_partition_that_waits_for_a_late_ticker(put_off, patience):
    scene, close = Scene(live=True), OPEN + 10
    done = PartitionStatus(100, close - 1, Watermark(close, close))
    waiting = PartitionStatus(50, close - 1, Watermark(close, OPEN), close + put_off)
    for scene.seconds, settled in ((0, OPEN), (patience - 1, OPEN), (patience, close)):
        assert scene.waiting.horizon([done, waiting], [100, 50]).settled == settled
