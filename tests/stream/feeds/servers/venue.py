"""A market on loopback whose clock the test moves. Each vendor's server adds its protocol."""

import asyncio
import mmap
import struct
import threading
from bisect import bisect_left
from collections import defaultdict
from contextlib import suppress

from aiohttp import web

KEY, SECRET = "key-3f9a1c", "secret-77b2e0"


class Venue:
    feed = ""
    forms = False  # whether it shows candles that are not finished

    def __init__(self, bars, now, folder):
        """`now` is in seconds since 1970, and is shared with other processes through a file."""
        self.rows = defaultdict(dict)  # by ticker and minute: open, high, low, close, volume
        minutes = bars.timestamp.to_numpy("datetime64[m]").astype(int).tolist()
        values = bars[["open", "high", "low", "close", "volume"]].to_numpy(float).tolist()
        for symbol, minute, row in zip(bars.symbol, minutes, values, strict=True):
            self.rows[symbol][minute] = row
        self.clock_file = folder / "clock"
        self.clock_file.write_bytes(struct.pack("d", now))
        self._clock = open_clock(self.clock_file)
        self.sockets = {}  # the tickers that each has subscribed to
        self.connections = self.requests = 0
        self.muted = {}  # by socket: the tickers that it has stopped sending
        self.down = self.sockets_down = False
        self.late = {}  # by ticker: how many seconds its data lags
        self.too_many_requests = self.empty_pages = 0  # how many of the next answers are such
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.call(self._start())

    @property
    def now(self):
        return struct.unpack("d", self._clock[:])[0]

    @now.setter
    def now(self, seconds):
        self._clock[:] = struct.pack("d", seconds)

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def stop(self):
        self.hang_up()
        self.call(self._runner.cleanup())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def hang_up(self):
        async def cut():
            for socket in list(self.sockets):
                socket.cut()

        self.call(cut())

    def mute(self, symbols=None):
        """The open sockets stay open, and stop sending these tickers. A new one is well."""
        self.muted = {socket: set(symbols or self.rows) for socket in list(self.sockets)}

    def send(self, minute, *, final, share=0.5, symbols=None):
        async def to_all():
            for socket, subscribed in list(self.sockets.items()):
                wanted = subscribed.intersection(symbols or subscribed) - self.muted.get(socket, set())
                bars = [(s, minute, row) for s in sorted(wanted) if (row := self.rows.get(s, {}).get(minute))]
                if not final:
                    bars = [(s, minute, forming(row, share)) for s, _, row in bars]
                if bars and not socket.closed:
                    with suppress(ConnectionError):
                        await self.push(socket, bars, final)

        if final or self.forms:
            self.call(to_all())

    def play(self, minute):
        """The minute passes, up to a second after its end."""
        self.now = 60 * minute + 30
        self.send(minute, final=False, share=0.3)
        self.send(minute, final=False, share=0.6)
        self.now = 60 * minute + 61
        self.send(minute, final=True)
        self.send(minute + 1, final=False, share=0.1)

    def current(self, symbol):
        """The minute whose candle is forming."""
        return int(self.now - self.late.get(symbol, 0)) // 60

    def past(self, symbol, start, end):
        """The minutes and rows that history has by now."""
        rows, current = self.rows.get(symbol, {}), self.current(symbol)
        minutes = list(rows)
        found = minutes[bisect_left(minutes, start) : bisect_left(minutes, min(end, current + self.forms))]
        if found and self.empty_pages:
            self.empty_pages -= 1
            return []
        return [(m, forming(rows[m], 0.1) if m == current else rows[m]) for m in found]

    def is_limited(self):
        self.requests += 1
        limited, self.too_many_requests = self.too_many_requests > 0, max(self.too_many_requests - 1, 0)
        return limited

    async def _start(self):
        app = web.Application()
        app.router.add_route("*", "/{path:.*}", self._handle)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}"

    async def _handle(self, request):
        if self.down:
            request.transport.abort()
            return web.Response(status=503)
        if request.headers.get("Upgrade", "").lower() != "websocket":
            answer = self.answer(request)
            return web.Response(status=404) if answer is None else answer
        if self.sockets_down:
            return web.Response(status=503)
        socket = web.WebSocketResponse(compress=False)
        await socket.prepare(request)
        socket.cut = request.transport.abort
        self.connections += 1
        self.sockets[socket] = set()
        try:
            with suppress(ConnectionError, TypeError):  # the client has left
                await self.talk(socket, request)
        finally:
            del self.sockets[socket]
        return socket


def forming(row, share):
    """A candle in the middle of its minute, at a price that would be a jump if it were ever tested."""
    open, high, low, close, volume = row
    return [open, max(high, 1.01 * close), low, 1.01 * close, volume * share]


def open_clock(path):
    with open(path, "r+b") as file:
        return mmap.mmap(file.fileno(), 8)
