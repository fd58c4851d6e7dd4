"""Reads files of splits and dividends."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from stream.calendars.actions import Action, Actions
from stream.files.columns.numbers import BLANKS, read_number
from stream.files.side_tables.table import Form, SideTable, counted, read_sides
from stream.messages.field_names import key_of

ACTIONS = Form(
    "actions",
    {
        "date": "exdate exdividenddate exdivdate exeffdate exoreffdate dividendexdate exsplitdate "
        "executiondate effectivedate splitdate date timestamp datetime day datum fecha",
        "split": "split splits stocksplits stocksplit splitratio splitfactor splitcoefficient ratio",
        "split_from": "splitfrom fromfactor forfactor oldrate oldshares sharesbefore denominator from old",
        "split_to": "splitto tofactor newrate newshares sharesafter numerator to new",
        "dividend": "dividend dividends dividendamount cashamount cashdividend divcash divamt div "
        "distribution dividendpershare dividendrate dividende",
        "special_dividend": "specialdividend specialdividends specialdiv",
        "stock_dividend": "stockdividend stockdividends",
        "type": "action actiontype type eventtype event kind catype dividendtype",
        "value": "value amount rate factor",
        "status": "status splitstatus distributionfrequency distributionfreqency",
    },
    needs=("symbol", "date", "split|split_to|dividend|special_dividend|stock_dividend|value"),
    wanted="the columns symbol, date, and split or dividend (a file named AAPL.csv needs no symbol)",
    meaningful="^(?!.*(date|type|yield|freq|adj|annual)).*(split|div|ratio$|factor|amount|gain|spin|bonus|rights)",
    ticker_in_name=True,
)
_RATIO = re.compile(r"\s*(?::|/|[-\s]*(?:for|to)[-\s]*|(?<=\d)-)\s*", re.I)
_CASH = re.compile(
    r"div|cash|distrib|regular|special|extra|interim|final|quarter|annual|month|^(cd|sc|lt|st|)$"
)
_IN_SHARES = re.compile(r"stock.?div|bonus|scrip|^stock$")


def read_actions(source: Any) -> Actions:
    """From a file, a folder of them, or a frame."""
    actions: list[Action] = []
    covered: set[str] = set()
    for table in [] if source is None else read_sides(source, ACTIONS):
        symbols = table.symbols()
        found = list(_actions(table, symbols))
        splits = sum(action.split != 1 for action in found)
        tickers = {str(symbols[row]) for row in table.rows()}
        table.tell(
            f"{counted(splits, 'split')} and {counted(len(found) - splits, 'dividend')} of "
            f"{counted(len(tickers), 'ticker')}"
        )
        # Downloads may overlap. Only within one table does a repeat mean a second payment.
        actions += (Counter(found) - Counter(actions)).elements()
        covered |= tickers if splits or table.has("split") else set()
    return Actions(actions, covered)


def _actions(table: SideTable, symbols: list[str | None]) -> Iterator[Action]:
    for row, status in enumerate(table.texts("status")):
        if re.fullmatch("c|cancell?ed|deleted|withdrawn", status, re.I):
            table.drop(row)
    nasdaq = key_of(table.header("date")) in ("exeffdate", "exoreffdate", "dividendexdate")
    dates = table.dates("date", usual_order="mdy" if nasdaq else None).tolist()
    splits, dividends = _amounts(table)
    for row in table.rows():
        if not all(0 <= value < math.inf for value in (splits[row], dividends[row])):
            table.drop(row, "has a split or a dividend that is no positive number")
    _drop_repeats(table, dividends)
    for row in table.rows():
        if splits[row] not in (0, 1):  # vendors write either for no split
            yield Action(dates[row], str(symbols[row]), split=splits[row])
        if dividends[row]:
            yield Action(dates[row], str(symbols[row]), dividend=dividends[row])


def _amounts(table: SideTable) -> tuple[list[float], list[float]]:
    """Each row's split and dividend, or 0."""
    written, kinds = table.texts("split"), [kind.lower() for kind in table.texts("type")]
    paid = [role for role in ("dividend", "special_dividend") if table.has(role)]
    if table.has("value") and not paid:
        # One column for both: the type says which, or else the form of the cell.
        for row, (cell, kind) in enumerate(zip(table.texts("value"), kinds, strict=True)):
            if "split" in kind or (not kind and ":" in cell):
                written[row] = written[row] or cell
    splits = [_ratio(cell) for cell in written]
    if table.has("split_from") and table.has("split_to"):
        pairs = zip(table.numbers("split_to").tolist(), table.numbers("split_from").tolist(), strict=True)
        splits = [new / old if old > 0 else other for (new, old), other in zip(pairs, splits, strict=True)]
    for row, share in enumerate(table.numbers("stock_dividend").tolist()):
        splits[row] = (splits[row] or 1) * (1 + share) if share > 0 else splits[row]
    for row, split in enumerate(splits):
        if math.isnan(split):
            table.drop(row, f"has {written[row][:60]!r}, which is not a split such as 4 or 3:2")
        elif "reverse" in kinds[row] and split > 1:
            splits[row] = 1 / split
    dividends = [0.0] * len(table)
    for role in paid or ["value"]:
        cells = table.texts(role)
        skip = [
            role == "value" and bool(splits[row] not in (0, 1) or "split" in kinds[row])
            for row in range(len(table))
        ]
        amounts = table.numbers(role, cells=["" if s else c for s, c in zip(skip, cells, strict=True)])
        for row, amount in enumerate(amounts.tolist()):
            if math.isnan(amount) or not amount:
                continue
            if _IN_SHARES.search(kinds[row]) and cells[row].endswith("%"):
                splits[row] = 1 + amount
            elif _IN_SHARES.search(kinds[row]):
                table.drop(row, "is a dividend in shares: write it as a split, such as 1.05 or 5%")
            elif cells[row].endswith("%"):
                table.drop(row, f"has the dividend {cells[row][:60]!r}: give the cash for each share")
            elif role == "value" and not _CASH.search(kinds[row]):
                table.drop(row, f"is of the type {kinds[row][:60]!r}, which is no split or dividend")
            else:
                dividends[row] += amount
    return splits, dividends


def _ratio(cell: str) -> float:
    """New shares for each old one; 0 for a blank, and NaN for what is no ratio.

    >>> [_ratio(cell) for cell in ("4", "3:2", "1-for-4", "25%", "4:01:00")]
    [4.0, 1.5, 0.25, 1.25, 4.0]
    """
    cell = re.sub(r"(?i)\s*(x|reverse|(reverse\s|stock\s)?split)$", "", cell)
    if cell.lower() in BLANKS:
        return 0.0
    if cell.endswith("%"):  # a dividend in shares
        return 1 + _number(cell[:-1]) / 100
    parts = _RATIO.split(re.sub(r"(?<=:\d\d):00( AM)?$", "", cell))  # a spreadsheet takes 4:1 for a time
    new, old = _number(parts[0]), _number(parts[1]) if len(parts) > 1 else 1.0
    return new / old if old > 0 and len(parts) < 3 else math.nan


def _number(text: str) -> float:
    value = read_number(text.strip())
    return read_number(text.strip(), ",") if math.isnan(value) else value


def _drop_repeats(table: SideTable, dividends: list[float]) -> None:
    """Two equal dividends on a day both count, unless the file repeats rows as a matter of course."""
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, record in enumerate(table.records()):
        if table.kept[row]:
            rows.setdefault(record, []).append(row)
    repeats = [row for same in rows.values() for row in same[1:]]
    if sum(len(same) > 1 for same in rows.values()) > max(len(rows) // 10, 1):
        table.warn(f"{counted(len(repeats), 'row')} repeat an earlier one, and were left out.")
        for row in repeats:
            table.drop(row)
    elif paid_twice := [row for row in repeats if dividends[row]]:
        table.warn(
            f"Row {paid_twice[0] + 1} repeats an earlier one, and both count. If it was paid once, delete it."
        )
