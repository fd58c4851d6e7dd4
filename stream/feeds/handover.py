"""Runs a feed on a thread of its own, and hands what it brings to the engine's thread, in order."""

import asyncio
import queue
import threading
from collections.abc import Callable, Coroutine, Generator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from stream.bars import Reading
from stream.feeds.status import FeedStatus

_AHEAD = 4  # items that may wait before more history is fetched
_PATIENCE_SECONDS = 0.1


class Past(NamedTuple):
    """What ends by this minute is history, and no news to anyone."""

    minute: int
    symbols: Sequence[str] | None = None  # None for all


class Earlier(NamedTuple):
    """The history of tickers that join a store, for the time that the store has been through."""

    readings: list[Reading]


Item = Reading | float | FeedStatus | Past | Earlier  # a float is the market's time, in seconds since 1970


class Handover:
    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Item | BaseException] = queue.SimpleQueue()
        self._ticked = 0

    def put(self, item: Item) -> None:
        """Never waits: a socket that is not read is cut off by its vendor."""
        self._queue.put(item)

    def tick(self, seconds: float) -> None:
        if int(seconds) > self._ticked:
            self._ticked = int(seconds)
            self.put(float(self._ticked))

    async def room(self) -> None:
        while self._queue.qsize() > _AHEAD:
            await asyncio.sleep(0.02)

    def items(
        self, feed: Callable[[], Coroutine[Any, Any, None]], stop: threading.Event
    ) -> Generator[Item | None, None, None]:
        """Runs `feed` until `stop` is set or this is closed. None stands for a quiet moment."""
        closed = threading.Event()
        thread = threading.Thread(
            target=lambda: asyncio.run(self._run(feed, closed)), name="feed", daemon=True
        )
        thread.start()
        try:
            while not stop.is_set():  # what is left in the queue can be fetched again
                try:
                    item = self._queue.get(timeout=_PATIENCE_SECONDS)
                except queue.Empty:
                    item = None
                if isinstance(item, BaseException):
                    raise item
                yield item
        finally:
            closed.set()
            thread.join(5)

    async def _run(self, feed: Callable[[], Coroutine[Any, Any, None]], closed: threading.Event) -> None:
        task = asyncio.create_task(feed())
        while not (closed.is_set() or task.done()):
            await asyncio.wait([task], timeout=_PATIENCE_SECONDS)
        task.cancel()
        try:
            with suppress(asyncio.CancelledError):
                await task
        except Exception as error:
            self._queue.put(error)
