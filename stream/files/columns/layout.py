"""Works out which column of a table is which, from its header and its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from stream.errors import InputError
from stream.files.columns import time_cell
from stream.files.columns.numbers import BLANKS, is_number, proven_mark, read_number
from stream.files.columns.time_column import DAILY
from stream.files.context import NotBars
from stream.files.options import InputOptions
from stream.messages.field_names import (
    END_NAMES,
    PRICES,
    candidates,
    field_and_ticker,
    key_of,
    looks_like_ticker,
    role_of,
    zone_in,
)

_BARE_CLOCK = re.compile(r"\d{1,6}|0[.,]\d+|\d\d?\.\d\d(\.\d\d)?")  # 093000, part of a day, 09.30

Row = list[str]
Fields = dict[str, int]  # the column of close, and of open, high, low and volume where they exist


@dataclass(frozen=True)
class Layout:
    time: int
    fields: Fields = field(default_factory=dict)  # a long table: one bar a row
    tickers: dict[str, Fields] = field(default_factory=dict)  # a wide table: one bar a row for each ticker
    symbol: int | None = None
    clock: int | None = None  # the time of day, where `time` is only the date
    zone: str | None = None
    ends: bool = False  # the time column's name says that it marks the end
    price_scale: float | None = None

    def numeric(self, optional: Sequence[str] = (*PRICES, "volume")) -> list[int]:
        groups = self.tickers.values() or [self.fields]
        return [column for group in groups for role, column in group.items() if role in ("close", *optional)]

    def used(self, optional: Sequence[str] = (*PRICES, "volume")) -> list[int]:
        labels = [column for column in (self.time, self.clock, self.symbol) if column is not None]
        return sorted({*labels, *self.numeric(optional)})


def time_kind(cell: str, options: InputOptions) -> str | None:
    """Whether a cell is a whole timestamp, a date alone, or neither."""
    seconds, local = time_cell.read_stamp(cell, None, options.time_format)
    if seconds == time_cell.NO_CLOCK or (local and seconds % 86400 == 0):
        return "date"
    return "timestamp" if seconds >= 0 or seconds in (time_cell.NO_ORDER, time_cell.REPEATED) else None


def named_layout(names: Row, sample: list[Row], options: InputOptions) -> Layout:
    """The layout of a table with one name for each column."""
    given = _given(names, options)
    found = candidates(names)
    taken = set(given.values())
    found = {
        role: left for role, columns in found.items() if (left := [c for c in columns if c not in taken])
    }
    time, clock = _time_columns(names, found.get("timestamp", []), given, sample, options)
    roles = {role: columns[0] for role, columns in found.items()} | given
    symbol = roles.get("symbol")
    fields = {role: column for role in (*PRICES, "volume") if (column := roles.get(role)) is not None}
    tickers: dict[str, Fields] = {}
    if "close" not in fields and clock is None and _dates_only(_cells(sample, time)):
        raise NotBars(DAILY)
    if options.wide or "close" not in fields:
        tickers = _wide(names, {time, clock}, sample, options.wide, fields.keys() >= {"open", "high", "low"})
        fields, symbol = {}, None
    if symbol is None and fields:
        _refuse_mixed_instruments(names, sample, time)
    for role, columns in found.items():
        if role in fields and role not in given:
            fields[role] = _the_one(role, columns, names, sample)
    if fields and key_of(names[fields["close"]]).startswith("adj"):
        # An unadjusted open beside an adjusted close would make the first return of every day a jump.
        fields = {role: c for role, c in fields.items() if role in ("close", "volume", *given)}
    fixed_point = (
        "tsevent" in map(key_of, names) and bool(fields) and _fixed_point(_cells(sample, fields["close"]))
    )
    return Layout(
        time, fields, tickers, symbol, clock,
        zone=zone_in(names[time]) or (None if clock is None else zone_in(names[clock])),
        ends=key_of(names[time]) in END_NAMES,
        price_scale=1e9 if fixed_point else None,
    )  # fmt: skip


def headerless_layout(sample: list[Row], width: int, options: InputOptions) -> Layout:
    """The layout of [symbol,] time, open, high, low, close[, volume], checked against the prices."""
    names = [""] * width
    given = _given(names, options)
    time, clock = _time_columns(names, [], given, sample, options)
    rest = [c for c in range(width) if c not in (time, clock, given.get("symbol")) and _cells(sample, c)]
    numeric = [c for c in rest if c > time and _numeric(sample, c)]
    labels = [c for c in rest if c not in numeric and not _counts_rows(_cells(sample, c))]
    labels = [c for c in labels if c not in given.values() and _commonest_kind(sample, c, options) is None]
    if options.symbol is not None:  # digits may be a ticker, but not against the user's word
        labels = [c for c in labels if not _numeric(sample, c)]
    symbol = given.get("symbol", labels[0] if labels else None)
    fields = {role: c for role, c in given.items() if role in (*PRICES, "volume") and c is not None}
    if "close" not in fields:
        fields = (
            dict(zip((*PRICES, "volume") if len(numeric) > 1 else ["close"], numeric, strict=False)) | fields
        )
        if "close" not in fields or (len(numeric) > 1 and not _prices_agree(sample, fields)):
            raise InputError(
                "There is no header, and the columns are not time, open, high, low, close. "
                "Name them by number, as in --column close=5 --column open=2."
            )
    return Layout(time, fields, symbol=symbol, clock=clock)


def _dates_only(cells: list[str]) -> bool:
    return bool(cells) and all(
        time_cell.read_stamp(cell).seconds == time_cell.NO_CLOCK for cell in cells[:20]
    )


def _refuse_mixed_instruments(names: Row, sample: list[Row], time: int) -> None:
    """One ticker for all rows would blend instruments that only a number tells apart."""
    for column, name in enumerate(names):
        if key_of(name) in ("instrumentid", "securityid", "productid", "conid", "permno"):
            pairs = {(row[time], row[column]) for row in sample if len(row) > max(time, column)}
            if len(pairs) > len(dict(pairs)):
                raise InputError(
                    f"It holds several instruments and no symbols. Add --column symbol={column + 1}."
                )


def _the_one(role: str, columns: list[int], names: Row, sample: list[Row]) -> int:
    """Close wins over Close (bid), but two columns with an equal claim need the user's word."""
    alike = [c for c in columns if key_of(names[c]) == key_of(names[columns[0]])]
    rivals = [c for c in alike if names[c].strip().lower() == role] or alike
    if role != "volume" and len({tuple(_cells(sample, c)) for c in rivals}) > 1:
        shown = " and ".join(f"{c + 1} ({names[c][:30]!r})" for c in rivals[:2])
        raise InputError(f"Columns {shown} may both be the {role}. Add --column {role}=NUMBER.")
    return rivals[0]


def _given(names: Row, options: InputOptions) -> dict[str, int | None]:
    given: dict[str, int | None] = {}
    for role, wanted in options.named_columns().items():
        exact = [i for i, name in enumerate(names) if name.strip() == wanted]
        alike = [i for i, name in enumerate(names) if key_of(name) and key_of(name) == key_of(wanted)]
        numbered = [i for i in range(len(names)) if str(i + 1) == wanted]
        if wanted and not (exact or numbered or alike):
            raise NotBars(f"--column {role}={wanted}: there is no such column. {_listing(names)}")
        given[role] = (exact or numbered or alike)[0] if wanted else None
    return given


def _time_columns(
    names: Row, named: list[int], given: dict[str, int | None], sample: list[Row], options: InputOptions
) -> tuple[int, int | None]:
    date, clock = given.get("timestamp", given.get("date")), given.get("time")
    if date is not None and (clock is not None or "timestamp" in given or options.time_format):
        return date, clock
    # An index that pandas wrote has no name, or a made-up one.
    unnamed = [
        i for i, name in enumerate(names[:4]) if key_of(name) in ("", "index", "indexlevel0", "unnamed0")
    ]
    if not named:  # under a name that we do not know, but hardly a price
        unnamed += [i for i in range(len(names[:4])) if not any(map(is_number, _cells(sample, i)[:5]))]
    columns = [c for c in ([date] if date is not None else named + unnamed) if c != clock]
    kinds = {c: _commonest_kind(sample, c, options) for c in columns}
    if clock is not None:
        return next(((c, clock) for c in columns if kinds[c]), (clock, None))
    for column in columns:
        if kinds[column] == "date":
            # Without names, what follows a stamp that happens to be midnight is a price, not a time.
            digits = bool(named) or not any(":" in cell for cell in _cells(sample, column))
            others = [c for c in named or [column + 1] if c != column and not _is_named_date(names, c)]
            beside = [c for c in others if _holds_clocks(sample, c, digits)]
            if beside and not any(kinds[c] == "timestamp" for c in named if c in kinds):
                return column, beside[0]
        elif kinds[column] == "timestamp":
            return column, None
    if fallback := [c for c in columns if kinds[c]] or [c for c in columns if c in named or c == date]:
        return fallback[0], None
    raise NotBars(f"No column holds the time. Add --column timestamp=NAME. {_listing(names)}")


def _wide(
    names: Row, times: set[int | None], sample: list[Row], forced: bool, long: bool
) -> dict[str, Fields]:
    others = [
        c for c, name in enumerate(names) if c not in times and key_of(name) not in ("", "index", "unnamed0")
    ]
    tickers: dict[str, Fields] = {}
    for column in others:
        if (pair := field_and_ticker(names[column])) and (role := role_of(pair[0])) in (*PRICES, "volume"):
            fields = tickers.setdefault(pair[1], {})
            if role not in fields or key_of(pair[0]) == role:
                fields[str(role)] = column
    for ticker, fields in tickers.items():
        if "close" in fields and any(role in fields for role in PRICES[:3]):
            pair = field_and_ticker(names[fields["close"]])
            if pair and key_of(pair[0]).startswith("adj"):
                tickers[ticker] = {role: c for role, c in fields.items() if role not in PRICES[:3]}
    if tickers := {ticker: fields for ticker, fields in tickers.items() if "close" in fields}:
        return tickers
    plausible = not long and all(looks_like_ticker(names[c]) and _numeric(sample, c) for c in others)
    if others and (forced or plausible):
        if twice := [name for name, count in Counter(names[c].strip() for c in others).items() if count > 1]:
            raise InputError(f"Several columns are named {twice[0]!r}. Keep one column for each ticker.")
        return {names[c]: {"close": c} for c in others}
    raise NotBars(
        "No column holds the close. Add --column close=NAME, or --wide if each column is a ticker. "
        + _listing(names)
    )


def _cells(sample: list[Row], column: int) -> list[str]:
    cells = (row[column].strip() for row in sample if column < len(row))
    return [cell for cell in cells if cell]


def _commonest_kind(sample: list[Row], column: int, options: InputOptions) -> str | None:
    cells = _cells(sample, column)[:20]
    kinds = Counter(time_kind(cell, options) for cell in cells)
    if kinds[None] * 2 > len(cells) or not cells:
        return None
    return "timestamp" if kinds["timestamp"] * 4 > kinds["date"] else "date"


def _is_named_date(names: Row, column: int) -> bool:
    return column < len(names) and key_of(names[column]) == "date"


def _holds_clocks(sample: list[Row], column: int, digits: bool) -> bool:
    cells = _cells(sample, column)
    clocks = [cell for cell in cells if ":" in cell or (digits and _BARE_CLOCK.fullmatch(cell))]
    return len(clocks) * 2 > len(cells)


def _numeric(sample: list[Row], column: int) -> bool:
    cells = [cell for cell in _cells(sample, column)[:20] if cell.lower() not in BLANKS]
    return sum(map(is_number, cells)) * 2 >= len(cells)


def _counts_rows(cells: list[str]) -> bool:
    return cells in ([str(first + i) for i in range(len(cells))] for first in (0, 1))


def _fixed_point(cells: list[str]) -> bool:
    """Databento counts prices in billionths unless asked not to."""
    return sum(cell.isdecimal() and len(cell) > 6 for cell in cells) * 2 > len(cells)


def _prices_agree(sample: list[Row], fields: Fields) -> bool:
    rows = [[row[fields[role]] for role in PRICES] for row in sample if len(row) > max(fields.values())]
    mark = proven_mark(cell for row in rows for cell in row) or "."
    bars = [[read_number(cell, mark) for cell in row] for row in rows]
    wrong = sum(low > min(first, last) or high < max(first, last) for first, high, low, last in bars)
    return wrong <= len(bars) // 10


def _listing(names: Row) -> str:
    shown = [repr(name[:30]) for name in names[:20] if name.strip()]
    if not shown:
        return f"There are {len(names)} columns, numbered from 1."
    return f"The columns are {', '.join(shown)}{', ...' if len(names) > 20 else ''}."
