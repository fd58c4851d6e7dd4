"""What a user can say about input that does not explain itself."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from stream.calendars.zones import require_zone
from stream.errors import InputError
from stream.limits import MAX_SYMBOL_LENGTH
from stream.support.flags import Settings, setting

ROLES = (
    "symbol", "timestamp", "date", "time", "open", "high", "low", "close", "volume",
    "price", "size", "condition", "contract", "final", "suffix", "id", "correction", "kind",
)  # fmt: skip
FILE = "file"  # what --split-by takes in place of a column
_MARKS = {"comma": ",", "point": ".", "dot": ".", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class InputOptions(Settings):
    section = "Reading the input"

    symbol: str | None = setting(
        None, "The ticker, for input that does not name one.", common=("replay", "bars", "business-time")
    )
    tz: str | None = setting(
        None,
        "The zone of times that carry none, such as America/New_York or UTC.",
        common=("replay", "bars", "business-time", "publish"),
    )
    bar_label: Literal["start", "end"] = setting(
        "start", "Whether a bar is stamped at its start or its end.", common=("replay", "bars", "publish")
    )
    columns: tuple[str, ...] = setting(
        (),
        "Name a column, as ROLE=NAME or ROLE=NUMBER: close=Last, timestamp=1.",
        flag="column",
        pairs=True,
        common=("bars", "business-time"),
    )
    wide: bool = setting(
        False, "Each column beside the time holds the closes of the ticker it is named for.", common=("bars",)
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(None, "How to read a date such as 01/02/2024.")
    time_format: str | None = setting(None, "A strptime format for unusual times, such as '%d%m%Y %H%M'.")
    decimal: str | None = setting(
        None, "The decimal mark: point or comma; or 32nds, for prices like 112'215."
    )
    delimiter: str | None = setting(None, "What separates cells: a character, or tab, or space.")
    encoding: str | None = setting(None, "The encoding of text that is not Unicode, such as cp1251.")
    sheet: str | None = setting(None, "The one sheet of a workbook to read.")
    price_scale: float | None = setting(None, "Divide prices by this: 1e9 for fixed-point prices.")
    where: tuple[str, ...] = setting(
        (), "Read only rows with this value, as COLUMN=VALUE: exchange=NYSE.", pairs=True
    )
    split_by: str | None = setting(None, "A column, or `file`: each of its values makes a ticker of its own.")
    trades: bool = setting(
        False,
        "The rows are trades. Of a vendor's stream, read its trades and not its bars.",
        common=("bars",),
    )
    skip_conditions: tuple[str, ...] = setting(
        (), "Leave out trades with this condition: a code, or bits such as 0x20.", flag="skip-condition"
    )
    only_conditions: tuple[str, ...] = setting(
        (), "Use only trades with one of these conditions.", flag="only-condition"
    )
    keep_strays: bool = setting(False, "Keep a trade that is far from those before and after it.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.symbol is not None and (fault := symbol_fault(self.symbol.strip())):
            raise InputError(f"--symbol {self.symbol[:80]!r} cannot be used: {fault}.")
        if self.tz is not None:
            require_zone(self.tz)
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"--decimal must be point, comma or 32nds, not {self.decimal!r}.")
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
        self.wanted()

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and (_MARKS | {"32nds": "."}).get(self.decimal.lower(), self.decimal)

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
            role = role.strip().lower()
            named[{"price": "close", "size": "volume"}.get(role, role)] = name.strip()
        return named

    @property
    def reads_trades(self) -> bool:
        return self.trades or any(item.partition("=")[0].strip().lower() == "price" for item in self.columns)

    def wanted(self) -> dict[str, frozenset[str]]:
        """For each column of --where, the values that a row may have."""
        wanted: dict[str, frozenset[str]] = {}
        for item in self.where:
            name, equals, value = map(str.strip, item.partition("="))
            if not (name and equals):
                raise InputError(f"--where takes COLUMN=VALUE, not {item!r}.")
            wanted[name] = wanted.get(name, frozenset()) | {value}
        return wanted


def symbol_fault(name: str) -> str | None:
    """Why `name` cannot be a ticker, if it cannot."""
    if not name:
        return "no symbol (see --symbol)"
    if len(name) > MAX_SYMBOL_LENGTH:
        return f"symbol is longer than {MAX_SYMBOL_LENGTH} characters"
    if not name.isprintable():
        return "symbol holds a control character"
    if "\N{REPLACEMENT CHARACTER}" in name:
        return "symbol is not valid text (see --encoding)"
    if name[0] in "=+-@" and not re.fullmatch(r"@[A-Z0-9][\w#.$@:-]*", name):  # @ES is a future
        return "symbol starts like a spreadsheet formula (to rename it: --symbol TICKER --column symbol=)"
    return None
