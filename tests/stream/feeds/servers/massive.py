"""Massive's stocks: aggregates by ticker with a next_url, and a JSON socket, one for each key."""

import json
import re

from aiohttp import web

from tests.stream.feeds.servers.venue import KEY, Venue

_AGGREGATES = re.compile(r"/api\.massive\.com/v2/aggs/ticker/([^/]+)/range/1/minute/(\d+)/(\d+)")


class Massive(Venue):
    feed = "massive"
    page_size = 700
    in_use = False  # by another program
    real_time = True  # whether the plan has it
    oldest = 0  # the plan's first minute

    def answer(self, request):
        def refusal(code, status, **words):
            return web.json_response({"status": status, "request_id": "1", **words}, status=code)

        if not (match := _AGGREGATES.fullmatch(request.path)):
            return None
        if request.headers.get("Authorization") != f"Bearer {KEY}":
            return refusal(401, "ERROR", error="Unknown API Key")
        if self.is_limited():
            return refusal(429, "ERROR", error="You've exceeded the maximum requests per minute.")
        assert (request.query["adjusted"], request.query["sort"]) == ("false", "asc")
        symbol, start, last = match[1], int(match[2]) // 60_000, int(match[3]) // 60_000
        if last < self.oldest:
            return refusal(403, "NOT_AUTHORIZED", message="Your plan doesn't include this data timeframe.")
        found = self.past(symbol, max(start, self.oldest), last + 1)
        rows = [
            {"t": 60_000 * m, **dict(zip("ohlcv", row, strict=True))} for m, row in found[: self.page_size]
        ]
        answer = {"ticker": symbol, "status": "OK", "resultsCount": len(rows)}
        if rows:
            answer["results"] = rows
        if len(rows) < len(found):
            answer["next_url"] = (
                f"https://api.massive.com/v2/aggs/ticker/{symbol}/range/1/minute/0/0?cursor=x"
            )
        return web.json_response(answer)

    async def talk(self, socket, request):
        async def say(status, *messages):
            await socket.send_json([{"ev": "status", "status": status, "message": m} for m in messages])

        assert request.path in ("/socket.massive.com/stocks", "/delayed.massive.com/stocks")
        await say("connected", "Connected Successfully")
        if await socket.receive_json() != {"action": "auth", "params": KEY}:
            return await say("auth_failed", "authentication failed")
        if self.in_use or len(self.sockets) > 1:
            return await say("max_connections", "Maximum number of websocket connections exceeded.")
        await say("auth_success", "authenticated")
        while True:
            channels = (await socket.receive_json())["params"].split(",")
            if not self.real_time and "delayed" not in request.path:
                await say("error", "not authorized")
                continue
            self.sockets[socket].update(channel.removeprefix("AM.") for channel in channels)
            await say("success", *(f"subscribed to: {channel}" for channel in channels))

    async def push(self, socket, bars, final):
        items = [
            {"ev": "AM", "sym": s, "s": 60_000 * m, "e": 60_000 * (m + 1), "vw": row[3], "op": row[0]}
            | dict(zip("ohlcv", row, strict=True))
            for s, m, row in bars
        ]
        message = json.dumps(items)
        self.largest = len(message)
        await socket.send_str(message)
