"""Reads a file of positions, as a broker or a spreadsheet writes it."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.numbers import BLANKS, read_number
from stream.files.side_tables.table import Form, SideTable, counted, read_side
from stream.files.symbols import lookalikes
from stream.messages.field_names import key_of
from stream.positions import MAIN, NO_POSITIONS, Positions
from stream.support.arrays import Floats

POSITIONS = Form(
    "positions",
    {
        "quantity": "quantity qty qtyquantity shares netquantity netqty netposition positionqty position pos "
        "sharesheld units contracts holding size anzahl stück cantidad",
        "value": "value marketvalue mktval mktvalue mktvalmarketvalue positionvalue currentvalue netvalue "
        "marketvalueusd valueusd mv nmv netexposure exposure notional notionalvalue amount wert",
        "book": "book bookname portfolio portfolioname strategy fund desk account accountname accountnumber "
        "accountid clientaccountid acct",
        "side": "side longshort ls direction positionside buysell",
        "date": "date asof asofdate positiondate reportdate businessdate cobdate datum fecha",
        "multiplier": "multiplier mult contractmultiplier contractsize pointvalue",
        "price": "price lastprice markprice closeprice marketprice currentprice last close",
        "currency": "currency currencyprimary ccy",
    },
    needs=("symbol", "quantity|value"),
    wanted="the columns symbol, and quantity or value",
    meaningful="^(?!.*(cost|gain|change|pct|percent)).*(short|strike|delta$|book|portfolio|multipl)",
    never_tickers="side|currency|ccy|type|class|exchange",
    whole=True,
)
_SIDES = {
    **dict.fromkeys(("long", "l", "buy", "b", "bot", "bought", "1"), 1),
    **dict.fromkeys(("short", "s", "sell", "sld", "sold", "ss", "sellshort", "shortsell"), -1),
}
# In capitals these can be tickers: CASH is one, and so is NET.
_SUMMARY = re.compile(
    r"(?i:(.* )?(sub-? ?)?totals?\b.*|summe|gesamt.*|cash [&a].*|.* cash|pending activity)"
    r"|[Ss]um|[Cc]ash|Net|Gross"
)
_SCALES = {"k": 1e3, "m": 1e6, "mm": 1e6, "mn": 1e6, "b": 1e9, "bn": 1e9}
_SCALED = re.compile(rf"(.*\d) ?({'|'.join(_SCALES)})(\)?)", re.I)


def read_positions(source: Any) -> Positions:
    """From a file, a frame, or a mapping or series from tickers to values. Lots of one ticker are added."""
    if source is None or isinstance(source, Positions):
        return NO_POSITIONS if source is None else source
    if isinstance(source, Mapping) or getattr(source, "ndim", 2) == 1:
        pairs = [(str(symbol), str(value)) for symbol, value in source.items()]
        source = pa.table({"symbol": [s for s, _ in pairs], "value": [v for _, v in pairs]})
    table = read_side(source, POSITIONS)
    summaries = _drop_summaries(table)
    symbols, books = table.symbols(), _books(table)
    quantity, value, worth = _amounts(table)
    dates = table.dates("date").tolist() if table.has("date") else [dt.date.min] * len(table)
    currency = _currency(table)

    lots: dict[tuple[str, dt.date, str], list[float]] = {}
    for row in table.rows():
        sums = lots.setdefault((books[row], dates[row], str(symbols[row])), [0.0, 0.0, 0.0])
        sums[:] = sums[0] + quantity[row], sums[1] + value[row], sums[2] + worth[row]
    keys = sorted(lots)
    if warning := lookalikes(dict.fromkeys(book for book, _, _ in keys), "books"):
        table.warn(warning)
    summary = f"{counted(len(keys), 'position')} in {counted(len({key[0] for key in keys}), 'book')}"
    table.tell(summary + f"; passed over {counted(summaries, 'row')} such as totals" * bool(summaries))
    book, date, symbol = (np.array([key[i] for key in keys], object) for i in range(3))
    amounts = np.array([lots[key] for key in keys]).reshape(-1, 3).T.copy()
    return Positions(book, date.astype("datetime64[D]"), symbol, amounts[0], amounts[1], amounts[2], currency)


def _drop_summaries(table: SideTable) -> int:
    """A total has its label in the ticker's cell, or no ticker. A remark has no amount."""
    labels, records = table.texts("symbol"), None
    amounts = zip(table.texts("quantity"), table.texts("value"), strict=True)
    for row, (label, cells) in enumerate(zip(labels, amounts, strict=True)):
        if all(cell.lower() in BLANKS for cell in cells) and (" " in label or not label.isupper()):
            is_summary = True
        elif label:
            is_summary = bool(_SUMMARY.fullmatch(label))
        else:
            records = records or table.records()
            is_summary = row == len(labels) - 1 or any(map(_SUMMARY.fullmatch, records[row]))
        if is_summary:
            table.drop(row)
    return int((~table.kept).sum())


def _books(table: SideTable) -> list[str]:
    """A spreadsheet may name a book only on its first row."""
    books, last, blanks = [], MAIN, 0
    for row, cell in enumerate(table.texts("book")):
        if table.kept[row]:
            last, blanks = " ".join(cell.split())[:100] or last, blanks + (not cell)
        books.append(last)
    if blanks and table.has("book"):
        table.warn(f"took the book of {counted(blanks, 'row')} from the row above, or else as {MAIN!r}.")
    return books


def _amounts(table: SideTable) -> tuple[list[float], list[float], list[float]]:
    """Each row's quantity, value and worth. Where it has a quantity, its value is only what it is worth."""
    quantity, value = _numbers(table, "quantity"), _numbers(table, "value")
    multiplier = np.nan_to_num(table.numbers("multiplier", usual_mark="."), nan=1.0)
    by_quantity = ~np.isnan(quantity)
    stated = np.where(by_quantity, quantity, value)
    sign = np.sign(stated)
    for row, cell in enumerate(table.texts("side")):
        side = -1 if cell in ("-1", "-") else _SIDES.get(key_of(cell), 0)
        if cell and stated[row] and (not side or side > 0 > stated[row]):
            table.drop(
                row, "is long, and negative" if side else f"has the side {cell[:60]!r}, not long or short"
            )
        sign[row] = side or sign[row]
    # Some brokers give a short's quantity without a sign, and its value with one.
    sign[(quantity > 0) & (value < 0)] = -1
    for row in np.flatnonzero(~np.isfinite(stated)).tolist():
        table.drop(row, "has no quantity or value")
    for row in np.flatnonzero(by_quantity & ~((multiplier > 0) & (multiplier < math.inf))).tolist():
        table.drop(row, "has a multiplier that is not above zero")
    quantity = np.where(by_quantity, sign * np.abs(quantity) * multiplier, 0)
    worth = sign * np.abs(value)
    if table.has("price") and not table.has("value"):
        worth = quantity * np.array([read_number(cell) for cell in table.texts("price")])
    return quantity.tolist(), np.where(by_quantity, 0, worth).tolist(), worth.tolist()


def _numbers(table: SideTable, role: str) -> Floats:
    """Also 1.5M."""
    cells, scales = table.texts(role), np.ones(len(table))
    for row, cell in enumerate(cells):
        if match := _SCALED.fullmatch(cell):
            cells[row], scales[row] = match[1] + match[3], _SCALES[match[2].lower()]
        elif cell.endswith("%"):
            table.drop(row, f"has {cell[:60]!r}: give amounts, not weights")
    return table.numbers(role, cells, usual_mark=".") * scales


def _currency(table: SideTable) -> str | None:
    cells = table.texts("currency")
    if len(found := sorted({cells[row].upper() for row in table.rows()} - {""})) > 1:
        raise InputError(
            f"{table.origin}: its positions are in {' and '.join(name[:10] for name in found[:3])}. "
            "Amounts are not converted, so give the positions of one currency."
        )
    return found[0][:10] if found else None
