"""Reads a side file by the roles of its columns, and says how it was understood.

A `Form` lists the names that each role goes by. `read_side` finds the columns, and the caller takes their
cells, drops the rows that it cannot use, and ends with `tell`.
"""

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from stream.calendars.zones import zone_for_word
from stream.errors import InputError
from stream.files.columns.arrow_buffers import from_texts, plain, texts_of
from stream.files.columns.extras import holds_tickers
from stream.files.columns.numbers import BLANKS
from stream.files.columns.samples import listing
from stream.files.formats.containers import reading
from stream.files.side_tables.cells import dates_and_faults, numbers_and_faults
from stream.files.side_tables.read import Sheet, longest, read_sheets
from stream.files.symbols import SymbolTable, symbol_in_name
from stream.messages.field_names import candidates, key_of
from stream.support.arrays import Array, Bools, Floats

log = logging.getLogger(__name__)

_SURELY_TICKERS = re.compile(r".*(symbol|ticker)s?(id|code|name)?|sym|tic|ric|underlying")
_INDEX = ("", "index", "unnamed0", "indexlevel0")
_SHOWN = 8


@dataclass(frozen=True)
class Form:
    """One kind of side file. Every kind has the role `symbol`, found as it is for bars."""

    name: str  # stands for the path where the source is a frame
    roles: Mapping[str, str]  # each role's names as `key_of` gives them, best first, with spaces between
    needs: tuple[str, ...]  # "quantity|value" asks for one of the two
    wanted: str  # what to say when they are missing: "the columns symbol and sector"
    meaningful: str = "(?!)"  # a pattern for the names of other columns that should not go unused in silence
    never_tickers: str = "(?!)"  # and for those whose cells only look like tickers
    ticker_in_name: bool = False  # without a column of tickers, AAPL.csv is about AAPL
    whole: bool = False  # one bad row refuses the file, because the rest would give wrong totals

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(name for names in self.roles.values() for name in names.split())

    def knows(self, name: str) -> bool:
        return (key := _key(name)) in self._names or bool(_SURELY_TICKERS.fullmatch(key))


def read_side(source: Any, form: Form) -> "SideTable":
    """The one table of a path or a frame."""
    tables = read_sides(source, form)
    chosen = longest([table.sheet for table in tables])
    return next(table for table in tables if table.sheet is chosen)


def read_sides(source: Any, form: Form) -> list["SideTable"]:
    """Every table of that form in a folder, archive, workbook, file or frame."""
    found = read_sheets(source, form.name, form.knows)
    tables = [SideTable(sheet, form, among_others=len(found) > 1) for sheet in found]
    fitting = [table for table in tables if table.fits]
    if not fitting:
        raise max(tables, key=len).refusal(f"It needs {form.wanted}.")
    for table in tables:
        if not table.fits and len(table):
            log.warning("%s was skipped: it lacks %s.", table.origin, form.wanted)
    return fitting


class SideTable:
    """Methods give one value for each row, dropped or not. `kept` says which rows count."""

    def __init__(self, sheet: Sheet, form: Form, among_others: bool = False) -> None:
        self.sheet, self.origin, self.names = sheet, sheet.origin, sheet.cells.column_names
        self.kept: Bools = np.ones(len(self), bool)
        self._form, self._keys = form, [_key(name) for name in self.names]
        self._columns: dict[str, int] = {}
        self._used: dict[str, int] = {}
        self._faults: list[str] = []
        self._remarks: list[str] = []
        for role, names in form.roles.items():
            self.assign(role, names.split())
        self._guessed = False
        if "symbol" not in self._columns:
            self._find_tickers()
        if "date" in form.roles and "date" not in self._columns:
            self._find_dates()
        named = symbol_in_name(sheet.path, among_others) if sheet.path else None
        self.named_ticker = named[0] if named else None

    def __len__(self) -> int:
        return len(self.sheet.cells)

    @property
    def fits(self) -> bool:
        found = {*self._columns, *["symbol"] * bool(self._form.ticker_in_name and self.named_ticker)}
        return all(found.intersection(need.split("|")) for need in self._form.needs)

    def has(self, role: str) -> bool:
        return role in self._columns

    def header(self, role: str) -> str:
        return self.names[self._columns[role]] if role in self._columns else ""

    def assign(self, role: str, names: Iterable[str]) -> None:
        """Give a role to the first free column with one of these names, if there is one."""
        found = (i for name in names for i in self._free() if self._keys[i] == name)
        if (column := next(found, None)) is not None:
            self._columns[role] = column

    def records(self) -> list[tuple[str, ...]]:
        """Each row's cells, without those of an index."""
        named = [i for i, key in enumerate(self._keys) if key not in _INDEX or i in self._columns.values()]
        return list(zip(*map(self._texts, named), strict=True))

    def others(self) -> dict[str, list[str]]:
        """The cells of the columns that have no role, by name."""
        return {self.names[i]: self._texts(i) for i in self._free()}

    def texts(self, role: str) -> list[str]:
        """The trimmed cells. All are blank if the column is absent."""
        return self._texts(self._use(role)) if role in self._columns else [""] * len(self)

    def symbols(self, *, required: bool = True) -> list[str | None]:
        """Tickers as the bars spell them. A row with a bad one is dropped, as is a blank if `required`."""
        if "symbol" not in self._columns and required and self.named_ticker:
            self._remarks.append(f"the ticker {self.named_ticker} is from the file's name")
            return [self.named_ticker] * len(self)
        table, symbols = SymbolTable(), list[str | None]()
        for row, cell in enumerate(self.texts("symbol")):
            code = table[cell]
            if code < 0 and (cell or required):
                self.drop(
                    row, f"has the ticker {cell[:60]!r}: {table.fault(code)}" if cell else "has no ticker"
                )
            symbols.append(table.names[code] if code >= 0 else None)
        return symbols

    def numbers(self, role: str, cells: list[str] | None = None, *, usual_mark: str | None = None) -> Floats:
        """From the column or from `cells`. A blank is NaN, 5% is 0.05, and a row with no number is dropped.

        `usual_mark` is the decimal mark to assume where the table does not show how 1,200 is meant.
        """
        if role not in self._columns:
            return np.full(len(self), np.nan)
        column = self.sheet.cells.column(self._use(role))
        column = column if cells is None else from_texts(cells)
        with reading(self.origin):
            values, faults = numbers_and_faults(column, usual_mark, self.sheet.points_in_doubt)
        for row, cell in faults.items():
            self.drop(row, f"has {cell[:60]!r}, which is not a number")
        return values

    def dates(self, role: str, cells: list[str] | None = None, *, usual_order: str | None = None) -> Array:
        """Days as written (datetime64[D]), from the column or `cells`. A row without one is dropped."""
        dated = [
            i for i in self._free() if "date" in self._keys[i]
        ]  # they too show the order of day and month
        with reading(self.origin):
            days, faults = dates_and_faults(
                from_texts(self.texts(role) if cells is None else cells),
                [cell for i in dated for cell in self._texts(i)[:500]],
                usual_order,
            )
        for row, cell in faults.items():
            self.drop(
                row, f"has {cell[:60]!r}, which is not a date (write YYYY-MM-DD)" if cell else "has no date"
            )
        return days

    def drop(self, row: int, fault: str | None = None) -> None:
        """Leave a row out. `fault` goes on from "Row 3"; without one, the row is not meant to count."""
        if self.kept[row] and fault:
            self._faults.append(f"Row {row + 1} {fault}.")
        self.kept[row] = False

    def rows(self) -> list[int]:
        """Those that have not been dropped."""
        return np.flatnonzero(self.kept).tolist()

    def refusal(self, why: str) -> InputError:
        return InputError(f"{self.origin}: {why} {listing(self.names)}")

    def warn(self, note: str) -> None:
        log.warning("%s: %s", self.origin, note)

    def tell(self, summary: str) -> None:
        """Say what was read, and from which columns. Refuses a table with as many bad rows as good."""
        if self._faults and (self._form.whole or len(self._faults) >= self.kept.sum()):
            raise InputError(
                f"{self.origin}: {self._faults[0]}{_more(len(self._faults) - 1, ' So do {} more.')}"
            )
        if self._faults:
            self.warn(
                f"{self._faults[0]} It was left out{_more(len(self._faults) - 1, ', as were {} more')}."
            )
        if self._guessed and "symbol" in self._used:
            self.warn(
                f"took the tickers from the column {self.header('symbol')!r}. If they are not, rename it."
            )
        unused = [i for i, key in enumerate(self._keys) if i not in self._used.values() and key not in _INDEX]
        if missed := [i for i in unused if self._is_meaningful(i)]:
            self.warn(
                f"did not use {_columns(self.names[i] for i in missed)}. The columns that can be used are "
                f"{', '.join(dict.fromkeys(['symbol', *self._form.roles]))}."
            )
        renamed = [
            f"{role} is {self.names[i][:40]!r}" for role, i in self._used.items() if self._keys[i] != role
        ]
        ignored = (
            [f"ignored {_columns(self.names[i] for i in rest)}"]
            if (rest := sorted({*unused} - {*missed}))
            else []
        )
        log.info("%s: %s.", self.origin, "; ".join([summary, *renamed, *self._remarks, *ignored]))

    def _is_meaningful(self, column: int) -> bool:
        key = self._keys[column]
        twin = any(
            key == self._keys[i] and self._texts(column) != self._texts(i) for i in self._used.values()
        )
        named = twin or re.search(self._form.meaningful, key)
        return bool(named) and any(cell.lower() not in (*BLANKS, "0") for cell in self._texts(column))

    def _use(self, role: str) -> int:
        return self._used.setdefault(role, self._columns[role])

    def _free(self) -> list[int]:
        return [i for i in range(len(self.names)) if i not in self._columns.values()]

    def _texts(self, index: int) -> list[str]:
        column = plain(self.sheet.cells.column(index))
        if pa.types.is_timestamp(column.type) and column.type.tz:  # the day and the hour as they are there
            import pyarrow.compute as pc

            column = pc.strftime(column, "%Y-%m-%dT%H:%M:%S%z")
        return [cell.strip() for cell in texts_of(column)]

    def _find_tickers(self) -> None:
        """By a name that means nothing else; or else by cells that look like tickers."""
        free = [i for i in self._free() if not re.search(self._form.never_tickers, self._keys[i])]
        named = [i for i in candidates(self.names).get("symbol", []) if i in free]
        sure = [i for i in [*named, *free] if _SURELY_TICKERS.fullmatch(self._keys[i])]
        likely = [i for i in named if self._keys[i] != "name"]
        alike = (i for i in free if _mostly(self._texts(i), partial(_is_ticker, self.names[i])))
        column = sure[0] if sure else likely[0] if likely else next(alike, None)
        if column is None and "date" not in self._form.roles and self.sheet.path is None:
            column = next((i for i in free if not self.names[i]), None)  # a frame's index
        if column is not None:
            self._columns["symbol"] = column
            self._guessed = not (sure or likely or self._keys[column] in _INDEX)

    def _find_dates(self) -> None:
        """An index has no name."""
        for i in self._free():
            if self._keys[i] in _INDEX and _mostly(self._texts(i), _is_date):
                self._columns["date"] = i
                return


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _key(name: str) -> str:
    """Without the zone that may end a time's name, as in time_cet."""
    zoned = re.fullmatch(r"(.*(?:time|date|stamp))[\s_]+([a-z]{2,4}(?:[+-][\d:]+)?)", name[:80].strip(), re.I)
    return key_of(zoned[1] if zoned and zone_for_word(zoned[2]) else name)


def _mostly(cells: list[str], test: Callable[[str], bool]) -> bool:
    sample = [cell for cell in dict.fromkeys(cells) if cell][:200]
    return sum(map(test, sample)) > 0.7 * len(sample)


def _is_ticker(header: str, cell: str) -> bool:
    return holds_tickers([[cell]], 0, header)


def _is_date(cell: str) -> bool:
    return len(cell) >= 8 and not dates_and_faults(from_texts([cell]), [], "mdy")[1]


def _columns(names: Iterable[str]) -> str:
    shown = [repr(name[:30]) for name in names]
    more = _more(max(len(shown) - _SHOWN, 0), " and {} more")
    return f"the column{'s' * (len(shown) > 1)} {', '.join(shown[:_SHOWN])}{more}"


def _more(count: int, words: str) -> str:
    return words.format(f"{count:,}") if count else ""
