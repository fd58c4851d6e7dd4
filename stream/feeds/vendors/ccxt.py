"""Crypto exchanges, through ccxt: public candles, which need no key."""

import asyncio
import difflib
import re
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

_NOT_FROM_HERE = re.compile(r"\b451\b|\b403\b.*\b(country|region|jurisdiction|location)", re.I)
_REWATCH_SECONDS = 60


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
        self._without_limit: set[str] = set()  # the markets for which a limit would override the time range
        self._lacking: dict[str, range] = {}  # by market: the minutes that it was found not to have

    def calendar(self) -> str:
        return "24/7"

    async def history(self, symbols: Sequence[str], start: int, end: int, cursor: Any) -> Page:
        [symbol], since = symbols, cursor or start
        if since in (lacking := self._lacking.get(symbol, ())) and end - 1 in lacking:
            return Page([])
        bars = await self._candles(symbol, since, None if symbol in self._without_limit else end - since)
        if bars and since < bars[0].minute and end <= bars[-1].minute and symbol not in self._without_limit:
            # These are later than was asked for. Either there are no earlier ones, as on Kraken, or the
            # exchange ignores the range when it is given a limit, as HTX does.
            unlimited = await self._candles(symbol, since, None)
            if unlimited and unlimited[0].minute < bars[0].minute:
                self._without_limit.add(symbol)
                bars = unlimited
            elif unlimited:
                self._lacking[symbol] = range(since, bars[0].minute)
        # An exchange may give fewer than it was asked for, and not say so.
        return Page(bars, bars[-1].minute + 1 if bars and since <= bars[-1].minute < end - 1 else None)

    async def _candles(self, symbol: str, since: int, limit: int | None) -> list[Bar]:
        with self._plain_errors():
            await self._client.load_markets()
            try:
                candles = await self._client.fetch_ohlcv(symbol, "1m", 60_000 * since, limit, {})
            except errors.BadSymbol as error:
                raise UnknownSymbol(symbol, str(error)) from None
            except errors.BadRequest as error:
                raise NoHistory(str(error)) from None
        return [_bar(symbol, candle) for candle in candles]

    async def listen(self, symbols: Sequence[str], listener: Listener) -> None:
        with self._plain_errors():
            await self._client.load_markets()
            if not self._client.has.get("watchOHLCV"):
                listener.poll(symbols)
                symbols = []
            self._client.ohlcvs = {}
            watchers = [asyncio.create_task(self._watch(symbol, listener)) for symbol in symbols]
            watching = asyncio.gather(*watchers)
            try:
                # ccxt does not pass on the exchange's confirmation, so an open socket stands for it.
                while not (watching.done() or any(s.isConnected for s in self._client.clients.values())):
                    await asyncio.wait([watching], timeout=0.05)
                if watching.done():
                    watching.result()
                listener.subscribed()
                await watching
                await asyncio.Future()
            finally:
                for watcher in watchers:
                    watcher.cancel()
                watching.add_done_callback(lambda done: done.cancelled() or done.exception())
                await asyncio.shield(self._client.close_ws_clients())

    async def close(self) -> None:
        # A request that still waits its turn would open a new session, which nobody closes.
        session, self._client.own_session = self._client.session, False
        await self._client.close()
        if session is not None:
            await session.close()

    async def _watch(self, symbol: str, listener: Listener) -> None:
        """ccxt drops the exchange's mark on a finished candle, and repeats candles that have not changed."""
        try:
            market = self._client.market(symbol)  # the socket needs ccxt's name, not the exchange's
        except errors.BadSymbol:  # asking for its history names it
            return listener.poll([symbol])
        before: list[Bar] = []
        troubled = False
        while True:
            try:
                candles = await self._client.watch_ohlcv(market["symbol"], "1m", params={})
            except errors.ExchangeError as error:
                # ccxt may pass one market's refusal to every market of the socket, and those go on.
                named = self._client.markets_by_id.keys() & re.split(r"[\s,:;'\"]+", str(error))
                if market["id"] in named or (troubled and not named):
                    listener.poll([symbol], str(error))
                    await asyncio.sleep(_REWATCH_SECONDS)
                troubled = True
                await asyncio.sleep(0)
                continue
            bars = [_bar(symbol, candle) for candle in candles]
            listener.hear([bar for bar in bars if bar not in before], finished=False)
            before, troubled = bars, False

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except errors.BaseError as error:
            refused = isinstance(error, errors.AuthenticationError | errors.RestrictedLocation)
            # Bybit sends 403 both to a blocked country and for too many requests.
            if refused or _NOT_FROM_HERE.search(self.words(error)):
                raise Refused(str(error)) from None
            if isinstance(error, errors.RateLimitExceeded | errors.DDoSProtection):
                headers = self._client.last_response_headers or {}
                raise Busy(str(error), headers.get("Retry-After")) from None
            raise

    def _addresses(self, urls: Any) -> Any:
        if isinstance(urls, dict):
            return {name: self._addresses(url) for name, url in urls.items()}
        return self.settings.address(urls) if isinstance(urls, str) and "://" in urls else urls


def _bar(symbol: str, candle: list[Any]) -> Bar:
    """Some exchanges' numbers come as text."""
    return Bar(symbol, int(candle[0]) // 60_000, *(None if n is None else float(n) for n in candle[1:6]))
