"""Runs a feed against a loopback venue, on the venue's clock. As a program, it is jumpwatch on that clock."""

import asyncio
import json
import os
import re
import struct
import subprocess
import sys
import threading
import urllib.request

import numpy as np
import pandas as pd

from consumers.outlets.secrets import read_secret_file
from stream.bars import Reading
from stream.calendars.calendar import Calendar
from stream.feeds.handover import Handover
from stream.feeds.history.requests import Clock
from stream.feeds.settings import FeedSettings
from stream.feeds.status import FeedStatus
from stream.feeds.supervisor import Supervisor
from stream.feeds.vendors import open_adapter
from tests.stream.feeds.servers.venue import KEY, SECRET, open_clock
from tests.support import ROOT, wait_for

KEYS = {"APCA_API_KEY_ID": KEY, "APCA_API_SECRET_KEY": SECRET, "MASSIVE_API_KEY": KEY}
HASTE = 200  # waits are so many times shorter
COLUMNS = ["open", "high", "low", "close", "volume"]


def use_clock(path, set_attribute=setattr):
    """Gives the list of the waits that are asked for."""
    clock, waits = open_clock(path), []

    async def sleep(self, seconds):
        waits.append(seconds)
        await asyncio.sleep(seconds / HASTE)

    set_attribute(Clock, "now", lambda self: struct.unpack("d", clock[:])[0])
    set_attribute(Clock, "sleep", sleep)
    return waits


def minute_of(text, zone="America/New_York"):
    return int(pd.Timestamp(text, tz=zone).timestamp()) // 60


def whole(bars):
    """With the columns that a vendor gives."""
    ends = bars[["open", "close"]]
    return bars.assign(high=ends.max(axis=1), low=ends.min(axis=1), volume=100.0 + np.arange(len(bars)) % 50)


class Watcher:
    """A supervisor in this process, and all that it hands over."""

    def __init__(self, venue, symbols=None, resume=None, **settings):
        self.venue, self.items, self.error = venue, [], None
        watch = ",".join(symbols or venue.rows)
        settings = FeedSettings(
            **{"feed": venue.feed, "backfill_days": 0} | settings, watch=watch, feed_url=venue.url
        )
        adapter, out = open_adapter(settings, read_secret_file), Handover()
        self.calendar = Calendar(adapter.calendar())
        self._stop = threading.Event()
        items = out.items(Supervisor(adapter, self.calendar, out, resume=resume).run, self._stop)
        self._thread = threading.Thread(target=self._collect, args=(items,))
        self._thread.start()

    def _collect(self, items):
        try:
            for item in items:
                self.items.append(item)
        except Exception as error:
            self.error = error

    def stop(self):
        self._stop.set()
        self._thread.join()

    def of(self, kind):
        return [item for item in list(self.items) if isinstance(item, kind)]

    @property
    def status(self):
        return (self.of(FeedStatus) or [FeedStatus("", "connecting")])[-1]

    def settle(self, delay=0):
        """Wait until it is live, and has come up to the venue's time."""

        def is_there():
            assert self.error is None, self.error
            return self.status.state == "live" and max(self.of(float), default=0) >= self.venue.now - delay

        wait_for(is_there, 30)
        return self

    def listening(self):
        wait_for(lambda: any(len(s) >= len(self.venue.rows) for s in list(self.venue.sockets.values())), 30)
        return self.settle()

    def play(self, first, minutes):
        for minute in range(first, first + minutes):
            self.venue.play(minute)
            self.settle()
            self.venue.now += 10
            self.settle()

    def bars(self):
        """Each as a ticker, a minute and a row, in the order given."""
        return [
            (b.symbols[code], minute, row)
            for b in (reading.bars for reading in self.of(Reading))
            for code, minute, row in zip(
                b.code,
                b.minute.tolist(),
                np.transpose([getattr(b, c) for c in COLUMNS]).tolist(),
                strict=True,
            )
        ]

    def assert_has(self, start, end, symbols=None):
        """Exactly the venue's finished bars of these minutes: each once, in time order."""
        rows, got = self.venue.rows, self.bars()
        wanted = [(s, m, row) for s in symbols or rows for m, row in rows[s].items() if start <= m < end]
        assert wanted and sorted(got) == sorted(wanted)
        assert [bar[1] for bar in got] == sorted(bar[1] for bar in got)


class Program:
    """A jumpwatch command in a process of its own."""

    def __init__(self, venue, command, *flags, symbols=None):
        self.log = venue.clock_file.with_name("log")
        feed = ["--feed", venue.feed, "--feed-url", venue.url, "--watch", ",".join(symbols or venue.rows)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", __name__, *map(str, [venue.clock_file, command, *feed, *flags])],
                cwd=ROOT,
                env=os.environ | KEYS | {"JUMPWATCH_PORT": "0"},
                stdout=log,
                stderr=log,
            )

    def output(self):
        return self.log.read_text()

    @property
    def url(self):
        def printed():
            assert self.process.poll() is None, self.output()
            return re.search(r"Dashboard: (\S+)\n", self.output())

        return wait_for(printed, 300)[1]

    def status(self):
        with urllib.request.urlopen(f"{self.url}/api/v1/status") as answer:
            return json.load(answer)

    def reach(self, state, minute=0):
        def is_there():
            status = self.status()
            return (status["connection"] or {}).get("state") == state and (
                status["newest_bar"] or 0
            ) >= 60 * minute

        wait_for(is_there, 300)

    def end(self, status=0):
        self.process.terminate()
        assert self.process.wait(60) == status, self.output()
        assert "Traceback" not in self.output(), self.output()

    def kill(self):
        self.process.kill()
        self.process.wait()


if __name__ == "__main__":
    from jumpwatch.cli import main

    use_clock(sys.argv.pop(1))
    main()
