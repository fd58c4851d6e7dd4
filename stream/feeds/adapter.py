"""What a vendor's adapter does: it gives history and live bars. The supervisor does the rest."""

import asyncio
import html
import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol, TypeVar

from stream.bars import HaltNotice
from stream.feeds.settings import FeedSettings

T = TypeVar("T")

MAX_SOCKET_MESSAGE_BYTES = 64 << 20  # the clients' default of 1 MiB is less than a minute of a whole market
TIMEOUT_SECONDS = 20
# What would crowd a vendor's reason out of a short line: a gateway's markup, and the request's address.
_CLUTTER = re.compile(
    r"<(head|script|style)\b.*?</\1>|<[/!a-z][^<>]*>|\b(GET|POST) https?://\S+", re.I | re.S
)


class Bar(NamedTuple):
    symbol: str
    minute: int  # of its start, since 1970
    open: float | None
    high: float | None
    low: float | None
    close: float | None
    volume: float | None


class Page(NamedTuple):
    bars: list[Bar]
    cursor: Any = None  # asks for the next page, if there is one


class Refused(Exception):
    """The vendor will not serve this key or plan. Trying again soon cannot help."""


class Busy(Exception):
    """The vendor says to come back later: too many requests, or too many connections."""

    def __init__(self, reason: str, retry_after: str | None = None) -> None:
        super().__init__(reason)
        self.seconds = int(retry_after) if retry_after and retry_after.isdecimal() else 0


class UnknownSymbol(Exception):
    def __init__(self, symbol: str, reason: str) -> None:
        super().__init__(reason)
        self.symbol = symbol


class NoHistory(Exception):
    """The vendor does not offer that stretch of time."""


class Listener(Protocol):
    def subscribed(self) -> None:
        """From now on the socket brings every bar."""

    def hear(self, bars: Sequence[Bar], *, finished: bool) -> None:
        """Bars that are not known to be `finished` may be candles that are still forming."""

    def halted(self, notices: Sequence[HaltNotice]) -> None:
        """The vendor says that trading has stopped. Tickers that are not watched may be among them."""

    def poll(self, symbols: Sequence[str], reason: str | None = None) -> None:
        """The socket will not bring these tickers, so their bars must be asked for each minute."""


class Adapter(ABC):
    """Any exception but the four above means that the connection has failed, and is worth a new try."""

    page_minutes: int  # the longest stretch that one request may cover
    symbols_per_request = 1
    requests_per_minute: float | None = None  # None if the client keeps the pace itself
    requests_at_once = 4
    history_days: int | None = None  # how far back the vendor's minutes go, if it says
    variants: tuple[str, ...] | None = ("",)  # what may follow the colon; None for anything
    key_variables: tuple[tuple[str, ...], ...] = ()  # the names that may hold its key, and its secret

    def __init__(
        self, variant: str, symbols: Sequence[str], settings: FeedSettings, keys: Sequence[str]
    ) -> None:
        """Makes no connection."""
        self.variant, self.symbols, self.settings, self._keys = variant, symbols, settings, keys

    def calendar(self) -> str:
        return "XNYS"

    def delay_minutes(self) -> int:
        return 0

    @abstractmethod
    async def history(self, symbols: Sequence[str], start: int, end: int, cursor: Any) -> Page:
        """One request for the bars from the minute `start` to before `end`. It may give others too."""

    @abstractmethod
    async def listen(self, symbols: Sequence[str], listener: Listener) -> None:
        """Connect once, and report to `listener` until the connection ends or this is cancelled."""

    async def close(self) -> None:  # noqa: B027
        """Release the client."""

    def words(self, error: object) -> str:
        """An error or a vendor's text as one short line, without the keys."""
        text = html.unescape(_CLUTTER.sub(" ", str(error)[:20_000])).strip() or type(error).__name__
        for key in self._keys:
            text = text.replace(key, "[key]")
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:300].rstrip(".")


async def in_thread(call: Callable[[], T]) -> T:
    """As asyncio.to_thread, but a request that hangs does not keep the process from ending."""
    future: Future[T] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, name="feed-request", daemon=True).start()
    return await asyncio.wrap_future(future)
