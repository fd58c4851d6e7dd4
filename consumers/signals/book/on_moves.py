"""Says on each move what it did to the positions in its tickers, summed over the books."""

import math

import numpy as np

from model_store.book.holdings import Holdings
from model_store.book.tables import with_nulls
from stream.events import Rows

_WITHOUT_AMOUNT = ("surge",)  # its return is incidental


def add_amounts(moves: Rows, holdings: Holdings) -> None:
    columns, net, size = moves.columns, holdings.net_by_ticker, len(moves)
    position, pnl = np.full((2, size), np.nan)
    held, held_pnls, currency = np.full((3, size), None)
    for row in range(size):
        symbols, rets = columns["symbols"][row], columns["symbol_rets"][row]
        pairs = [(s, _number(ret)) for s, ret in zip(symbols, rets, strict=True) if s in net]
        if not pairs:
            continue
        # A value is that of the last close, and the price may have moved before the move began.
        earlier = _number(columns["day_ret"][row]) - _number(columns["ret"][row])
        grown = math.nan if columns["kind"][row] in _WITHOUT_AMOUNT else math.exp(np.nan_to_num(earlier))
        amounts = np.array([net[symbol] * grown * math.expm1(ret) for symbol, ret in pairs])
        order = np.argsort(-np.abs(amounts), kind="stable").tolist()
        held[row], currency[row] = [pairs[i][0] for i in order], holdings.currency
        held_pnls[row] = with_nulls(amounts[order])
        position[row], pnl[row] = _sum([net[symbol] for symbol, _ in pairs]), _sum(amounts.tolist())
    columns.update(held=held, held_pnls=held_pnls, position=position, pnl=pnl, currency=currency)


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _sum(values: list[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return math.fsum(known) if known else math.nan
