"""From a vendor's finished bar to its jump in the dashboard's stream, through Alpaca's client on loopback."""

import statistics
import tempfile
import time
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import msgpack
import pandas as pd
from websockets.sync.client import connect

from tests.benchmarks.measuring import Row
from tests.markets import moved, walk
from tests.stream.feeds.servers.alpaca import Alpaca
from tests.stream.feeds.servers.venue import KEY, SECRET
from tests.stream.feeds.support import Program, whole
from tests.support import cli

TICKERS, DAYS, INTERVALS = 500, 7, 20
SYMBOLS = [f"T{i:03}" for i in range(TICKERS)]


def to_the_stream(venue, store, ends):
    """Seconds for each interval, from the sending of its last minute to the jump of one of its tickers."""
    program, seconds = Program(venue, "run", "--store", store), []
    try:
        program.reach("live")
        with urllib.request.urlopen(f"{program.url}/api/v1/stream?type=jump", timeout=60) as stream:
            for end, symbol in ends:
                for minute in range(end - 5, end - 1):
                    venue.play(minute)
                    program.reach("live", minute)
                time.sleep(1 + 0.013 * len(seconds))  # so as not to keep step with the stream's polling
                started = time.perf_counter()
                venue.play(end - 1)
                next(line for line in stream if line.startswith(b"data") and symbol.encode() in line)
                seconds.append(time.perf_counter() - started)
        program.end()
    finally:
        program.kill()
    return seconds


def to_a_bare_client(venue, ends):
    seconds = []
    with connect(
        f"{venue.url.replace('http', 'ws')}/stream.data.alpaca.markets/v2/iex", proxy=None
    ) as socket:
        socket.recv()
        for request in (
            {"action": "auth", "key": KEY, "secret": SECRET},
            {"action": "subscribe", "bars": SYMBOLS},
        ):
            socket.send(msgpack.packb(request))
            socket.recv()
        for end, _ in ends:
            started = time.perf_counter()
            venue.play(end - 1)
            msgpack.unpackb(socket.recv())
            seconds.append(time.perf_counter() - started)
    return seconds


def run():
    bars = whole(walk(SYMBOLS, DAYS))
    first = bars.timestamp.max() - pd.Timedelta(minutes=299)
    past, today = bars[bars.timestamp < first], bars[bars.timestamp >= first - pd.Timedelta(minutes=1)]
    start = int(first.timestamp()) // 60
    ends = [(start + 5 * (k + 1), SYMBOLS[-1 - k]) for k in range(INTERVALS)]
    for end, symbol in ends:
        today = moved(today, [symbol], pd.Timestamp(60 * (end - 3), unit="s", tz="UTC"), 1.03)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        past.to_parquet(folder / "past.parquet")
        cli("replay", folder / "past.parquet", "--store", folder / "store")
        venue = Alpaca(whole(today), 60 * start + 15, folder)
        stack.callback(venue.stop)
        ours, bare = to_the_stream(venue, folder / "store", ends), to_a_bare_client(venue, ends)
    median, baseline = statistics.median(ours), statistics.median(bare)
    yield Row(
        f"A feed's finished bar to its jump in the dashboard's stream, {TICKERS} tickers",
        f"median {1000 * median:.0f} ms, worst of {INTERVALS} {1000 * max(ours):.0f} ms",
        f"a bare socket: {1000 * baseline:.1f} ms",
        f"{median / baseline:.0f}",
        "under 1 s",
    )
