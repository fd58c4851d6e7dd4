"""Keeps a feed whole: backfills, joins history to the socket, notices silence, reconnects and fills gaps.

Time moves on only when a minute is complete: every ticker has sent its finished bar, or the grace has
passed and the vendor's history has been asked about the others. An outage therefore closes no interval,
and what comes out is what an unbroken connection would have brought.
"""

import asyncio
from collections.abc import Sequence
from operator import attrgetter

from stream.calendars.calendar import Calendar
from stream.errors import InputError
from stream.feeds.adapter import Adapter, Bar, Busy, Refused
from stream.feeds.handover import Earlier, Handover, Past
from stream.feeds.history import MAX_WAIT_SECONDS, Clock, History, back_off
from stream.feeds.minutes import MEMORY_MINUTES, Minutes, reading_of
from stream.feeds.report import Report
from stream.feeds.shortfall import Shortfall, listed
from stream.feeds.silence import Silence

CONNECT_SECONDS = 60
SUSPECT_REQUESTS = 25  # a minute, about tickers that the socket is silent on
STEADY_SECONDS = 120  # a connection that has lasted so long starts the back-off anew
_LOOK_SECONDS = 0.1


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
        self._history = History(adapter, self._clock, self._rate_limited, self._unknown)
        self._silence = Silence(self._names)
        self._first_start, self._newcomers = resume is None, list(newcomers)
        self._minutes = Minutes(self._backfill_start() if resume is None else self._offered(resume))
        self._symbols = list(self._names)
        self._polled: set[str] = set()
        self._subscribed = asyncio.Event()
        self._live_since: float | None = None
        self._was_live = False
        self._stalled_at = 0  # the end of the last minute for which history was found empty too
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
                    await self._clock.sleep(self._failed(error, failures))
                    failures += 1
                    self._report.update(reconnects=self._report.status.reconnects + 1)
        finally:
            await self._adapter.close()

    def subscribed(self) -> None:
        self._subscribed.set()

    def hear(self, bars: Sequence[Bar], *, finished: bool) -> None:
        bars = [bar for bar in bars if bar.symbol in self._codes]
        self._silence.heard(bar.symbol for bar in bars)
        if bars and 60 * bars[-1].minute > self._now() + 60:
            self._report.warn(
                "Bars come ahead of their time, and wait for it. Is this machine's clock right?"
            )
        self._send(self._minutes.hear(bars, finished=finished))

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
        self._report.update(state=state, detail=detail, progress=None)
        self._report.warn(f"{detail} Trying again; what is missed will be fetched.", passing=True)
        return wait

    async def _connection(self) -> None:
        """Ends only by raising. The socket opens before history is fetched, so no bar falls between."""
        self._live_since, self._symbols, self._polled = None, list(self._names), set()
        self._subscribed.clear()
        await self._fetch_newcomers()
        socket = asyncio.create_task(self._adapter.listen(self._names, self))
        ready = asyncio.create_task(self._subscribed.wait())
        try:
            if not (
                await asyncio.wait([socket, ready], timeout=CONNECT_SECONDS, return_when="FIRST_COMPLETED")
            )[0]:
                raise TimeoutError(f"no answer in {CONNECT_SECONDS} seconds")
            whole_from = int(self._now()) // 60 + 1  # the first minute that the socket hears all of
            while not socket.done():
                await self._step(whole_from)
                await asyncio.wait([socket], timeout=_LOOK_SECONDS)
            raise (None if socket.cancelled() else socket.exception()) or ConnectionError(
                "the vendor hung up"
            )
        finally:
            ready.cancel()
            socket.cancel()
            await asyncio.gather(socket, return_exceptions=True)
            self._minutes.forget_forming()

    async def _step(self, whole_from: int) -> None:
        minutes = self._minutes
        due = int(self._now() - self._patience) // 60  # the minutes before it have had their grace
        if await self._is_stalled(due):
            pass
        elif due > minutes.current + 1:
            await self._catch_up(due)
            return
        elif not minutes.lacking(self._symbols) and self._now() >= 60 * (minutes.current + 1):
            self._send(minutes.complete(minutes.current + 1))
        elif due > minutes.current:
            await self._end_minute(trusted=minutes.current >= whole_from)
        # Never so late that the grace of the current minute would be over.
        self._out.tick(min(self._now(), 60 * (minutes.current + 1) + min(self._grace, 29) - 1))
        if self._live_since is None:
            self._live_since = self._now()
        self._first_start, self._was_live = False, True
        self._report.update(state="live", detail="", progress=None)

    async def _end_minute(self, *, trusted: bool) -> None:
        """The grace is over. Ask history about the tickers that the socket has not finished."""
        minutes, minute = self._minutes, self._minutes.current
        if not (self._calendar.is_open(minute) or self._calendar.is_open(minute - 1)):
            self._send(minutes.complete(minute + 1))
            return
        lacking = minutes.lacking(self._symbols)
        silent = set(lacking) - self._polled if trusted else set()
        unasked = silent.difference(self._silence.suspects(silent, self._budget))
        fetched = await self._fetch([symbol for symbol in lacking if symbol not in unasked], minute + 1)
        # Some vendors make up a candle without volume for a minute without trades.
        missed = [
            bar.symbol
            for bar in fetched
            if bar.minute == minute
            and bar.volume
            and bar.symbol in silent
            and not minutes.was_heard(bar.symbol)
        ]
        if missed:
            fetched += await self._fetch(sorted(unasked), minute + 1)
        if (
            minutes.has_stopped()
            and self._calendar.is_open(minute)
            and all(b.minute < minute for b in fetched)
        ):
            self._stalled_at = minute + 1
            return
        self._send(minutes.complete(minute + 1, fetched))
        if mute := self._silence.mute(missed):
            raise ConnectionError(f"the socket went mute on {listed(mute)}")

    async def _is_stalled(self, due: int) -> bool:
        """When a steady market stops, in history too, time waits a while: the vendor may be at fault."""
        minutes = self._minutes
        waited = due - minutes.current
        if self._stalled_at <= minutes.current or not minutes.has_stopped():
            return False
        if waited > MEMORY_MINUTES or not self._calendar.is_open(max(due - 5, minutes.current)):
            return False
        if due > self._stalled_at:
            self._stalled_at = due
            if await self._history.fetch(self._symbols[: self._budget], minutes.current, due):
                self._stalled_at = 0
                return False
            if waited.bit_count() == 1:
                raise ConnectionError("no ticker has bars, though the market should be open")
        return True

    async def _catch_up(self, end: int) -> None:
        """Fetch every ticker up to `end`: at the first start, or after an outage or a sleep."""
        minutes = self._minutes
        if (offered := self._offered(minutes.current)) > minutes.current:
            self._send(minutes.complete(offered))
        start = minutes.current
        if self._first_start:
            self._out.put(Past(end))
        shortfall = Shortfall(self._calendar, start, end)
        for first, last in self._history.stretches(
            minutes.doubtful_from(self._symbols), end, len(self._symbols)
        ):
            # A poll of many tickers that takes over a minute is slow, but still live.
            if self._live_since is None or end - start > 5:
                self._progress(max(first - start, 0) / (end - start))
            fetched = await self._history.fetch(self._symbols, first, last)
            self._require_symbols()
            news = minutes.complete(max(last, minutes.current), fetched)
            shortfall.add(news)
            self._send(news)
            await self._out.room()
        self._name(shortfall, self._symbols, new=self._first_start)

    async def _fetch_newcomers(self) -> None:
        """Their history must reach the engine before any of their live bars."""
        if not self._newcomers:
            return
        self._out.put(Past(int(self._now()) // 60, self._newcomers))
        start, end = self._backfill_start(), self._minutes.current
        if start < end:
            shortfall, readings = Shortfall(self._calendar, start, end), []
            for first, last in self._history.stretches(start, end, len(self._newcomers)):
                self._progress((first - start) / (end - start))
                known = [symbol for symbol in self._newcomers if symbol in self._symbols]
                if bars := sorted(await self._history.fetch(known, first, last), key=attrgetter("minute")):
                    shortfall.add(bars)
                    readings.append(reading_of(bars, self._codes, self._names, self._report.status.name))
            self._out.put(Earlier(readings))
            self._name(shortfall, [symbol for symbol in self._newcomers if symbol in self._symbols], new=True)
        self._newcomers = []

    async def _fetch(self, symbols: list[str], end: int) -> list[Bar]:
        bars = await self._history.fetch(symbols, self._minutes.doubtful_from(symbols), end)
        self._require_symbols()
        return bars

    def _name(self, shortfall: Shortfall, symbols: list[str], *, new: bool) -> None:
        excuse = f" The vendor says: {self._history.excuse}." if self._history.excuse else ""
        self._history.excuse = ""
        if barren := shortfall.without_bars(symbols) if new else []:
            self._report.refuse(barren, "The vendor has no bars for it")
            self._report.warn(
                f"The vendor has no bars for {listed(barren)}. Is that how it spells them?{excuse}"
            )
        if holes := shortfall.words([symbol for symbol in symbols if symbol not in barren]):
            self._report.warn(f"The vendor has no history for {holes}.{excuse}")

    def _backfill_start(self) -> int:
        now, days = int(self._now()) // 60, self._adapter.settings.backfill_days
        wanted = min(self._calendar.session_from(now - 1440 * days).open, now)  # a first day should be whole
        if (start := self._offered(wanted)) > wanted:
            session = self._calendar.session_from(start)
            start = session.open if session.open >= start else self._calendar.session_from(session.close).open
        return start

    def _offered(self, minute: int) -> int:
        """`minute`, or the first later one that the vendor still has."""
        if (days := self._adapter.history_days) is None:
            return minute
        oldest = int(self._clock.now()) // 60 - 1440 * days + 60  # an hour's margin for the requests
        if minute < oldest:
            self._report.warn(f"The vendor keeps only {days} days of minutes, so history starts after that.")
        return max(minute, oldest)

    def _send(self, bars: list[Bar]) -> None:
        if bars:
            if self._report.status.refused:
                self._report.accept([bar.symbol for bar in bars])
            self._out.put(reading_of(bars, self._codes, self._names, self._report.status.name))

    def _progress(self, share: float) -> None:
        what = "history" if self._first_start or self._newcomers else "what was missed"
        self._report.update(state="backfilling", detail=f"Fetching {what}.", progress=round(share, 2))

    def _rate_limited(self, reason: str) -> None:
        detail = f"Waiting out the vendor's limit on requests: {reason}."
        self._report.update(state="backfilling", detail=detail)
        self._report.warn(detail, passing=True)

    def _unknown(self, symbol: str, reason: str) -> None:
        """It is asked for again with the next connection."""
        self._symbols = [other for other in self._symbols if other != symbol]
        self._report.refuse([symbol], reason)
        self._report.warn(f"Left out {symbol}: {reason}.")

    def _require_symbols(self) -> None:
        if not self._symbols:
            raise Refused("it knows none of the tickers in --watch")

    def _now(self) -> float:
        """The vendor's time, which lags on a delayed feed."""
        return self._clock.now() - self._delay_seconds
