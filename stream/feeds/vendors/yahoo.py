"""Yahoo Finance, through yfinance. It has no stream of bars, so each ticker is asked for once a minute."""

import asyncio
import logging
import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import yfinance
from curl_cffi.requests import Session
from yfinance.data import YfData
from yfinance.exceptions import YFPricesMissingError, YFRateLimitError

from stream.errors import InputError
from stream.feeds.adapter import (
    TIMEOUT_SECONDS,
    Adapter,
    Bar,
    Busy,
    Listener,
    NoHistory,
    Page,
    UnknownSymbol,
    in_thread,
)
from stream.feeds.settings import FeedSettings

# By the suffix of Yahoo's ticker.
_CALENDARS = {
    "AS": "XAMS", "AX": "XASX", "BO": "XBOM", "BR": "XBRU", "CO": "XCSE", "DE": "XETR", "F": "XFRA",
    "HE": "XHEL", "HK": "XHKG", "JK": "XIDX", "JO": "XJSE", "KQ": "XKRX", "KS": "XKRX", "L": "XLON",
    "LS": "XLIS", "MC": "XMAD", "MI": "XMIL", "MX": "XMEX", "NS": "XBOM", "NZ": "XNZE", "OL": "XOSL",
    "PA": "XPAR", "SA": "BVMF", "SI": "XSES", "SS": "XSHG", "ST": "XSTO", "SW": "XSWX", "SZ": "XSHG",
    "T": "XTKS", "TO": "XTSE", "TW": "XTAI", "V": "XTSE", "VI": "XWBO", "WA": "XWAR",
}  # fmt: skip
# A coin and its currency. A share's class is shorter, but for some preferred shares and warrants.
_COIN = re.compile(r"[^.^=]+-(?!(PR|WT|WS)[A-Z]$)[A-Z]{3,4}")
_REAL_TIME = ("XNYS", "FX", "24/7")


class Yahoo(Adapter):
    page_minutes = 7 * 1440
    history_days = 30
    requests_per_minute = 120  # Yahoo publishes no limit
    requests_at_once = 1

    def __init__(
        self, variant: str, symbols: Sequence[str], settings: FeedSettings, keys: Sequence[str]
    ) -> None:
        super().__init__(variant, symbols, settings, keys)
        yfinance.config.debug.hide_exceptions = False
        logging.getLogger("yfinance").setLevel(logging.CRITICAL)  # each would be said twice
        self._session = _Session(settings)
        self._tickers: dict[str, Any] = {}  # those that Yahoo has answered for

    def calendar(self) -> str:
        examples = {_calendar_of(symbol): symbol for symbol in reversed(self.symbols)}
        if len(examples) == 1 and (name := next(iter(examples))):
            return name
        markets = ", ".join(f"{symbol} in {name or 'an unknown one'}" for name, symbol in examples.items())
        raise InputError(
            f"Cannot choose the trading hours from the tickers' markets ({markets}). "
            "Watch each market in a store of its own, or give --calendar."
        )

    def delay_minutes(self) -> int:
        """Most other markets come 10 to 20 minutes late, and the answers do not say so."""
        return 0 if all(_calendar_of(symbol) in _REAL_TIME for symbol in self.symbols) else 20

    async def history(self, symbols: Sequence[str], start: int, end: int, cursor: Any) -> Page:
        [symbol] = symbols
        return Page(await in_thread(partial(self._fetch, symbol, start, end)))

    async def listen(self, symbols: Sequence[str], listener: Listener) -> None:
        listener.poll(symbols)
        listener.subscribed()
        await asyncio.Future()

    def _fetch(self, symbol: str, start: int, end: int) -> list[Bar]:
        YfData.cache_get.cache_clear()  # or a page that came empty would stay so
        self._session.charts.last = None
        try:
            ticker = self._tickers.get(symbol) or yfinance.Ticker(symbol, self._session)
            frame = ticker.history(
                interval="1m",
                start=60 * start,
                end=60 * end,
                prepost=True,
                auto_adjust=False,
                timeout=TIMEOUT_SECONDS,
            )
        except YFRateLimitError as error:
            raise Busy(str(error)) from None
        except Exception as error:
            if trouble := self._meaning(symbol, error):
                raise trouble from None
            return []
        self._tickers[symbol] = ticker
        frame = frame[["Open", "High", "Low", "Close", "Volume"]].dropna(subset="Close")  # no trade then
        minutes = frame.index.to_numpy("datetime64[m]").astype(int).tolist()
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return [Bar(symbol, minute, *row) for minute, row in zip(minutes, rows, strict=True)]

    def _meaning(self, symbol: str, error: Exception) -> Exception | None:
        """None if there were no trades. yfinance raises the same for that and for a server's failure."""
        if (answer := self._session.charts.last) is None:
            return error
        status, chart, reason = answer.status_code, None, f"HTTP {answer.status_code}"
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            body = answer.json()
            chart = body.get("chart")
            reason = (chart or body["finance"])["error"]["description"] or reason
        if status == 200 and chart and not chart.get("error"):
            return None if isinstance(error, YFPricesMissingError) else error
        if status in (400, 422) and chart:
            return NoHistory(reason)
        if status in (400, 404) and symbol not in self._tickers:
            return UnknownSymbol(symbol, reason)
        return ConnectionError(reason)


class _Session(Session):
    """Sends yfinance's requests by way of --feed-url, and keeps each thread's last answer about a chart."""

    def __init__(self, settings: FeedSettings) -> None:
        super().__init__(impersonate="chrome")
        self._address, self.charts = settings.address, threading.local()

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
        if "/chart/" not in url:
            return super().request(method, self._address(url), *args, **options)
        self.charts.last = None  # if this one gets no answer, an earlier one must not stand for it
        self.charts.last = super().request(method, self._address(url), *args, **options)
        return self.charts.last


def _calendar_of(symbol: str) -> str | None:
    """
    >>> [_calendar_of(s) for s in ("BRK-B", "7203.T", "BTC-CAD", "EURUSD=X", "ES=F", "A.XYZ")]
    ['XNYS', 'XTKS', '24/7', 'FX', 'CMES', None]
    """
    if _COIN.fullmatch(symbol):
        return "24/7"
    if "=" in symbol:
        return {"X": "FX", "F": "CMES"}.get(symbol.rpartition("=")[2])
    if symbol.startswith("^"):  # an index's name does not tell its country
        return "XNYS" if symbol in ("^GSPC", "^SPX", "^DJI", "^IXIC", "^NDX", "^RUT", "^VIX") else None
    return _CALENDARS.get(symbol.rpartition(".")[2]) if "." in symbol else "XNYS"
