"""Works out which column of a table is which, from its header and its first rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from stream.errors import InputError
from stream.files.columns import time_cell
from stream.files.columns.extras import Extras, bid_column, find_extras
from stream.files.columns.numbers import is_number
from stream.files.columns.samples import (
    Row,
    cells_of,
    column_named,
    commonest_kind,
    holds_clocks,
    holds_numbers,
    listing,
)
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
    trade_size,
    zone_in,
)

NO_DATE = (
    "The rows have a time of day but no date. Add --column date=NAME, or put the date in the file's name, "
    "as in 20250313_AAPL.csv."
)
_NO_TRADES = (
    "{!r} is empty in its first rows, so bars were built from {!r}. --column price=NAME chooses another."
)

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
    extras: Extras = field(default_factory=Extras)
    note: str = ""  # a warning about how it was understood
    trades: bool | None = False  # None: a price without a size, which is a trade if its time has seconds

    def numeric(self, optional: Sequence[str] = (*PRICES, "volume")) -> list[int]:
        groups = self.tickers.values() or [self.fields]
        return [column for group in groups for role, column in group.items() if role in ("close", *optional)]

    def needed(self, optional: Sequence[str] = (*PRICES, "volume")) -> set[int]:
        """The columns without which a row is no bar."""
        return {c for c in (self.time, self.clock, self.symbol, *self.numeric(optional)) if c is not None}

    def used(self, optional: Sequence[str] = (*PRICES, "volume")) -> list[int]:
        return sorted(self.needed(optional) | self.extras.used())


def named_layout(names: Row, sample: list[Row], options: InputOptions) -> Layout:
    """The layout of a table with one name for each column."""
    given = given_columns(names, options)
    found = candidates(names)
    priced, size = trade_size(names, found)
    if size is not None:
        found["volume"] = [size]
    trades = options.reads_trades or (priced and "close" not in given and (size is not None or None))
    taken = set(given.values())
    found = {
        role: left for role, columns in found.items() if (left := [c for c in columns if c not in taken])
    }
    time, clock = time_columns(
        names, _moving_first(found.get("timestamp", []), sample), given, sample, options
    )
    roles = {role: columns[0] for role, columns in found.items()} | given
    symbol = roles.get("symbol")
    fields = {role: column for role in (*PRICES, "volume") if (column := roles.get(role)) is not None}
    tickers: dict[str, Fields] = {}
    note, bid = "", bid_column(names)
    if bid is not None and "close" in fields and "close" not in given and "open" not in fields:
        # Ticks: some are trades and some quotes. A currency has only quotes.
        last = [cell for cell in cells_of(sample, fields["close"]) if cell.strip("0.,")]
        trades = trades or (None if len(last) < len(sample) else trades)
        if sample and not last and cells_of(sample, bid):
            fields, note = {"close": bid}, _NO_TRADES.format(names[fields["close"]][:30], names[bid][:30])
            found = {}
    if "close" not in fields and clock is None and _dates_only(cells_of(sample, time)):
        raise NotBars(DAILY)
    if options.wide or "close" not in fields:
        tickers = _wide(names, {time, clock}, sample, options.wide, fields.keys() >= {"open", "high", "low"})
        fields, symbol = {}, None
    if symbol is None and fields and not (options.where or options.split_by):
        _refuse_mixed_instruments(names, sample, time)
    for role, columns in found.items():
        if role in fields and role not in given:
            fields[role] = _the_one(role, columns, names, sample)
    if fields and key_of(names[fields["close"]]).startswith("adj"):
        # An unadjusted open beside an adjusted close would make the first return of every day a jump.
        fields = {role: c for role, c in fields.items() if role in ("close", "volume", *given)}
    fixed_point = (
        "tsevent" in map(key_of, names) and bool(fields) and _fixed_point(cells_of(sample, fields["close"]))
    )
    extras = Extras()
    if tickers and (options.where or options.split_by):
        raise InputError("--where and --split-by need a row for each bar, not a column for each ticker.")
    if fields:
        used = {time, clock, symbol, *fields.values()}
        extras = find_extras(
            names,
            used,
            given,
            sample,
            options,
            needs_symbol=symbol is None,
            of_trades="open" not in fields,
        )
    return Layout(
        time, fields, tickers, symbol, clock,
        zone=zone_in(names[time]) or (None if clock is None else zone_in(names[clock])),
        ends=key_of(names[time]) in END_NAMES,
        price_scale=1e9 if fixed_point else None,
        extras=extras,
        note=note,
        trades=trades if fields else False,
    )  # fmt: skip


def _moving_first(columns: list[int], sample: list[Row]) -> list[int]:
    """A `start` that never moves, while another time runs on for minutes, is a session's start."""

    def minutes(column: int) -> int:
        return len({max(time_cell.read_stamp(cell).seconds, 0) // 60 for cell in cells_of(sample, column)})

    stuck = len(columns) > 1 and len(set(cells_of(sample, columns[0]))) == 1 and minutes(columns[1]) > 3
    return [*columns[1:], columns[0]] if stuck else columns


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
    if role != "volume" and len({tuple(cells_of(sample, c)) for c in rivals}) > 1:
        shown = " and ".join(f"{c + 1} ({names[c][:30]!r})" for c in rivals[:2])
        raise InputError(f"Columns {shown} may both be the {role}. Add --column {role}=NUMBER.")
    return rivals[0]


def given_columns(names: Row, options: InputOptions) -> dict[str, int | None]:
    """The column that the user gave for each role, or None where they want none."""
    return {
        role: column_named(wanted, names, f"--column {role}={wanted}") if wanted else None
        for role, wanted in options.named_columns().items()
    }


def time_columns(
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
        unnamed += [i for i in range(len(names[:4])) if not any(map(is_number, cells_of(sample, i)[:5]))]
    columns = [c for c in ([date] if date is not None else named + unnamed) if c != clock]
    kinds = {c: commonest_kind(sample, c, options) for c in columns}
    if clock is not None:
        return next(((c, clock) for c in columns if kinds[c]), (clock, None))
    for column in columns:
        if kinds[column] == "date":
            # Without names, what follows a stamp that happens to be midnight is a price, not a time.
            digits = bool(named) or not any(":" in cell for cell in cells_of(sample, column))
            others = [c for c in named or [column + 1] if c != column and not _is_named_date(names, c)]
            beside = [c for c in others if holds_clocks(sample, c, digits)]
            if beside and not any(kinds[c] == "timestamp" for c in named if c in kinds):
                return column, beside[0]
        elif kinds[column] == "timestamp":
            return column, None
    clocks = [c for c in columns if not kinds[c] and holds_clocks(sample, c, False) and _is_clock(sample, c)]
    if clocks and not options.time_format:  # the date is under a name that we do not know, or nowhere
        if dates := [c for c in range(len(names)) if commonest_kind(sample, c, options) == "date"]:
            return dates[0], clocks[0]
        raise NotBars(f"{NO_DATE} {listing(names)}")
    if fallback := [c for c in columns if kinds[c]] or [c for c in columns if c in named or c == date]:
        return fallback[0], None
    raise NotBars(f"No column holds the time. Add --column timestamp=NAME. {listing(names)}")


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
    plausible = not long and all(looks_like_ticker(names[c]) and holds_numbers(sample, c) for c in others)
    if others and (forced or plausible):
        if twice := [name for name, count in Counter(names[c].strip() for c in others).items() if count > 1]:
            raise InputError(f"Several columns are named {twice[0]!r}. Keep one column for each ticker.")
        return {names[c]: {"close": c} for c in others}
    raise NotBars(
        "No column holds the close. Add --column close=NAME, or --wide if each column is a ticker. "
        + listing(names)
    )


def _is_clock(sample: list[Row], column: int) -> bool:
    parts = time_cell.split_stamp(cells_of(sample, column)[0][:100])
    return parts is not None and parts.clock is not None and not parts.date


def _is_named_date(names: Row, column: int) -> bool:
    return column < len(names) and key_of(names[column]) == "date"


def _fixed_point(cells: list[str]) -> bool:
    """Databento counts prices in billionths unless asked not to."""
    return sum(cell.isdecimal() and len(cell) > 6 for cell in cells) * 2 > len(cells)
