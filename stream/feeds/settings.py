"""Which vendor to connect to, and what to ask it for."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from stream.errors import InputError
from stream.files.options import symbol_fault
from stream.limits import MAX_SETTINGS_BYTES, MAX_TICKERS
from stream.support.flags import Settings, setting

_HEADINGS = ("symbol", "symbols", "ticker", "tickers")


@dataclass(frozen=True)
class FeedSettings(Settings):
    section = "Live feeds"

    feed: str | None = setting(
        None,
        "A live market: ccxt:EXCHANGE, yahoo, alpaca, alpaca:sip, massive or massive:delayed.",
        common=True,
    )
    watch: str | None = setting(
        None, "The feed's tickers: a list with commas, or a file with one a line.", common=True
    )
    backfill_days: int = setting(30, "Days of history to fetch for a ticker that is new.", within=(0, 3660))
    feed_delay_minutes: int | None = setting(
        None, "How far the vendor's data lags, if not as usual.", within=(0, 1440)
    )
    feed_key_file: Path | None = setting(None, "A file with the vendor's key, in place of its variable.")
    feed_secret_file: Path | None = setting(None, "A file with Alpaca's secret, in place of its variable.")
    feed_url: str | None = setting(None, "A gateway that serves each of the vendor's hosts as URL/HOST.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.watch and not self.feed:
            raise InputError("--watch names the tickers of a feed: give --feed too, such as --feed yahoo.")
        if self.feed_url is not None and not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s?#]*)?", self.feed_url):
            raise InputError("--feed-url must be like http://HOST:PORT, with no password or query.")

    def address(self, url: str) -> str:
        """Where to find one of the vendor's addresses.

        >>> FeedSettings(feed_url="http://127.0.0.1:81").address("wss://socket.massive.com/stocks")
        'ws://127.0.0.1:81/socket.massive.com/stocks'
        """
        if self.feed_url is None:
            return url
        gateway = self.feed_url.rstrip("/")
        if urlsplit(url).scheme.startswith("ws"):
            gateway = "ws" + gateway.removeprefix("http")
        return f"{gateway}/{url.partition('://')[2]}"

    def tickers(self) -> list[str]:
        """In capitals, as every vendor spells them; a name in mixed case, such as BACpB, stays as it is."""
        if not self.watch:
            raise InputError("Name the feed's tickers with --watch AAPL,MSFT or --watch FILE.")
        from_file = _read_list(self.watch)
        names = re.split(r"[,;\s]+", self.watch) if from_file is None else from_file
        tickers = list(dict.fromkeys(name.upper() if name.islower() else name for name in names if name))
        for name in tickers:
            if fault := symbol_fault(name) or ("*" in name and "name each ticker, without wildcards"):
                raise InputError(f"--watch cannot take {name[:80]!r}: {fault}.")
        if not 0 < len(tickers) <= MAX_TICKERS:
            raise InputError(f"--watch must name 1 to {MAX_TICKERS:,} tickers, not {len(tickers):,}.")
        return tickers


def _read_list(watch: str) -> list[str] | None:
    """The names in a file, or None if `watch` is no file. Of a table with a header, the symbol column."""
    try:
        with open(watch, "rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
    except OSError as error:
        if isinstance(error, PermissionError) or re.search(r"\.(txt|csv|tsv|list)$|^[./~]", watch, re.I):
            raise InputError(f"Cannot read the tickers in {watch}: {error.strerror}.") from error
        return None
    # Only the tickers need be readable, and one that is not is refused by name.
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    if "\0" in text or len(data) > MAX_SETTINGS_BYTES:
        raise InputError(f"{watch} is not a list of tickers: it should be a short text with one a line.")
    lines = [
        line for line in text.splitlines() if line.strip() and not line.lstrip().startswith(("#", "```"))
    ]
    for number, line in enumerate(lines[:20]):
        delimiter = next((mark for mark in "\t;|" if mark in line), ",")
        for column, heading in enumerate(line.split(delimiter)):
            if heading.strip('" ').lower() in _HEADINGS:
                try:
                    rows = list(csv.reader(lines[number + 1 :], delimiter=delimiter))
                except csv.Error as error:
                    raise InputError(f"Cannot read the tickers in {watch}: {error}.") from error
                return [row[column].strip() for row in rows if len(row) > column]
    return [name.strip('"') for line in lines for name in re.split(r"[,;\s]+", line.partition("#")[0])]
