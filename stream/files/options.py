"""What a user can say about input that does not explain itself."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal

from stream.calendars.zones import require_zone
from stream.errors import InputError
from stream.limits import MAX_SYMBOL_LENGTH
from stream.support.flags import setting

ROLES = (
    "symbol", "timestamp", "date", "time", "open", "high", "low", "close", "volume",
    "price", "size", "condition", "contract", "final",
)  # fmt: skip
FILE = "file"  # what --split-by takes in place of a column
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
    where: tuple[str, ...] = setting((), "Read only rows with this value, as COLUMN=VALUE: exchange=NYSE.")
    split_by: str | None = setting(None, "A column, or `file`: each of its values makes a ticker of its own.")
    trades: bool = setting(
        False, "The rows are trades. Of a vendor's stream, read its trades and not its bars."
    )
    skip_conditions: tuple[str, ...] = setting(
        (), "Leave out trades with this condition: a code, or bits such as 0x20.", flag="skip-condition"
    )
    only_conditions: tuple[str, ...] = setting(
        (), "Use only trades with one of these conditions.", flag="only-condition"
    )
    keep_strays: bool = setting(False, "Keep a trade that is far from those before and after it.")

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _typed(field.name, getattr(self, field.name), field.default))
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
        self.wanted()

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


def _typed(name: str, value: Any, default: Any) -> Any:
    """A setting from Python in the form that its flag gives it."""
    if isinstance(default, tuple):
        items: list[Any] = []
        for item in value if isinstance(value, list | tuple | set) else [] if value is None else [value]:
            if isinstance(item, Mapping) and name in ("columns", "where"):
                items += [f"{key}={'' if cell is None else cell}" for key, cell in item.items()]
            else:
                items.append(str(item) if type(item) is int else item)
        if all(isinstance(item, str) for item in items):
            return tuple(items)
        expected = "a mapping, or a list of NAME=VALUE" if name in ("columns", "where") else "a list of texts"
    elif name == "tz" and isinstance(value, dt.tzinfo):
        return str(value)
    else:
        kinds: dict[str, tuple[Any, str]] = {"price_scale": (Real, "a number")}
        kind, expected = (int, "True or False") if default is False else kinds.get(name, (str, "text"))
        if value is None or isinstance(value, kind):
            return value
    raise InputError(f"{name} takes {expected}, not {repr(value)[:80]}.")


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
