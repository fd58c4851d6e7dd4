"""Crypto exchanges' public candles. Each repeats the forming candle."""

import datetime as dt
import gzip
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
    unstreamed = ()  # the markets whose subscription is refused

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
                if topic["instId"] in self.unstreamed:
                    reason = f"Wrong URL or channel:candle1m,instId:{topic['instId']} doesn't exist."
                    await socket.send_json({"event": "error", "code": "60018", "msg": reason, "connId": "a"})
                    continue
                self.sockets[socket].add(topic["instId"].replace("-", "/"))
                await socket.send_json({"event": "subscribe", "arg": topic, "connId": "a"})

    async def push(self, socket, bars, final):
        for symbol, minute, row in bars:
            topic = {"channel": "candle1m", "instId": symbol.replace("/", "-")}
            await socket.send_json({"arg": topic, "data": [_candle(minute, row, final)]})


class Kraken(Venue):
    """Keeps 720 minutes, and gives all of them when asked for earlier ones."""

    feed, forms = "ccxt:kraken", True

    def answer(self, request):
        pairs, result = {s.replace("/", ""): s for s in self.rows}, {}
        if request.path.endswith("/AssetPairs"):
            for name, symbol in pairs.items():
                base, quote = symbol.split("/")
                result[name] = {"altname": name, "wsname": symbol, "base": base, "quote": quote}
        elif request.path.endswith("/OHLC"):
            self.requests += 1
            name = request.query["pair"]
            start = max(int(request.query["since"]) // 60 + 1, int(self.now) // 60 - 719)
            found = self.past(pairs[name], start, 2**40)
            result[name] = [[60 * m, *map(repr, row[:4]), "0", repr(row[4]), 9] for m, row in found]
        return web.json_response({"error": [], "result": result})

    async def talk(self, socket, request):
        assert request.path == "/ws.kraken.com/v2"
        while True:
            if (asked := await socket.receive_json())["method"] == "ping":
                await socket.send_json({"method": "pong"})
            else:
                self.sockets[socket].update(asked["params"]["symbol"])

    async def push(self, socket, bars, final):
        for symbol, minute, row in bars:
            begins = f"{dt.datetime.fromtimestamp(60 * minute, dt.UTC):%Y-%m-%dT%H:%M:%S}.000000000Z"
            candle = dict(zip(("open", "high", "low", "close", "volume"), row, strict=True))
            candle |= {"symbol": symbol, "interval_begin": begins, "interval": 1}
            await socket.send_json({"channel": "ohlc", "type": "update", "data": [candle]})


class Bybit(Venue):
    feed, forms = "ccxt:bybit", True
    symbols = ("BTCUSDT", "ETHUSDT")  # its own names, not ccxt's
    forbidden = ""  # the page that comes with a 403

    def answer(self, request):
        if self.forbidden:
            return web.Response(status=403, text=self.forbidden, content_type="text/html")
        query, rows = request.query, []
        if request.path.endswith("/kline"):
            self.requests += 1
            found = self.past(query["symbol"], int(query["start"]) // 60_000, 2**40)[: int(query["limit"])]
            rows = [[str(60_000 * m), *map(repr, row), "0"] for m, row in reversed(found)]
        elif query["category"] == "spot":
            rows = [
                {"symbol": s, "baseCoin": s[:3], "quoteCoin": s[3:], "status": "Trading"} for s in self.rows
            ]
        return web.json_response({"retCode": 0, "result": {"category": query["category"], "list": rows}})

    async def talk(self, socket, request):
        assert request.path.endswith("/v5/public/spot")
        while True:
            if (asked := await socket.receive_json())["op"] == "ping":
                await socket.send_json({"op": "ping", "ret_msg": "pong", "success": True})
            else:
                self.sockets[socket].update(topic.removeprefix("kline.1.") for topic in asked["args"])

    async def push(self, socket, bars, final):
        for symbol, minute, row in bars:
            candle = dict(zip(("open", "high", "low", "close", "volume"), map(repr, row), strict=True))
            candle |= {"start": 60_000 * minute, "confirm": final}
            await socket.send_json({"topic": f"kline.1.{symbol}", "data": [candle]})


class Htx(Venue):
    """Its perpetual swaps. With a size, it gives the newest candles."""

    feed, forms = "ccxt:htx", True
    symbols = ("BTC/USDT:USDT", "ETH/USDT:USDT")

    def answer(self, request):
        query, codes = request.query, {s.partition(":")[0].replace("/", "-"): s for s in self.rows}
        if request.path.endswith("/kline"):
            self.requests += 1
            symbol = codes[query["contract_code"]]
            if "size" in query:
                found = self.past(symbol, 0, 2**40)[-int(query["size"]) :]
            else:
                found = self.past(symbol, int(query["from"]) // 60, int(query["to"]) // 60 + 1)
            data = [_tick(minute, row) for minute, row in found]
        elif "linear-swap" in request.path:
            data = [{"symbol": c[:3], "contract_code": c, "business_type": "swap"} for c in codes]
        elif request.path.endswith("currencies"):
            data = []
        else:  # ccxt wants a market of every kind
            data = [{"base-currency": "ht", "quote-currency": "usdt"}]
        return web.json_response({"status": "ok", "data": data})

    async def talk(self, socket, request):
        while True:
            if topic := (await socket.receive_json()).get("sub"):
                self.sockets[socket].add(topic.split(".")[1].replace("-", "/") + ":USDT")

    async def push(self, socket, bars, final):
        for symbol, minute, row in bars:
            channel = f"market.{symbol.partition(':')[0].replace('/', '-')}.kline.1min"
            message = json.dumps({"ch": channel, "tick": _tick(minute, row)})
            await socket.send_bytes(gzip.compress(message.encode()))


def _tick(minute, row):
    return {"id": 60 * minute, **dict(zip(("open", "high", "low", "close", "amount"), row, strict=True))}


def _candle(minute, row, final):
    return [str(60_000 * minute), *map(repr, row), "0", "0", str(int(final))]
