"""Keeps a feed whole: backfills, joins history to the socket, notices silence, reconnects and fills gaps.

Time moves on only when a minute is complete: every ticker has sent its finished bar, or the grace has
passed and the vendor's history has been asked about the others. An outage therefore closes no interval,
and what comes out is what an unbroken connection would have brought.
"""

import asyncio
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any

from stream.bars import BarBatch, HaltNotice, Reading
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from stream.feeds.adapter import Adapter, Bar, Busy, Refused
from stream.feeds.handover import Earlier, Handover, Past
from stream.feeds.history.backfill import Backfill
from stream.feeds.history.requests import MAX_WAIT_SECONDS, Clock, History, back_off
from stream.feeds.history.shortfall import listed
from stream.feeds.minutes import MEMORY_MINUTES, Minutes, reading_of
from stream.feeds.report import Report
from stream.feeds.silence import Silence
from stream.feeds.standstill import Standstill

CONNECT_SECONDS = 60
SUSPECT_REQUESTS = 25  # a minute, about tickers that the socket is silent on
CHECK_SECONDS = 20  # for all of those
STEADY_SECONDS = 120  # a connection that has lasted so long starts the back-off anew
_LOOK_SECONDS = 0.1
_NEVER = 2**40


class Supervisor:
    def __init__(
        self,
        adapter: Adapter,
        calendar: Calendar,
        out: Handover,
        *,
        resume: int | None = None,
        newcomers: Sequence[str] = (),
        grace_seconds: int = 10,
    ) -> None:
        """`resume` is the first minute that an earlier run may not have finished; it lacked `newcomers`."""
        self._adapter, self._calendar, self._out, self._clock = adapter, calendar, out, Clock()
        settings = adapter.settings
        delay = settings.feed_delay_minutes
        self._delay_seconds = 60 * (adapter.delay_minutes() if delay is None else delay)
        self._grace = grace_seconds
        # Vendors need a few seconds to send a bar, and the next minute's must not wait for this one's.
        self._patience = min(max(grace_seconds, 5), 30)
        self._names = tuple(adapter.symbols)
        self._codes = {symbol: code for code, symbol in enumerate(self._names)}
        self._report = Report(settings.feed or "", out.put)
        self._history = History(adapter, self._clock, self._rate_limited, self._unknown, self._failing)
        self._silence = Silence(self._names)
        self._first_start, self._newcomers = resume is None, list(newcomers)
        self._backfill = backfill = Backfill(adapter, calendar, self._history, self._report, self._clock)
        self._minutes = Minutes(backfill.start(self._now()) if resume is None else backfill.offered(resume))
        self._symbols = list(self._names)
        self._polled: set[str] = set()
        self._subscribed = asyncio.Event()
        self._live_since: float | None = None
        self._was_live = False
        self._standstill = Standstill(calendar, self._minutes, self._history, self._report)
        self._outage, self._down = "", "reconnecting"  # why there is no socket, and the state that it means
        self._polling = False  # whether history has stood in for it since
        self._poll_from = 0  # once history has failed, it is left alone until this minute
        self._budget = SUSPECT_REQUESTS * adapter.symbols_per_request

    async def run(self) -> None:
        """Until cancelled. Raises InputError if the vendor will not serve us from the start."""
        failures = 0
        self._out.put(self._report.status)
        try:
            while True:
                try:
                    await self._connection()
                except InputError:
                    raise
                except Exception as error:
                    if self._live_since is not None and self._now() - self._live_since >= STEADY_SECONDS:
                        failures = 0
                        self._report.recovered()
                    await self._poll_until(self._clock.sleep(self._failed(error, failures)))
                    failures += 1
                    self._report.update(reconnects=self._report.status.reconnects + 1)
        finally:
            await self._adapter.close()

    def subscribed(self) -> None:
        self._subscribed.set()

    def hear(self, bars: Sequence[Bar], *, finished: bool) -> None:
        bars = [bar for bar in bars if bar.symbol in self._codes]
        self._silence.heard(bar.symbol for bar in bars)
        if self._polled:
            self._polled.difference_update(bar.symbol for bar in bars)
        if bars and 60 * bars[-1].minute > self._now() + 60:
            self._report.warn(
                "Bars come ahead of their time, and wait for it. Is this machine's clock right?"
            )
        self._send(self._minutes.hear(bars, finished=finished))

    def halted(self, notices: Sequence[HaltNotice]) -> None:
        if watched := [notice for notice in notices if notice.symbol in self._codes]:
            self._out.put(Reading(BarBatch.empty(), halts=watched))

    def poll(self, symbols: Sequence[str], reason: str | None = None) -> None:
        self._polled.update(symbols)
        if reason:
            self._report.warn(
                f"{listed(symbols)} cannot be streamed ({self._adapter.words(reason)}), "
                "and will be asked for once a minute."
            )

    def _failed(self, error: Exception, failures: int) -> float:
        """Says what went wrong, and gives the seconds until the next try."""
        reason = self._adapter.words(error)
        if isinstance(error, Refused):
            if not self._was_live:
                raise InputError(f"{self._report.status.name} refused the connection: {reason}.") from None
            state, detail, wait = "failed", f"Refused: {reason}.", back_off(0, 300, 300)
        elif isinstance(error, Busy):
            state, detail = "reconnecting", f"Turned away: {reason}."
            wait = max(back_off(failures, 15, 300), min(error.seconds, MAX_WAIT_SECONDS))
        else:
            state, detail, wait = "reconnecting", f"No connection: {reason}.", back_off(failures, 1, 60)
        self._outage, self._down = detail, state
        self._show_outage()
        self._report.warn(f"{detail} Trying again; what is missed will be fetched.", passing=True)
        return wait

    def _show_outage(self) -> None:
        """A feed that is whole is live, by whatever way its bars come. A refusal needs a person."""
        if self._polling and self._down != "failed":
            detail = f"{self._outage} Asking for bars once a minute meanwhile."
            self._report.update(state="live", detail=detail, progress=None)
        else:
            self._report.update(state=self._down, detail=self._outage, progress=None)

    async def _poll_until(self, waiting: Coroutine[Any, Any, object]) -> None:
        """While there is no socket, history stands in for it."""
        task = asyncio.create_task(waiting)
        try:
            while not (await asyncio.wait([task], timeout=_LOOK_SECONDS))[0]:
                if self._outage and self._due() >= self._poll_from:
                    await self._poll()
        finally:
            task.cancel()

    async def _poll(self) -> None:
        answers = self._history.answers
        with suppress(Exception):  # the outage has been told, and the next try tells what is left of it
            await self._step(whole_from=_NEVER)
            self._polling |= self._history.answers > answers
        self._show_outage()

    async def _connection(self) -> None:
        """Ends only by raising. The socket opens before history is fetched, so no bar falls between."""
        self._live_since, self._symbols, self._polled = None, list(self._names), set()
        self._history.unknown.clear()  # a vendor may disown a ticker by mistake
        self._subscribed.clear()
        await self._fetch_newcomers()
        socket = asyncio.create_task(self._adapter.listen(self._names, self))
        ready = asyncio.create_task(self._subscribed.wait())
        try:
            await self._poll_until(
                asyncio.wait([socket, ready], timeout=CONNECT_SECONDS, return_when=asyncio.FIRST_COMPLETED)
            )
            if not (socket.done() or ready.done()):
                raise TimeoutError(f"no answer in {CONNECT_SECONDS} seconds")
            whole_from = int(self._now()) // 60 + 1  # the first minute that the socket hears all of
            while not socket.done():
                await self._step(whole_from)
                self._show_live()
                await asyncio.wait([socket], timeout=_LOOK_SECONDS)
            error = None if socket.cancelled() else socket.exception()
            raise error or ConnectionError("the vendor hung up")
        finally:
            ready.cancel()
            socket.cancel()
            await asyncio.gather(socket, return_exceptions=True)
            self._minutes.forget_forming()

    def _show_live(self) -> None:
        if self._live_since is None:
            self._live_since = self._now()
        self._was_live, self._outage, self._polling = True, "", False
        self._report.update(state="live", detail="", progress=None)

    def _due(self) -> int:
        """The minutes before this one have had their grace."""
        return int(self._now() - self._patience) // 60

    async def _step(self, whole_from: int) -> None:
        """Completes what is due, and then lets time pass."""
        minutes = self._minutes
        try:
            await self._fetch_newcomers()
            while not await self._standstill.lasts(self._symbols[: self._budget], due := self._due()):
                if due > minutes.current + 1:
                    await self._catch_up(due)
                    continue
                if not minutes.lacking(self._symbols) and self._now() >= 60 * (minutes.current + 1):
                    self._send(minutes.complete(minutes.current + 1))
                elif due > minutes.current:
                    await self._end_minute(trusted=minutes.current >= whole_from)
                break
        except Exception:
            self._polling, self._poll_from = False, self._due() + 1
            raise
        # Never so late that the grace of the current minute would be over.
        self._out.tick(min(self._now(), 60 * (minutes.current + 1) + min(self._grace, 29) - 1))
        self._first_start = False

    async def _end_minute(self, *, trusted: bool) -> None:
        """The grace is over. Ask history about the tickers that the socket has not finished."""
        minutes, minute = self._minutes, self._minutes.current
        if not (self._calendar.is_open(minute) or self._calendar.is_open(minute - 1)):
            # After a close, only the tickers that run late have more to give.
            recently_open = any(map(self._calendar.is_open, range(minute - MEMORY_MINUTES, minute)))
            late = sorted(minutes.running_late) if recently_open else []
            fetched = await self._fetch_if_quick(late) if late else []
            self._send(minutes.complete(minute + 1, minutes.without_forming(fetched)))
            return
        lacking = minutes.lacking(self._symbols)
        silent = set(lacking) - self._polled if trusted else set()
        unasked = silent.difference(self._silence.suspects(silent, self._budget))
        socket_works = trusted and len(lacking) < len(self._symbols)
        fetch = self._fetch_if_quick if socket_works else self._fetch
        fetched = await fetch([symbol for symbol in lacking if symbol not in unasked])
        if minutes.missed(fetched, silent):
            fetched += await self._fetch(sorted(unasked))
        missed = minutes.missed(fetched, silent)
        if all(bar.minute < minute for bar in fetched) and await self._standstill.begins(self._symbols):
            return
        self._send(minutes.complete(minute + 1, minutes.without_forming(fetched)))
        if mute := self._silence.mute(missed):
            raise ConnectionError(f"the socket went mute on {listed(mute)}")

    async def _catch_up(self, end: int) -> None:
        """Fetch every ticker up to `end`: at the first start, or after an outage or a sleep."""
        minutes = self._minutes
        if (offered := self._backfill.offered(minutes.current)) > minutes.current:
            self._send(minutes.complete(offered))
        if self._first_start:
            self._out.put(Past(end))
        # A poll of many tickers that takes over a minute is slow, but still live.
        shown = self._live_since is None or end - minutes.current > 5
        start = minutes.doubtful_from(self._symbols)
        async for last, bars in self._backfill.stretches(
            self._symbols, start, end, new=self._first_start, shown=shown
        ):
            self._require_symbols()
            self._send(minutes.complete(max(last, minutes.current), bars))
            await self._out.room()

    async def _fetch_newcomers(self) -> None:
        """Their history must reach the engine before any of their live bars."""
        if self._newcomers:
            self._out.put(Past(int(self._now()) // 60, self._newcomers))
            start, end = self._backfill.start(self._now()), self._minutes.current
            stretches = self._backfill.stretches(self._newcomers, min(start, end), end, new=True)
            self._out.put(Earlier([self._reading(bars) async for _, bars in stretches if bars]))
            self._newcomers = []

    async def _fetch(self, symbols: list[str]) -> list[Bar]:
        """Up to the end of the current minute."""
        bars = await self._history.fetch(
            symbols, self._minutes.doubtful_from(symbols), self._minutes.current + 1
        )
        self._require_symbols()
        return bars

    async def _fetch_if_quick(self, symbols: list[str]) -> list[Bar]:
        """Trouble with history must not hold up the tickers that the socket does bring."""
        try:
            return await asyncio.wait_for(self._fetch(symbols), CHECK_SECONDS)
        except Exception as error:
            self._report.warn(
                f"Cannot ask history about the silent tickers: {self._adapter.words(error)}.",
                passing=True,
            )
            return []

    def _send(self, bars: list[Bar]) -> None:
        if bars:
            if self._report.status.refused:
                self._report.accept([bar.symbol for bar in bars])
            self._out.put(self._reading(bars))

    def _reading(self, bars: list[Bar]) -> Reading:
        return reading_of(bars, self._codes, self._names, self._report.status.name)

    def _rate_limited(self, reason: str) -> None:
        detail = f"Waiting out the vendor's limit on requests: {reason}."
        self._report.update(state="backfilling", detail=detail)
        self._report.warn(detail, passing=True)

    def _unknown(self, symbol: str, reason: str) -> None:
        self._symbols = [other for other in self._symbols if other != symbol]
        self._report.refuse([symbol], reason)
        self._report.warn(f"Left out {symbol}: {reason}.")

    def _failing(self, symbol: str, reason: str) -> None:
        self._report.refuse([symbol], reason)
        self._report.warn(
            f"The vendor fails on {symbol} ({reason}). It is asked again each minute, and the others go on."
        )

    def _require_symbols(self) -> None:
        if not self._symbols:
            raise Refused("it knows none of the tickers in --watch")

    def _now(self) -> float:
        """The vendor's time, which lags on a delayed feed."""
        return self._clock.now() - self._delay_seconds
