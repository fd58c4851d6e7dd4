from contextlib import ExitStack

import pytest

from tests.markets import walk
from tests.stream.feeds.support import KEYS, Program, Watcher, minute_of, use_clock, whole


class Stage:
    """Starts venues and feeds, and stops them after the test."""

    start = minute_of("2024-03-05 10:30")

    def __init__(self, folder, monkeypatch, stack):
        self._folder, self._monkeypatch, self._stack = folder, monkeypatch, stack

    def venue(self, kind, bars=None, now=None, days=2, first="2024-03-04"):
        if bars is None:
            coins = kind.feed.startswith("ccxt")
            symbols = getattr(kind, "symbols", ["BTC/USDT", "ETH/USDT"]) if coins else ["AAPL", "MSFT", "SPY"]
            bars = whole(walk(list(symbols), days, first, "24/7" if coins else "XNYS"))
        venue = kind(bars, now or 60 * self.start + 15, self._folder)
        self._stack.callback(venue.stop)
        self.waits = use_clock(venue.clock_file, self._monkeypatch.setattr)
        return venue

    def watch(self, *args, **settings):
        watcher = Watcher(*args, **settings)
        self._stack.callback(watcher.stop)
        return watcher

    def program(self, *args, **options):
        program = Program(*args, **options)
        self._stack.callback(program.kill)
        return program


@pytest.fixture
def stage(tmp_path, tmp_path_factory, monkeypatch):
    # yfinance keeps cookies and zones in the user's cache.
    for name, value in (KEYS | {"XDG_CACHE_HOME": str(tmp_path_factory.getbasetemp() / "cache")}).items():
        monkeypatch.setenv(name, value)
    with ExitStack() as stack:
        yield Stage(tmp_path, monkeypatch, stack)
