"""Massive's (formerly Polygon's) US stocks, through its client: one socket, and history by ticker."""

import asyncio
import json
import logging
from collections.abc import Sequence
from functools import partial
from typing import Any
from urllib.parse import quote

from massive import RESTClient, WebSocketClient
from massive.exceptions import BadResponse
from massive.rest import BASE
from massive.websocket.models import Feed

from stream.feeds.adapter import (
    MAX_SOCKET_MESSAGE_BYTES,
    TIMEOUT_SECONDS,
    Adapter,
    Bar,
    Busy,
    Listener,
    NoHistory,
    Page,
    Refused,
    UnknownSymbol,
    in_thread,
)
from stream.feeds.settings import FeedSettings


class Massive(Adapter):
    variants = ("", "delayed")
    key_variables = (("MASSIVE_API_KEY", "POLYGON_API_KEY"),)
    page_minutes = 30 * 1440  # a request gives up to 50,000 bars
    requests_per_minute = 3000  # plans with a socket have no limit
    requests_at_once = 8

    def __init__(
        self, variant: str, symbols: Sequence[str], settings: FeedSettings, keys: Sequence[str]
    ) -> None:
        super().__init__(variant, symbols, settings, keys)
        self._client: Any = RESTClient(
            self._keys[0],
            read_timeout=TIMEOUT_SECONDS,
            base=settings.address(BASE),
            connection_pool_kw={"retries": False},  # its own retries lose the vendor's reason
        )

    def delay_minutes(self) -> int:
        return 15 if self.variant == "delayed" else 0

    async def history(self, symbols: Sequence[str], start: int, end: int, cursor: Any) -> Page:
        [symbol] = symbols
        span = 60_000 * (cursor or start), 60_000 * end - 1
        ask = partial(self._client.list_aggs, quote(symbol, safe=":"), 1, "minute", *span)
        try:
            response = await in_thread(partial(ask, adjusted=False, sort="asc", limit=50_000, raw=True))
        except BadResponse as error:
            raise _meaning(symbol, str(error)) from None
        answer = json.loads(response.data)
        if answer.get("status") == "ERROR":
            raise _meaning(symbol, json.dumps(answer))
        bars = [_bar(symbol, row["t"], row) for row in answer.get("results") or ()]
        return Page(bars, bars[-1].minute + 1 if bars and answer.get("next_url") else None)

    async def listen(self, symbols: Sequence[str], listener: Listener) -> None:
        host = (Feed.Delayed if self.variant == "delayed" else Feed.RealTime).value
        scheme, _, address = self.settings.address(f"wss://{host}").partition("://")
        messages = _Messages(listener, delayed=self.variant == "delayed")
        client = WebSocketClient(
            self._keys[0],
            feed=address,
            secure=scheme == "wss",
            raw=True,
            subscriptions=[f"AM.{symbol}" for symbol in symbols],
            max_reconnects=0,
            custom_json=messages,
        )
        try:
            await client.connect(
                messages.take, max_size=MAX_SOCKET_MESSAGE_BYTES, logger=_NoRetries(__name__, logging.ERROR)
            )
        finally:
            if client.websocket:
                await asyncio.shield(client.close())


class _NoRetries(logging.Logger):
    """The client retries a connection for ever, and tells only its socket's logger why it failed."""

    def info(self, msg: object, *args: object, **options: Any) -> None:
        if str(msg).startswith("connect failed"):
            raise ConnectionError(args[-1])


class _Messages:
    """Also the client's JSON module: only so does it show the statuses of its handshake."""

    dumps = staticmethod(json.dumps)

    def __init__(self, listener: Listener, *, delayed: bool) -> None:
        self._listener = listener
        self._hint = "" if delayed else ". For a plan with delayed data, use --feed massive:delayed"

    def loads(self, message: str | bytes) -> list[dict[str, Any]]:
        items: list[dict[str, Any]] = json.loads(message)
        for item in items:
            status, reason = item.get("status"), item.get("message", "")
            if status == "success":
                self._listener.subscribed()
            elif status == "max_connections":
                raise Busy(reason)
            elif status == "auth_failed":
                raise Refused(reason)
            elif status == "error" and ("not authorized" in reason or "access" in reason):
                raise Refused(reason.rstrip(".") + self._hint)
            elif status not in (None, "connected", "auth_success"):
                raise ConnectionError(reason)
        return items

    async def take(self, message: Any) -> None:
        bars = [_bar(item["sym"], item["s"], item) for item in self.loads(message) if item["ev"] == "AM"]
        self._listener.hear(bars, finished=True)


def _meaning(symbol: str, body: str) -> Exception:
    """The client gives only the body of a refusal."""
    try:
        answer = json.loads(body)
        status, reason = answer.get("status"), str(answer.get("error") or answer["message"])
    except (ValueError, KeyError, AttributeError):
        return ConnectionError(body)
    if "requests per minute" in reason:
        return Busy(reason)
    if "timeframe" in reason:
        return NoHistory(reason)
    if status == "NOT_AUTHORIZED" or "API Key" in reason:
        return Refused(reason)
    if status == "NOT_FOUND" or "ticker" in reason.lower():
        return UnknownSymbol(symbol, reason)
    return ConnectionError(reason)


def _bar(symbol: str, milliseconds: int, row: dict[str, Any]) -> Bar:
    return Bar(symbol, milliseconds // 60_000, *map(row.get, "ohlcv"))
