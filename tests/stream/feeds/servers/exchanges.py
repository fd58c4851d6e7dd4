"""Binance's and OKX's public candles. Both repeat the forming candle, and mark the finished one."""

import json

from aiohttp import web

from tests.stream.feeds.servers.venue import Venue


class Binance(Venue):
    feed, forms = "ccxt:binance", True
    blocked = False  # in this country

    def _symbol(self, name):
        return next(s for s in self.rows if s.replace("/", "") == name.upper())

    def answer(self, request):
        if self.blocked:
            return web.json_response(
                {"code": 0, "msg": "Service unavailable from a restricted location"}, status=451
            )
        if request.path.endswith("/exchangeInfo"):
            pairs = [s.split("/") for s in self.rows] if request.path.startswith("/api.binance.com") else []
            symbols = [
                {"symbol": base + quote, "status": "TRADING", "baseAsset": base, "quoteAsset": quote}
                for base, quote in pairs
            ]
            return web.json_response({"timezone": "UTC", "symbols": symbols})
        if request.path != "/api.binance.com/api/v3/klines":
            return None
        if self.is_limited():
            body = {"code": -1003, "msg": "Too many requests."}
            return web.json_response(body, status=429, headers={"Retry-After": "40"})
        query = request.query
        assert query["interval"] == "1m" and int(query["limit"]) <= 1000
        found = self.past(self._symbol(query["symbol"]), int(query["startTime"]) // 60_000, 2**40)
        return web.json_response(
            [[60_000 * m, *map(repr, row), 60_000 * m + 59_999] for m, row in found[: int(query["limit"])]]
        )

    async def talk(self, socket, request):
        assert request.path.startswith("/stream.binance.com:9443/ws")
        while True:
            asked = await socket.receive_json()
            self.sockets[socket].update(self._symbol(n.removesuffix("@kline_1m")) for n in asked["params"])
            await socket.send_json({"result": None, "id": asked["id"]})

    async def push(self, socket, bars, final):
        for symbol, minute, row in bars:
            name = symbol.replace("/", "")
            candle = {"t": 60_000 * minute, "T": 60_000 * minute + 59_999, "s": name, "i": "1m", "x": final}
            candle |= dict(zip("ohlcv", map(repr, row), strict=True))
            await socket.send_json({"e": "kline", "E": int(1000 * self.now), "s": name, "k": candle})


class Okx(Venue):
    feed, forms = "ccxt:okx", True
    page_size = 300

    def answer(self, request):
        def data(rows):
            return web.json_response({"code": "0", "msg": "", "data": rows})

        query, path = request.query, request.path.partition("/api/v5/")[2]
        if path == "public/instruments":
            pairs = [s.split("/") for s in self.rows] if query["instType"] == "SPOT" else []
            return data(
                [
                    {"instType": "SPOT", "instId": f"{b}-{q}", "baseCcy": b, "quoteCcy": q, "state": "live"}
                    for b, q in pairs
                ]
            )
        if path not in ("market/candles", "market/history-candles"):
            return None
        if self.is_limited():
            return web.json_response({"code": "50011", "msg": "Too Many Requests"}, status=429)
        start, end = int(query["before"]) // 60_000 + 1, int(query["after"]) // 60_000
        found = self.past(query["instId"].replace("-", "/"), start, end)[::-1]  # newest first
        limit, current = min(int(query["limit"]), self.page_size), int(self.now) // 60
        return data([_candle(m, row, m < current) for m, row in found[:limit]])

    async def talk(self, socket, request):
        assert request.path.endswith("/ws/v5/business")
        while True:
            if (text := await socket.receive_str()) == "ping":
                await socket.send_str("pong")
                continue
            for topic in json.loads(text)["args"]:
                self.sockets[socket].add(topic["instId"].replace("-", "/"))
                await socket.send_json({"event": "subscribe", "arg": topic, "connId": "a"})

    async def push(self, socket, bars, final):
        for symbol, minute, row in bars:
            topic = {"channel": "candle1m", "instId": symbol.replace("/", "-")}
            await socket.send_json({"arg": topic, "data": [_candle(minute, row, final)]})


def _candle(minute, row, final):
    return [str(60_000 * minute), *map(repr, row), "0", "0", str(int(final))]
