"""Finds the columns beside a bar's own that bear on how a row is read: its contract, venue or conditions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from stream.errors import InputError
from stream.files.columns.samples import Row, cells_of, column_named, holds_numbers, listing, time_kind
from stream.files.options import FILE, InputOptions
from stream.messages.field_names import MARKS, TRADE_ROLES, extra_candidates, key_of, looks_like_ticker
from stream.messages.record_kinds import is_order_book, mixes_trades

_MAX_LABELS = 6
_GIVEN = ("contract", "condition", "final", "suffix", *TRADE_ROLES)
_NO_TICKER_NAME = re.compile(
    "exch|venue|market|publisher|source|src|feed|vendor|provider|broker|curr|ccy|quote|side|type|interval|freq"
    "|period|frame|^tf$|segment|series|session|status|cond|flag|tape|zone|^tz$|class|country|sector|unit|day"
    "|signal|label|action|^(ex|x|mkt|tks|aggressor|direction)$|maker|suffix|uuid|(trade|order|exec|match)id"
)
_NO_TICKER = re.compile(
    r"TRUE|FALSE|BID|ASK|BUY|SELL|YES|NO|[YN]|OK|USD|EUR|GBP|JPY|INR|CNY|UTC|RTH|\d+[A-Z]*|[MHD]\d+"
)
_NUMBERED_LABEL = re.compile(
    "exch|venue|publisher|source|side|(instrument|security|product|con)id|token|permno"
)


@dataclass(frozen=True)
class Extras:
    names: tuple[str, ...] = ()  # of all columns; a number where there is no header
    # The column of each role in `extra_candidates`; of `split`, by which the user tells series apart;
    # and of `guess`, which seems to hold tickers though its name does not say so.
    roles: dict[str, int] = field(default_factory=dict)
    where: dict[int, frozenset[str]] = field(default_factory=dict)  # the values that a row must have
    of_book: bool = False  # the column `kind` is that of a book's events
    has_quotes: bool = False  # a row without a price is a quote
    labels: tuple[int, ...] = ()  # columns that might tell two series of one ticker apart

    def used(self) -> set[int]:
        return {*self.roles.values(), *self.where, *self.labels}


def find_extras(
    names: Row,
    taken: set[int | None],
    given: Mapping[str, int | None],
    sample: list[Row],
    options: InputOptions,
    *,
    needs_symbol: bool = False,
    of_trades: bool = False,
) -> Extras:
    """What the columns that are not `taken` are good for."""
    free = [c for c in range(len(names)) if c not in taken and c not in given.values()]
    roles: dict[str, int] = {}
    for role, columns in extra_candidates(names).items():
        columns = [c for c in columns if c in free and _may_play(role, sample, c, names[c])]
        if columns and role not in given and (of_trades or role not in TRADE_ROLES):
            roles[role] = columns[0]
    if of_trades and "kind" not in roles and "kind" not in given:
        # Single letters under an unknown name are more likely venues.
        worded = ((c, [cell for cell in cells_of(sample, c) if len(cell) > 1]) for c in free)
        roles |= next(({"kind": c} for c, cells in worded if mixes_trades(set(cells))), {})
    roles |= {r: c for r, c in given.items() if r in _GIVEN and c is not None}
    if not (options.skip_conditions or options.only_conditions):
        roles.pop("condition", None)
    elif "condition" not in roles:
        raise InputError(f"No column holds the conditions. Add --column condition=NAME. {listing(names)}")
    if options.split_by not in (None, FILE):
        roles["split"] = column_named(str(options.split_by), names, f"--split-by {options.split_by}")
    where = {column_named(name, names, f"--where {name}"): kept for name, kept in options.wanted().items()}
    for role in ("kind", "correction"):  # the user's own choice of rows stands
        if roles.get(role) in where:
            del roles[role]
    kind = roles.get("kind")
    of_book = kind is not None and (
        is_order_book(cells_of(sample, kind), names[kind]) or "orderid" in map(key_of, names)
    )
    has_quotes = of_trades and bid_column(names) is not None
    if needs_symbol and options.symbol is None and "symbol" not in given:
        guesses = [
            c for c in free if c not in (*roles.values(), *where) and holds_tickers(sample, c, names[c])
        ]
        roles |= {"guess": guesses[0]} if guesses else {}
    labels = [c for c in free if c == roles.get("contract") or _is_label(sample, c, names[c], options)]
    shown = tuple(name.strip() or str(number) for number, name in enumerate(names, 1))
    return Extras(shown, roles, where, of_book, has_quotes, tuple(labels[:_MAX_LABELS]))


def bid_column(names: Row) -> int | None:
    return next((c for c, name in enumerate(names) if key_of(name) in ("bid", "bidprice", "bidpx")), None)


def _may_play(role: str, sample: list[Row], column: int, name: str) -> bool:
    cells = cells_of(sample, column)
    if role == "final":
        return all(cell.lower() in MARKS for cell in cells)
    if role == "id" and key_of(name) == "id":  # it may be the ticker's
        return len(set(cells)) * 2 > len(cells)
    if role == "kind":  # of several such columns, not the one that says buy or sell
        return not {key_of(cell) for cell in cells} & {"buy", "sell", "s", "limit", "market"}
    if role == "suffix" and key_of(name) == "class":  # it may be the kind of asset
        return all(re.fullmatch("[A-Z]", cell) for cell in cells)
    return True


def holds_tickers(sample: list[Row], column: int, name: str) -> bool:
    cells = set(cells_of(sample, column))
    return (
        bool(cells)
        and not _NO_TICKER_NAME.search(key_of(name))
        and all(
            looks_like_ticker(cell) and re.search("[A-Z]", cell) and cell.count(":") < 2 for cell in cells
        )
        and not is_no_ticker(cells)
        and not (len(cells) == len(sample) > 3 and _counts_up(cells_of(sample, column)))
        and not holds_numbers(sample, column)
    )


def _counts_up(cells: list[str]) -> bool:
    """As ids do, with or without letters around the number."""
    numbers = [int(match[0]) for cell in cells if (match := re.search(r"\d{3,30}", cell))]
    return (
        len(numbers) == len(cells)
        and "." not in cells[0]
        and numbers in (sorted(numbers), sorted(numbers)[::-1])
    )


def is_no_ticker(cells: set[str]) -> bool:
    """Whether these are marks, sides or long ids."""
    ids = all(re.fullmatch("[0-9a-f-]{16,}", cell, re.I) for cell in cells)
    return cells == {"B", "S"} or ids or all(_NO_TICKER.fullmatch(cell.upper()) for cell in cells)


def _is_label(sample: list[Row], column: int, name: str, options: InputOptions) -> bool:
    if holds_numbers(sample, column):
        return bool(_NUMBERED_LABEL.search(key_of(name)))
    return time_kind(cells_of(sample, column)[0], options) != "timestamp"
