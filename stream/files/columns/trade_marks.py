"""Reads what a table says of each trade beside its price: whether it is one, its id, and any cancellation."""

import numpy as np
import pyarrow as pa

from stream.bars import Amends, contract_code
from stream.files.columns.arrow_buffers import by_cell, is_text, plain, to_numpy
from stream.files.columns.extras import Extras
from stream.files.columns.numbers import BLANKS
from stream.files.columns.tickers import Columns
from stream.messages.record_kinds import NO_TRADE, correction_of, kind_of
from stream.support.arrays import Array, Floats


def kinds_of(columns: Columns, extras: Extras, price: int) -> Array | None:
    """For each row, a value of `Amends` or NO_TRADE. None if the table has no column that says."""
    roles, found = extras.roles, []
    if "kind" in roles:
        found.append(by_cell(columns[roles["kind"]], lambda cell: kind_of(cell, extras.of_book)))
    if "correction" in roles:
        name = extras.names[roles["correction"]]
        found.append(by_cell(columns[roles["correction"]], lambda cell: correction_of(cell, name)))
    if not found and not extras.has_quotes:
        return None
    kinds = np.zeros(len(columns[price]), np.int64)
    for said in found:
        kinds = np.where((kinds == NO_TRADE) | (said == Amends.NONE), kinds, said)
    if extras.has_quotes:  # a row that only moves the quote has no price
        no_price = by_cell(
            plain(columns[price]), lambda cell: cell.lower() in BLANKS or not cell.strip("0.,")
        )
        kinds[no_price & (kinds == Amends.NONE)] = NO_TRADE
    return kinds


def ids_of(columns: Columns, extras: Extras) -> Floats | None:
    """Each trade's id as a number. A cancellation has that of the trade which it is about."""
    ids = [_ids(columns[extras.roles[role]]) for role in ("id", "original") if role in extras.roles]
    return np.where(np.isnan(ids[-1]), ids[0], ids[-1]) if ids else None


def _ids(column: pa.Array) -> Floats:
    column = plain(column)
    if is_text(column) or pa.types.is_integer(column.type):
        try:
            column.slice(0, 1).cast(pa.int64())  # a cast that fails is slow
            numbers = to_numpy(column.cast(pa.int64()), np.int64, 0)
            if numbers.max() < 10**15:
                return np.where(numbers > 0, numbers, np.nan)
        except pa.ArrowInvalid:
            pass
    return by_cell(column, trade_code)


def trade_code(text: str) -> float:
    """Vendors write 0 for no id."""
    return contract_code(text) or np.nan
