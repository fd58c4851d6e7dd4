"""What a user can say about input that does not explain itself."""

import math
from dataclasses import dataclass
from typing import Literal

from stream.calendars.zones import require_zone
from stream.errors import InputError
from stream.limits import MAX_SYMBOL_LENGTH
from stream.support.flags import setting

ROLES = ("symbol", "timestamp", "date", "time", "open", "high", "low", "close", "volume")
_MARKS = {"comma": ",", "point": ".", "dot": ".", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class InputOptions:
    symbol: str | None = setting(None, "The ticker, for input that does not name one.")
    tz: str | None = setting(None, "The zone of times that carry none, such as America/New_York or UTC.")
    bar_label: Literal["start", "end"] = setting("start", "Whether a bar is stamped at its start or its end.")
    columns: tuple[str, ...] = setting(
        (), "Name a column, as ROLE=NAME or ROLE=NUMBER: close=Last, timestamp=1.", flag="column"
    )
    wide: bool = setting(False, "Each column beside the time holds the closes of the ticker it is named for.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(None, "How to read a date such as 01/02/2024.")
    time_format: str | None = setting(None, "A strptime format for unusual times, such as '%d%m%Y %H%M'.")
    decimal: str | None = setting(None, "The decimal mark: point or comma.")
    delimiter: str | None = setting(None, "What separates cells: a character, or tab, or space.")
    encoding: str | None = setting(None, "The encoding of text that is not Unicode, such as cp1251.")
    sheet: str | None = setting(None, "The one sheet of a workbook to read.")
    price_scale: float | None = setting(None, "Divide prices by this: 1e9 for fixed-point prices.")

    def __post_init__(self) -> None:
        if self.symbol is not None and (fault := symbol_fault(self.symbol.strip())):
            raise InputError(f"--symbol {self.symbol[:80]!r} cannot be used: {fault}.")
        if self.tz is not None:
            require_zone(self.tz)
        if self.bar_label not in ("start", "end"):
            raise InputError(f"--bar-label must be start or end, not {self.bar_label!r}.")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order must be dmy, mdy or ymd, not {self.date_order!r}.")
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"--decimal must be point or comma, not {self.decimal!r}.")
        mark = self.delimiter_mark
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(f"--delimiter takes one ASCII character, or tab, or space, not {mark!r}.")
        if self.price_scale is not None and not 0 < self.price_scale < math.inf:
            raise InputError(f"--price-scale must be a positive number, not {self.price_scale}.")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(f"Unknown --encoding {self.encoding!r}: try utf-8 or cp1252.") from None
        self.named_columns()

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and _MARKS.get(self.decimal.lower(), self.decimal)

    @property
    def delimiter_mark(self) -> str | None:
        return self.delimiter and _MARKS.get(self.delimiter.lower(), self.delimiter)

    def named_columns(self) -> dict[str, str]:
        """The name or number that the user gave for each role. An empty one means: use no such column."""
        named = {}
        for item in self.columns:
            role, equals, name = item.partition("=")
            if not equals or role.strip().lower() not in ROLES:
                raise InputError(f"--column takes ROLE=NAME, not {item!r}. The roles are {', '.join(ROLES)}.")
            named[role.strip().lower()] = name.strip()
        return named


def symbol_fault(name: str) -> str | None:
    """Why `name` cannot be a ticker, if it cannot."""
    if not name:
        return "no symbol"
    if len(name) > MAX_SYMBOL_LENGTH:
        return f"symbol is longer than {MAX_SYMBOL_LENGTH} characters"
    if not name.isprintable():
        return "symbol holds a control character"
    if "\N{REPLACEMENT CHARACTER}" in name:
        return "symbol is not valid text (see --encoding)"
    if name[0] in "=+-@":
        return "symbol starts like a spreadsheet formula"
    return None
