"""Applies cancellations and corrections to the trades that they are about."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from stream.bars import MINUTE_NANOS, Amends, BarBatch, column_of, concatenate
from stream.support.arrays import Bools, Floats, Ints

NO_SUCH_TRADE = "cancels or corrects a trade that is not known"
NO_PRICE = 1e-300  # of a cancellation that gives none: valid, and no trade has it
_DAY_NANOS = 1440 * MINUTE_NANOS


class Amended(NamedTuple):
    trades: BarBatch  # the same rows: corrected, or marked VOID or CANCEL where they no longer count
    changed: Bools
    found: Bools  # for each amendment, whether its trade was there


def may_be_meant(trades: BarBatch, amendments: BarBatch) -> Bools:
    """The trades that `amend` has to see: those with an amendment's id, price or time."""
    near = np.isin(trades.code, amendments.code) & (column_of(trades, "part") >= 0)
    if not near.any():
        return near
    rows = trades[near]
    near[near] = (
        np.isin(column_of(rows, "trade_id"), column_of(amendments, "trade_id"))
        | np.isin(rows.close, amendments.close)
        | np.isin(_nanos(rows), _nanos(amendments))
    )
    return near


def amend_parts(parts: list[BarBatch], amendments: BarBatch) -> tuple[list[BarBatch], list[BarBatch], Bools]:
    """`amend` on trades in parts: the parts anew, each one's changed rows, and what was found."""
    places = [np.flatnonzero(may_be_meant(part, amendments)) for part in parts]
    done = amend(
        concatenate([amendments[:0], *(p[rows] for p, rows in zip(parts, places, strict=True))]), amendments
    )
    spans = [slice(*edges) for edges in pairwise(np.cumsum([0, *map(len, places)]).tolist())]
    parts = [
        with_rows(part, rows, done.trades[span])
        for part, rows, span in zip(parts, places, spans, strict=True)
    ]
    changed = [part[rows[done.changed[span]]] for part, rows, span in zip(parts, places, spans, strict=True)]
    return parts, changed, done.found


def with_rows(trades: BarBatch, rows: Ints, new: BarBatch) -> BarBatch:
    """The trades, with these rows as `amend` left them."""
    if not len(rows):
        return trades
    columns: dict[str, Any] = {name: column_of(trades, name).copy() for name in ("close", "volume", "amends")}
    for name, column in columns.items():
        column[rows] = getattr(new, name)
    return replace(trades, **columns)


def amend(trades: BarBatch, amendments: BarBatch) -> Amended:
    """Apply the amendments in order. `trades` may hold VOID rows, which a cancellation may be about.

    An amendment finds its trade by id, or else by time. Failing both, a cancellation takes the latest trade
    of its price and size, unless their ids differ.
    """
    ids, times, state = column_of(trades, "trade_id"), _nanos(trades), column_of(trades, "amends").copy()
    price, size = trades.close.copy(), column_of(trades, "volume").copy()
    changed, found = np.zeros(len(trades), bool), np.zeros(len(amendments), bool)
    order = np.argsort(trades.code, kind="stable")
    starts, stops = np.searchsorted(trades.code[order], [amendments.code, amendments.code + 1])
    asked = (column_of(amendments, name).tolist() for name in ("amends", "trade_id", "close", "volume"))
    for number, (kind, its_id, its_price, its_size, at) in enumerate(
        zip(*asked, _nanos(amendments).tolist(), strict=True)
    ):
        own = order[starts[number] : stops[number]]
        own = own[(times[own] <= at) & (times[own] > at - _DAY_NANOS) & (state[own] != Amends.CORRECTION)]
        alike = (price[own] == its_price) & ~(abs(size[own] - its_size) > 0)
        if its_price == NO_PRICE:
            alike = ids[own] == its_id
        rows = own[_meant(kind, its_id, ids[own], at - times[own], alike, state[own])]
        if not len(rows):
            continue
        found[number], changed[rows] = True, state[rows] == Amends.NONE
        if kind in (Amends.VOID, Amends.CANCEL):
            state[rows] = kind
        else:
            price[rows], size[rows] = its_price, size[rows] if its_size != its_size else its_size
    return Amended(replace(trades, close=price, volume=size, amends=state), changed, found)


def _meant(kind: int, its_id: float, ids: Floats, age: Ints, alike: Bools, state: Ints) -> Ints:
    """Among one ticker's earlier trades: the one meant, with any copies of it."""
    same_id, undecided = ids == its_id, ~(abs(ids - its_id) > 0)
    if same_id.any():  # each venue may count its own ids
        return np.flatnonzero(same_id & (alike if (same_id & alike).any() else age == age[same_id].min()))
    left = state != Amends.CANCEL
    if kind == Amends.CANCEL:
        choices = [alike & left & (state == Amends.VOID), alike & left & (age == 0), alike & left & undecided]
    elif kind == Amends.CORRECTION and (undecided & left & (age == 0)).sum() == 1:
        choices = [undecided & left & (age == 0)]
    else:
        choices = []
    rows = next((np.flatnonzero(choice) for choice in choices if choice.any()), np.empty(0, np.int64))
    return rows[np.argsort(age[rows], kind="stable")[:1]]


def standing(trades: BarBatch) -> BarBatch:
    """The rows that count."""
    return trades if trades.amends is None else replace(trades[trades.amends == Amends.NONE], amends=None)


def _nanos(rows: BarBatch) -> Ints:
    return rows.minute * MINUTE_NANOS + column_of(rows, "part")
