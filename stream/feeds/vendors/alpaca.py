"""Alpaca's US stocks, through alpaca-py: one socket for all tickers, and history in pages of many."""

import asyncio
import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import msgpack
from alpaca.common.enums import BaseURL
from alpaca.common.exceptions import APIError
from alpaca.data.enums import DataFeed
from alpaca.data.historical.stock import StockHistoricalDataClient
from alpaca.data.live.stock import StockDataStream

from stream.bars import HaltNotice
from stream.feeds.adapter import (
    MAX_SOCKET_MESSAGE_BYTES,
    TIMEOUT_SECONDS,
    Adapter,
    Bar,
    Busy,
    Listener,
    Page,
    Refused,
    UnknownSymbol,
    in_thread,
)
from stream.feeds.settings import FeedSettings
from stream.messages.halts import halt_in

_INVALID_SYNTAX, _SYMBOL_LIMIT, _CONNECTION_LIMIT = 400, 405, 406
_NOT_IN_PLAN = (409, 410)
_NOT_ALLOWED = (401, 402, *_NOT_IN_PLAN)
_SUBSCRIBE_AT_ONCE = 1000


class Alpaca(Adapter):
    variants = ("", "iex", "sip")
    key_variables = (("APCA_API_KEY_ID", "ALPACA_API_KEY"), ("APCA_API_SECRET_KEY", "ALPACA_SECRET_KEY"))
    page_minutes = 7 * 1440
    symbols_per_request = 200  # keeps the address short
    requests_per_minute = 190  # the free plan allows 200

    def __init__(
        self, variant: str, symbols: Sequence[str], settings: FeedSettings, keys: Sequence[str]
    ) -> None:
        super().__init__(variant or "iex", symbols, settings, keys)
        if self.variant == "sip":
            self.requests_per_minute = 3000  # the plan that has it allows 10,000
        address = settings.address(BaseURL.DATA.value)
        client: Any = StockHistoricalDataClient(keys[0], keys[1], raw_data=True, url_override=address)
        # The client has no timeout, and repeats a refused request before the limit can have passed.
        client._session.request = partial(client._session.request, timeout=TIMEOUT_SECONDS)
        client._retry = 0
        self._client = client

    async def history(self, symbols: Sequence[str], start: int, end: int, cursor: Any) -> Page:
        query = {
            "symbols": ",".join(symbols),
            "timeframe": "1Min",
            "start": _time(60 * start),
            "end": _time(60 * end - 1),
            "limit": 10_000,
            "adjustment": "raw",
            "feed": self.variant,
            "page_token": cursor,
        }
        try:
            answer = await in_thread(partial(self._client.get, "/stocks/bars", query))
        except APIError as error:
            reason = f"HTTP {error.status_code}"
            with suppress(ValueError, KeyError, TypeError):  # its gateway answers in HTML
                reason = error.message
            if error.status_code == 429:
                raise Busy(reason, error.response.headers.get("Retry-After")) from None
            if error.status_code in (401, 403):
                raise Refused(reason) from None
            if "invalid symbol" in reason and (symbol := reason.rpartition(": ")[2]) in symbols:
                raise UnknownSymbol(symbol, reason) from None
            raise ConnectionError(reason) from None
        bars = [
            _bar(symbol, dt.datetime.fromisoformat(row["t"]).timestamp(), row)
            for symbol, rows in (answer.get("bars") or {}).items()
            for row in rows
        ]
        return Page(bars, answer.get("next_page_token"))

    async def listen(self, symbols: Sequence[str], listener: Listener) -> None:
        key, secret = self._keys
        # The client's own loop hides the vendor's errors, and retries a bad key for ever.
        stream: Any = StockDataStream(
            key,
            secret,
            feed=DataFeed(self.variant),
            url_override=self.settings.address(f"{BaseURL.MARKET_DATA_STREAM.value}/v2/{self.variant}"),
            websocket_params={
                "ping_interval": 10,
                "ping_timeout": 60,
                "close_timeout": 1,
                "max_size": MAX_SOCKET_MESSAGE_BYTES,
            },
        )
        try:
            try:
                await stream._start_ws()
            except ValueError as error:
                passing = any(word in str(error) for word in ("limit", "timeout", "internal", "not received"))
                raise (Busy if passing else Refused)(str(error)) from None
            await _subscribe(stream._ws, list(symbols), listener)
            listener.subscribed()
            # Asked for apart, so that a plan which lacks the halts still gets its bars.
            await stream._ws.send(msgpack.packb({"action": "subscribe", "bars": [], "statuses": ["*"]}))
            while not (answer := await _receive(stream._ws, listener)):
                pass
            if answer.get("code") not in (_INVALID_SYNTAX, _SYMBOL_LIMIT, *_NOT_IN_PLAN):
                _raise_if_error(answer)
            while True:
                if answer := await _receive(stream._ws, listener):
                    _raise_if_error(answer)
        finally:
            await asyncio.shield(stream.close())


async def _subscribe(socket: Any, symbols: list[str], listener: Listener) -> None:
    """A request is granted whole or not at all, so halving finds the limit, or the symbol at fault."""
    size = _SUBSCRIBE_AT_ONCE
    while symbols:
        part = symbols[:size]
        await socket.send(msgpack.packb({"action": "subscribe", "bars": part, "updatedBars": part}))
        while not (answer := await _receive(socket, listener)):
            pass
        if answer.get("code") not in (_INVALID_SYNTAX, _SYMBOL_LIMIT):
            _raise_if_error(answer)
            symbols, size = symbols[len(part) :], min(2 * size, _SUBSCRIBE_AT_ONCE)
        elif len(part) > 1:
            size = len(part) // 2
        elif answer["code"] == _SYMBOL_LIMIT:
            return listener.poll(symbols, answer["msg"])
        else:
            listener.poll([symbols.pop(0)])  # asking for its history names it


async def _receive(socket: Any, listener: Listener) -> dict[str, Any] | None:
    """Passes on one message's bars. Gives its error or its confirmation, if it has one."""
    items = msgpack.unpackb(await socket.recv())
    bars = [_bar(item["S"], item["t"].to_unix(), item) for item in items if item["T"] in ("b", "u")]
    halts = filter(None, (halt_in(item) for item in items if item["T"] == "s"))
    listener.halted([HaltNotice(int(h.timestamp.to_unix()) // 60, h.symbol, *h[2:]) for h in halts])
    listener.hear(bars, finished=True)
    return next((item for item in items if item["T"] in ("error", "subscription")), None)


def _raise_if_error(answer: dict[str, Any]) -> None:
    if answer["T"] == "error":
        if answer["code"] == _CONNECTION_LIMIT:
            raise Busy(answer["msg"])
        raise (Refused if answer["code"] in _NOT_ALLOWED else ConnectionError)(answer["msg"])


def _bar(symbol: str, seconds: float, row: dict[str, Any]) -> Bar:
    return Bar(symbol, int(seconds) // 60, *map(row.get, "ohlcv"))


def _time(seconds: int) -> str:
    return f"{dt.datetime.fromtimestamp(seconds, dt.UTC):%Y-%m-%dT%H:%M:%SZ}"
