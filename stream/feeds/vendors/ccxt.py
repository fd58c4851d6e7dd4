"""Crypto exchanges, through ccxt: public candles, which need no key."""

import asyncio
import difflib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import ccxt.async_support
import ccxt.pro
from ccxt.base import errors

from stream.errors import InputError
from stream.feeds.adapter import (
    TIMEOUT_SECONDS,
    Adapter,
    Bar,
    Busy,
    Listener,
    NoHistory,
    Page,
    Refused,
    UnknownSymbol,
)
from stream.feeds.settings import FeedSettings


class Exchange(Adapter):
    variants = None

    def __init__(
        self, variant: str, symbols: Sequence[str], settings: FeedSettings, keys: Sequence[str]
    ) -> None:
        super().__init__(variant, symbols, settings, keys)
        if variant not in ccxt.async_support.exchanges:
            near = difflib.get_close_matches(variant, ccxt.async_support.exchanges, 3) or ["binance"]
            raise InputError(f"ccxt has no exchange {variant!r}. Try --feed ccxt:{' or ccxt:'.join(near)}.")
        kind = getattr(ccxt.pro if variant in ccxt.pro.exchanges else ccxt.async_support, variant)
        # Its "new updates" are the last so many candles, which is wrong when an earlier one is revised.
        options = {"newUpdates": False, "timeout": 1000 * TIMEOUT_SECONDS, "options": {"OHLCVLimit": 5}}
        self._client = client = kind(options)
        if not client.has.get("fetchOHLCV") or "1m" not in (client.timeframes or ()):
            raise InputError(f"ccxt has no one-minute candles for {variant}.")
        client.urls["api"] = self._addresses(client.urls["api"])
        limits = ((client.features or {}).get("spot") or {}).get("fetchOHLCV") or {}
        self.page_minutes = limits.get("limit") or 200

    def calendar(self) -> str:
        return "24/7"

    async def history(self, symbols: Sequence[str], start: int, end: int, cursor: Any) -> Page:
        [symbol], since = symbols, cursor or start
        with self._plain_errors():
            await self._client.load_markets()
            try:
                candles = await self._client.fetch_ohlcv(symbol, "1m", 60_000 * since, end - since, {})
            except errors.BadSymbol as error:
                raise UnknownSymbol(symbol, str(error)) from None
            except errors.BadRequest as error:
                raise NoHistory(str(error)) from None
        bars = [_bar(symbol, candle) for candle in candles]
        # An exchange may give fewer than it was asked for, and not say so.
        return Page(bars, bars[-1].minute + 1 if bars and since <= bars[-1].minute < end - 1 else None)

    async def listen(self, symbols: Sequence[str], listener: Listener) -> None:
        with self._plain_errors():
            await self._client.load_markets()
            if not self._client.has.get("watchOHLCV"):
                listener.poll(symbols)
                symbols = []
            self._client.ohlcvs = {}
            watchers = [asyncio.create_task(self._watch(symbol, listener)) for symbol in symbols]
            listener.subscribed()  # ccxt does not pass on the exchange's confirmation
            try:
                await asyncio.gather(*watchers)
                await asyncio.Future()
            finally:
                for watcher in watchers:
                    watcher.cancel()
                await asyncio.shield(self._client.close_ws_clients())

    async def close(self) -> None:
        # A request that still waits its turn would open a new session, which nobody closes.
        session, self._client.own_session = self._client.session, False
        await self._client.close()
        if session is not None:
            await session.close()

    async def _watch(self, symbol: str, listener: Listener) -> None:
        """ccxt drops the exchange's mark on a finished candle, and repeats candles that have not changed."""
        before: list[Bar] = []
        while True:
            try:
                candles = await self._client.watch_ohlcv(symbol, "1m", params={})
            except errors.BadSymbol:  # asking for its history names it
                return listener.poll([symbol])
            except errors.ExchangeError as error:
                return listener.poll([symbol], str(error))
            bars = [_bar(symbol, candle) for candle in candles]
            listener.hear([bar for bar in bars if bar not in before], finished=False)
            before = bars

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (errors.RateLimitExceeded, errors.DDoSProtection) as error:
            raise Busy(str(error), (self._client.last_response_headers or {}).get("Retry-After")) from None
        except errors.BaseError as error:
            # HTTP 451: not from this country.
            if isinstance(error, errors.AuthenticationError | errors.RestrictedLocation) or " 451 " in str(
                error
            ):
                raise Refused(str(error)) from None
            raise

    def _addresses(self, urls: Any) -> Any:
        if isinstance(urls, dict):
            return {name: self._addresses(url) for name, url in urls.items()}
        return self.settings.address(urls) if isinstance(urls, str) and "://" in urls else urls


def _bar(symbol: str, candle: list[Any]) -> Bar:
    return Bar(symbol, int(candle[0]) // 60_000, *candle[1:6])
