"""Alpaca's market data: bars in pages by token, and a MessagePack socket, one for each key."""

import datetime as dt
import re

import msgpack
from aiohttp import web

from tests.stream.feeds.servers.venue import KEY, SECRET, Venue

_SYMBOL = re.compile(r"[A-Z][A-Z0-9.]*")


class Alpaca(Venue):
    feed = "alpaca"
    page_size = 1500  # it may give fewer than the limit asked for
    symbol_limit = 20_000
    in_use = False  # by another program

    def answer(self, request):
        if request.path != "/data.alpaca.markets/v2/stocks/bars":
            return None
        query, headers = request.query, request.headers
        if (headers.get("APCA-API-KEY-ID"), headers.get("APCA-API-SECRET-KEY")) != (KEY, SECRET):
            return web.json_response({"message": "forbidden."}, status=403)
        if self.is_limited():
            return web.json_response({"message": "too many requests."}, status=429)
        symbols = sorted(query["symbols"].split(","))
        for symbol in symbols:
            if not _SYMBOL.fullmatch(symbol):
                return web.json_response({"message": f"invalid symbol: {symbol}"}, status=400)
        assert (query["timeframe"], query["adjustment"], query["feed"]) == ("1Min", "raw", "iex")
        start, last = (int(dt.datetime.fromisoformat(query[k]).timestamp()) // 60 for k in ("start", "end"))
        found = [(s, *bar) for s in symbols for bar in self.past(s, start, last + 1)]
        first = int(query.get("page_token", 0))
        stop, bars = first + min(int(query["limit"]), self.page_size), {}
        for symbol, minute, row in found[first:stop]:
            time = f"{dt.datetime.fromtimestamp(60 * minute, dt.UTC):%Y-%m-%dT%H:%M:%SZ}"
            bars.setdefault(symbol, []).append({"t": time, "n": 9, **dict(zip("ohlcv", row, strict=True))})
        return web.json_response({"bars": bars, "next_page_token": str(stop) if stop < len(found) else None})

    has_statuses = True

    def halt(self, symbol, code="H"):
        status = {
            "T": "s",
            "S": symbol,
            "sc": code,
            "rm": "News Pending",
            "t": msgpack.Timestamp(int(self.now)),
        }
        for socket in list(self.sockets):
            self.call(socket.send_bytes(msgpack.packb([status])))

    async def talk(self, socket, request):
        assert request.path == "/stream.data.alpaca.markets/v2/iex"

        async def say(**message):
            await socket.send_bytes(msgpack.packb([message]))

        await say(T="success", msg="connected")
        if msgpack.unpackb(await socket.receive_bytes()) != {"action": "auth", "key": KEY, "secret": SECRET}:
            return await say(T="error", code=402, msg="auth failed")
        if self.in_use or len(self.sockets) > 1:
            return await say(T="error", code=406, msg="connection limit exceeded")
        await say(T="success", msg="authenticated")
        while True:
            request = msgpack.unpackb(await socket.receive_bytes())
            wanted = request["bars"]
            if "statuses" in request and not self.has_statuses:
                await say(T="error", code=409, msg="insufficient subscription")
            elif not all(map(_SYMBOL.fullmatch, wanted)):
                await say(T="error", code=400, msg="invalid syntax")
            elif len(self.sockets[socket].union(wanted)) > self.symbol_limit:
                await say(T="error", code=405, msg="symbol limit exceeded")
            else:
                self.sockets[socket].update(wanted)
                await say(T="subscription", trades=[], quotes=[], bars=sorted(self.sockets[socket]))

    async def push(self, socket, bars, final):
        kind = "b" if self.now < 60 * bars[0][1] + 90 else "u"  # late trades come at the half minute
        items = [
            {"T": kind, "S": s, "t": msgpack.Timestamp(60 * m), "n": 9, "vw": row[3]}
            | dict(zip("ohlcv", row, strict=True))
            for s, m, row in bars
        ]
        message = msgpack.packb(items)
        self.largest = len(message)
        await socket.send_bytes(message)
