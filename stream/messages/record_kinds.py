"""Tells trades from the records around them: order events, quotes, book levels and cancellations."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from stream.bars import Amends
from stream.messages.field_names import MARKS, key_of

NO_TRADE = -1  # beside the values of `Amends`

_TRADE = re.compile(
    r"t|(last|agg|all|public|market|live)?(trades?|match(es)?|execut(e|ed|ions?)|sale|print)(nb)?"
)
_BOOK_EVENT = re.compile(
    r"(order)?(add|receive|modif|change|replace|delete|remove|done|clear|activate)\w*|order\w*"
    r"|(best|quote)(bid|ask|offer)\w*|(bid|ask)(price|size|quote)|quotes?|n?bbo|book\w*|depth\w*|l[123]\w*"
    r"|level\w*|snapshot|status|heartbeat|imbalance|settle\w*|summary|tickers?"
)
_BOOK_LETTERS = frozenset("acmrnfq")  # Databento: add, cancel, modify, reset, none, and a trade's other side
_SIDES = ("bid", "ask", "offer", "b")
# The consolidated tape's codes. 1 is a trade with its corrected values, and 12 repeats the wrong ones.
_TAPE_CODES = {
    7: Amends.VOID,
    8: Amends.VOID,
    9: Amends.VOID,
    10: Amends.CANCEL,
    11: Amends.CANCEL,
    12: NO_TRADE,
}
_WORDS = {
    Amends.VOID: re.compile(r"void(ed)?|cancell?ed|busted|broken|incorrect|erroneous|deleted"),
    Amends.CANCEL: re.compile(
        r"(trade)?(cancel(lation)?|bust|break|error|canc|cxl)|trade(cancell?ed|busted)|x"
    ),
    Amends.CORRECTED: re.compile(r"corrected|amended"),
    Amends.CORRECTION: re.compile(r"(trade)?(correct(ion)?|amend(ment)?|amnd)"),
}

_TAGS = ("type", "e", "channel", "topic", "stream", "table", "feed", "ch", "subject", "event", "method")
_ENVELOPES = ("data", "arg", "params", "message", "msg", "result")
_OTHER_CHANNEL = re.compile(
    r"book|depth|(?<![a-z])(l[23]|level\d?|bbo|mbp|spread|orders?)(?![a-z])|l2update|quote|ticker|funding|heartbeat"
    r"|mark.?price|index.?price|avgprice|forceorder|liquidation|open.?interest|instrument|auction|status"
    r"|^(received|open|done|change|activate)$",
    re.I,
)
_BAR_CHANNEL = re.compile("kline|candle|ohlc|chart|bars?$|trade|match", re.I)
LEVELS = frozenset(["bids", "asks", "changes", "levels", "as", "bs"])  # keys of lists of book levels


@lru_cache(maxsize=1024)
def correction_of(cell: str, column: str) -> int:
    """What a cell of a column such as `correction` or `status` says of its trade.

    >>> [correction_of(cell, "TR_CORR") for cell in ("00", "08", "10", "12")]
    [<Amends.NONE: 0>, <Amends.VOID: 1>, <Amends.CANCEL: 2>, -1]
    """
    word, name = key_of(cell.removesuffix(".0")), key_of(column)
    if re.search("cancel|bust", name) and word in MARKS:
        return Amends.VOID if MARKS[word] else Amends.NONE
    if word.isdecimal():
        return _TAPE_CODES.get(int(word[:9]), Amends.NONE) if "corr" in name else Amends.NONE
    return next((kind for kind, words in _WORDS.items() if words.fullmatch(word)), Amends.NONE)


def is_order_book(cells: Iterable[str], column: str) -> bool:
    """Whether a column of record types is a book's, where `cancel` is about an order and not a trade."""
    words = set(map(key_of, cells))
    letters = words <= {"t", *_BOOK_LETTERS} and ("t" in words or key_of(column) == "action")
    return (letters and bool(words)) or mixes_trades(words) or any(map(_BOOK_EVENT.fullmatch, words))


def mixes_trades(cells: Iterable[str]) -> bool:
    """Whether a column, whatever its name, calls some rows trades and others quotes or orders."""
    words = set(map(key_of, cells))
    others = words.intersection(_SIDES) or any(map(_BOOK_EVENT.fullmatch, words))
    return bool(others) and any(map(_TRADE.fullmatch, words))


@lru_cache(maxsize=1024)
def kind_of(cell: str, of_book: bool) -> int:
    """What a cell of a column such as `type` or `action` says. A word that is not known is a trade's."""
    word = key_of(cell)
    if _BOOK_EVENT.fullmatch(word):
        return NO_TRADE
    if of_book and (word in _BOOK_LETTERS or word in _SIDES or word.startswith(("cancel", "new", "open"))):
        return NO_TRADE
    return correction_of(word, "") if len(word) > 1 else Amends.NONE


def may_be_other(keys: Iterable[str]) -> bool:
    """Whether an object with these keys is worth a look by `is_other_channel`."""
    return not {*_TAGS, *_ENVELOPES, *LEVELS, "b"}.isdisjoint(keys)


def is_other_channel(item: dict[str, Any], depth: int = 0) -> bool:
    """Whether a message is of an exchange's book, quotes or statistics, by its tags or its levels."""
    tags = [tag[:80] for key in _TAGS if isinstance(tag := item.get(key), str)]
    verdicts = [_channel(tag) for tag in tags]
    if False in verdicts:
        return False
    if True in verdicts or any(isinstance(item.get(key), list) for key in LEVELS):
        return True
    if "a" in item and "b" in item and "p" not in item and "c" not in item:  # a bid and an ask
        return True
    inner = (item.get(key) for key in _ENVELOPES)
    return depth < 2 and any(isinstance(part, dict) and is_other_channel(part, depth + 1) for part in inner)


@lru_cache(maxsize=1024)
def _channel(tag: str) -> bool | None:
    """True for books and the like, False for bars and trades, and None if the tag does not say."""
    return False if _BAR_CHANNEL.search(tag) else True if _OTHER_CHANNEL.search(tag) else None
