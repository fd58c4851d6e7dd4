"""Alpaca's trading statuses, through its real client."""

from stream.bars import HaltNotice, Reading
from tests.stream.feeds.servers.alpaca import Alpaca


def test_a_watched_tickers_halt_is_passed_on(stage):
    venue = stage.venue(Alpaca)
    watcher = stage.watch(venue).listening()
    minute = int(venue.now) // 60
    for symbol, code in (("OTHER", "H"), ("MSFT", "T"), ("MSFT", "P")):
        venue.halt(symbol, code)
    watcher.play(stage.start, 1)
    halts = [notice for reading in watcher.of(Reading) for notice in reading.halts]
    assert halts == [HaltNotice(minute, "MSFT", "News Pending")]


def test_a_plan_without_statuses_still_gets_its_bars(stage):
    venue = stage.venue(Alpaca)
    venue.has_statuses = False
    watcher = stage.watch(venue).listening()
    watcher.play(stage.start, 1)
    assert stage.start in {minute for _, minute, _ in watcher.bars()} and watcher.status.reconnects == 0
