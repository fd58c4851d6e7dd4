"""Gives each row of a table its ticker: from a column, from the user, or from the file's name."""

import shlex
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from stream.files.columns.arrow_buffers import distinct_texts
from stream.files.columns.layout import Layout
from stream.files.context import Context
from stream.files.options import FILE
from stream.files.symbols import class_name, contract_in_name, series_name, stem_of, symbol_in_name
from stream.support.arrays import Ints

Columns = dict[int, pa.Array]


class TickerReader:
    def __init__(self, layout: Layout, source: str, context: Context) -> None:
        self._source, self._context, self._names = source, context, layout.extras.names
        self._column, self._split = layout.symbol, layout.extras.roles.get("split")
        self._guess = None if source in context.named_sources else layout.extras.roles.get("guess")
        self._suffix, self._symbol = layout.extras.roles.get("suffix"), ""
        if self._column is None and self._guess is None and not layout.tickers:
            self._symbol = context.symbol_for(source) or ""
        self.is_missing = (
            self._column is None and self._guess is None and not (self._symbol or layout.tickers)
        )
        self._may_be_contract = True

    @property
    def from_name(self) -> bool:
        """Whether the ticker is that of a file's name, which other files may share."""
        context = self._context
        given = context.options.symbol is not None or self._source in context.named_sources
        return self._column is None and context.many_files and not given

    def codes(self, columns: Columns, rows: int) -> Ints:
        if self._guess is not None:
            self._weigh_guess(self._guess, distinct_texts(columns[self._guess])[0])
        names = [self._symbol]
        index: Ints = np.zeros(rows, np.int32)
        if self._column is not None:
            names, index = distinct_texts(columns[self._column])
        if self._suffix is not None and self._suffix != self._split:
            names, index = _paired(names, index, columns[self._suffix], class_name)
        if self._split is not None:
            names, index = _paired(names, index, columns[self._split], series_name)
        elif self._context.options.split_by == FILE:
            names = [series_name(name, stem_of(self._source)) for name in names]
        symbols = self._context.symbols
        table = np.array([*map(symbols.__getitem__, names), symbols[""]], np.int32)
        if index.dtype == np.int32 and np.array_equal(table[:-1], np.arange(len(names))) and index.min() >= 0:
            return index
        return table.take(index)

    def renamed_for(self, minute: Ints) -> bool:
        """Whether the first rows show the file to be one contract month, which is a ticker of its own."""
        first, self._may_be_contract = self._may_be_contract, False
        if not (first and self.from_name and (minute > 0).any()):
            return False
        month = contract_in_name(self._source, int(minute[minute > 0].min()), int(minute.max()))
        if month is None or month in self._symbol:
            return False
        self._symbol += f"_{month}"
        self._context.warn(
            f"{self._source}: its bars are older than the month in its name, so that was taken for a "
            f"contract's, and the ticker is {self._symbol}. --symbol joins all files into one ticker."
        )
        return True

    def _weigh_guess(self, column: int, values: list[str]) -> None:
        """One value in all rows may be a market's code or a vendor's, so it does not beat a plain name."""
        self._guess, context, name = None, self._context, self._names[column][:60]
        named = symbol_in_name(self._source, context.many_files)
        if len(values) > 1 or named is None or not (named[1] or context.many_files):
            self._column = column
            context.warn(f"Took the tickers from the column {name!r}. --column symbol=NAME chooses another.")
            return
        self._symbol = context.symbol_for(self._source) or ""
        if values != [self._symbol]:
            flag = shlex.quote(f"symbol={name}")
            context.warn(f"Took the ticker from the file's name. If it is in {name!r}, add --column {flag}.")


def _paired(
    names: list[str], index: Ints, column: pa.Array, join: Callable[[str, str], str]
) -> tuple[list[str], Ints]:
    """A name for each pair of a ticker and a cell of `column`, and each row's index among them."""
    values, which = distinct_texts(column)
    names, values = [*names, ""], [*values, ""]
    pairs = index.astype(np.int64) % len(names) * len(values) + which % len(values)
    pairs, index = np.unique(pairs, return_inverse=True)
    return [join(names[p // len(values)], values[p % len(values)]) for p in pairs.tolist()], index
