"""The tables that each close adds to for every book: `book_risk` and `book_pnl`."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from stream.events import Column, Rows, Table, declare
from stream.events.columns import DATE, DAY, FLAG, ID, REAL, TEXT, TEXTS
from stream.support.arrays import Floats


def amount(name: str, help: str, *, each: bool = False) -> Column:
    return Column(name, pa.list_(REAL) if each else REAL, help, "currency", confidential=True)


def held(name: str, help: str) -> Column:
    return Column(name, TEXTS, help, confidential=True)


BOOK = Column("book", TEXT, "The book's name.")
CURRENCY = Column("currency", TEXT, "That of the positions, if it is known.", confidential=True)
VALUE_AT_RISK = amount("value_at_risk_99", "The loss from close to close that one day in 100 exceeds.")
PROFIT = (
    amount("pnl", "The profit since the last close; a loss is negative."),
    amount("market_pnl", "The market's part: each position's value, times its beta and the market's return."),
    amount("own_pnl", "The rest."),
)
LEFT_OUT = (
    held("left_out", "Held tickers that these figures lack, because they have no bars or no forecast."),
    Column("left_out_share", REAL, "Their share of the gross value."),
)
NOTE = Column("note", TEXT, "How a gap that looked like a split was counted.", confidential=True)
# With positions, `moves` has these too. They are summed over the books, and null if nothing is held.
ON_MOVES = (
    held("held", "The move's tickers that are held, the largest profit or loss first."),
    amount("held_pnls", "What the move made on each.", each=True),
    amount("position", "Their net value at the last close."),
    amount("pnl", "What the move made on them; a loss is negative."),
    CURRENCY,
)

BOOK_RISK = declare(
    Table(
        "book_risk",
        "book_risk",
        "Each book's risk from the last close to the next; `date` is the day forecast.",
        (
            ID,
            BOOK,
            Column("date", DATE, "The day that is forecast."),
            amount("gross", "Longs plus shorts, at the last close."),
            amount("net", "Longs less shorts."),
            amount("vol", "The standard deviation of the day's profit."),
            VALUE_AT_RISK,
            amount("expected_shortfall_99", "The mean loss on those days."),
            Column("beta", REAL, "`beta_exposure` over the gross value.", confidential=True),
            amount("beta_exposure", "The sum of each position's value times its beta."),
            *LEFT_OUT,
            held("events", "The day's scheduled events in held tickers, and those of the market."),
            held("symbols", "The held tickers, the largest contribution first."),
            amount("amounts", "The value of each; a short's is negative.", each=True),
            amount("contributions", "What each adds to `vol`. They add up to it.", each=True),
            held("sectors", "The held sectors, the largest contribution first."),
            amount("sector_contributions", "What each adds to `vol`. They add up to it.", each=True),
            CURRENCY,
        ),
        key=("date", "book"),
        subject=("book",),
    )
)

BOOK_PNL = declare(
    Table(
        "book_pnl",
        "book_pnl",
        "Each book's profit and loss from close to close.",
        (
            ID,
            BOOK,
            DAY,
            *PROFIT,
            amount("gross", "Longs plus shorts, at the close before."),
            VALUE_AT_RISK,
            Column("breach", FLAG, "Whether the loss exceeded that."),
            *LEFT_OUT,
            held("symbols", "The held tickers, the largest profit or loss first."),
            amount("amounts", "The value of each at the close before; a short's is negative.", each=True),
            amount("pnls", "The profit of each.", each=True),
            NOTE,
            CURRENCY,
        ),
        key=("date", "book"),
        subject=("book",),
    )
)


def with_nulls(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def as_rows(table: Table, date: dt.date, records: Iterable[Mapping[str, Any]]) -> list[Rows]:
    """Rows from one mapping each. None at all give an empty list."""
    if not (records := list(records)):
        return []
    columns = {"date": np.full(len(records), date, "datetime64[D]")}
    for name in records[0]:
        values, kind = [record[name] for record in records], table.declared[name].type
        if kind == pa.list_(REAL):
            values = [with_nulls(each) for each in values]
        plain = kind == REAL or pa.types.is_timestamp(kind)
        columns[name] = np.array(values) if plain else np.fromiter(values, object, len(values))
    return [Rows(table.kind, columns)]
