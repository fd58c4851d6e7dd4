"""Asks a vendor for past bars: in pages, at its pace, and waiting out its refusals."""

import asyncio
import random
import time
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from stream.feeds.adapter import Adapter, Bar, Busy, NoHistory, Page, Refused, UnknownSymbol

MAX_WAIT_SECONDS = 3600
_RETRY_EMPTY_MINUTES = 60
_RETRIES = 4  # of a request that fails while other tickers' succeed
_WITNESSES = 3  # other tickers that are asked for, to tell a ticker's trouble from the vendor's


class Clock:
    """The time of day. A test passes one that it can move."""

    def now(self) -> float:
        return time.time()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


def back_off(failures: int, first: float, longest: float) -> float:
    """Seconds to wait: doubling, with jitter so that many monitors do not come back at once."""
    return min(first * 2.0 ** min(failures, 20), longest) * random.uniform(1, 1.5)


class History:
    def __init__(
        self,
        adapter: Adapter,
        clock: Clock,
        waiting: Callable[[str], None],
        unknown: Callable[[str, str], None],
        failing: Callable[[str, str], None],
    ) -> None:
        """`waiting` is told why nothing moves, `unknown` of each ticker that the vendor refuses, and
        `failing` of each whose requests fail while the others' succeed.
        """
        self._tell_failing = failing
        self._adapter, self._clock, self._waiting, self._unknown = adapter, clock, waiting, unknown
        self._turn = asyncio.Lock()
        self._at_once = asyncio.Semaphore(adapter.requests_at_once)
        self._pause: asyncio.Task[None] | None = None  # it outlives a request that is given up
        self._had_bars: set[str] = set()
        self._failing: set[str] = set()  # still asked for, but only once each time
        self.unknown: set[str] = set()  # not asked for again
        self.excuses: dict[str, str] = {}  # by ticker: what the vendor said of a stretch that it did not give
        self.answers = 0

    async def fetch(self, symbols: Sequence[str], start: int, end: int) -> list[Bar]:
        """Every bar that the vendor has from `start` to before `end`, a stretch that fits one request."""
        symbols = [symbol for symbol in symbols if symbol not in self.unknown]
        size = self._adapter.symbols_per_request
        groups = [list(symbols[i : i + size]) for i in range(0, len(symbols), size)]
        tasks = [asyncio.create_task(self._group(group, start, end)) for group in groups]
        try:
            return [bar for bars in await asyncio.gather(*tasks) for bar in bars]
        finally:
            for task in tasks:
                task.cancel()

    async def _group(self, symbols: list[str], start: int, end: int) -> list[Bar]:
        async with self._at_once:
            bars = await self._persistently(symbols, start, end)
            if not bars and end - start >= _RETRY_EMPTY_MINUTES and not self._had_bars.isdisjoint(symbols):
                await self._clock.sleep(1)  # a vendor under load may answer with an empty page
                bars = await self._persistently(symbols, start, end)
        self._had_bars.difference_update(symbols)
        self._had_bars.update(bar.symbol for bar in bars)
        return bars

    async def _persistently(self, symbols: list[str], start: int, end: int) -> list[Bar]:
        """One ticker's trouble must not stop the others. The vendor's own is raised, so that time waits."""
        for failures in count():
            try:
                bars = await self._pages(symbols, start, end)
            except Refused:
                raise
            except Exception as error:
                if len(symbols) != 1 or not await self._others_answer(symbols[0], end):
                    raise
                [symbol], reason = symbols, self._adapter.words(error)
                if failures == _RETRIES or symbol in self._failing:
                    self._failing.add(symbol)
                    self.excuses[symbol] = reason
                    self._tell_failing(symbol, reason)
                    return []
                await self._clock.sleep(back_off(failures, 1, 8))
            else:
                break
        self._failing.difference_update(symbols)
        return bars

    async def _others_answer(self, symbol: str, end: int) -> bool:
        others = (s for s in self._adapter.symbols if s != symbol and s not in self.unknown)
        likeliest = sorted(others, key=lambda s: (s in self._failing, s not in self._had_bars))
        for other in likeliest[:_WITNESSES]:
            try:
                await self._request([other], end - 1, end, None)
            except NoHistory:
                pass
            except Exception:
                continue
            return True
        return False

    async def _pages(self, symbols: list[str], start: int, end: int) -> list[Bar]:
        bars: list[Bar] = []
        cursor = None
        while symbols:
            try:
                page = await self._request(symbols, start, end, cursor)
            except UnknownSymbol as error:
                symbols.remove(error.symbol)
                self.unknown.add(error.symbol)
                self._unknown(error.symbol, self._adapter.words(error))
                cursor = None
                continue
            except NoHistory as error:
                self.excuses |= dict.fromkeys(symbols, self._adapter.words(error))
                break
            wanted = set(symbols)
            bars += [bar for bar in page.bars if start <= bar.minute < end and bar.symbol in wanted]
            if page.cursor in (None, cursor):
                break
            cursor = page.cursor
        return bars

    async def _request(self, symbols: list[str], start: int, end: int, cursor: Any) -> Page:
        refusals = 0
        while True:
            async with self._turn:  # one request's refusal holds back all of them
                while self._pause and not self._pause.done():
                    await asyncio.shield(self._pause)
                if self._adapter.requests_per_minute:
                    await self._clock.sleep(60 / self._adapter.requests_per_minute)
            try:
                page = await self._adapter.history(symbols, start, end, cursor)
                self.answers += 1
                return page
            except Busy as error:
                if self._pause is None or self._pause.done():
                    seconds = max(min(error.seconds, MAX_WAIT_SECONDS), back_off(refusals, 5, 120))
                    self._pause = asyncio.create_task(self._clock.sleep(seconds))
                refusals += 1
                self._waiting(self._adapter.words(error))
