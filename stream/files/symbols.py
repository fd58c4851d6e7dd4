"""Tickers: the table that numbers them, and what a file's name says about its ticker."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePath

from stream.files.options import symbol_fault
from stream.limits import FIRST_YEAR, LAST_YEAR, MAX_SYMBOL_LENGTH, MAX_TICKERS

_EXTENSIONS = re.compile(
    r"(\.(csv|tsv|txt|dat|json|jsonl|ndjson|parquet|pq|arrow|arrows|feather|ipc|xlsx|xlsm|gz|zst|zstd|bz2|xz|zip))+$",
    re.I,
)
_DATES = re.compile(r"(?:^|[-_ .])(?:19|20)\d\d(?:[-_.]?\d\d){0,2}(?:Q\d)?(?=$|[-_ .])")
_NOISE = re.compile(
    r"(?:^|[-_ ])(?:1[-_ ]?m(?:in(?:ute)?)?|m1|dat|ascii|mt|full|data|bars?|ohlcv?|intraday|minute|sample"
    r"|(?:agg)?trades|ticks?|export|prices?|history|utc|(?:un)?adjusted)(?=$|[-_ ])",
    re.I,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# ES_H25, and NinjaTrader's "ES 03-25"
_CONTRACT = re.compile(
    r"@?[A-Z0-9]{1,6}(?:[_ ][FGHJKMNQUVXZ](?:20)?[012]\d| (?:0[1-9]|1[0-2])-\d\d)(?=$|[_. ])"
)
_MONTH = re.compile(
    r"(?<=[A-Za-z0-9][-_ .])(?:(?P<year>20\d\d)[-_.]?(?P<month>0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?"
    rf"|(?P<name>{'|'.join(_MONTHS)})[a-z]*[-_ ]?(?:20)?(?P<short>\d\d))(?=$|[-_ .])",
    re.I,
)
_TICKER = re.compile(r"[\^@]?[A-Z0-9][A-Z0-9.=&!-]{0,19}")


class SymbolTable(dict[str, int]):
    """Maps a symbol as written to its code, or to a negative number that `fault` explains."""

    def __init__(self) -> None:
        super().__init__()
        self._codes: dict[str, int] = {}
        self._faults: list[str] = []
        self._names: tuple[str, ...] = ()

    def __missing__(self, written: str) -> int:
        name = written.strip()
        if name.startswith('="') and name.endswith('"'):  # how exports keep a spreadsheet off 0700
            name = name[2:-1]
        elif name.startswith("'@"):  # and off @ES
            name = name[1:]
        if fault := symbol_fault(name):
            if fault not in self._faults:
                self._faults.append(fault)
            return -1 - self._faults.index(fault)
        code = self._codes.setdefault(name, len(self._codes))
        if len(written) <= MAX_SYMBOL_LENGTH and len(self) <= 2 * MAX_TICKERS:
            self[written] = code
        return code

    @property
    def names(self) -> tuple[str, ...]:
        """The symbols by code. It stays the same object until one is added."""
        if len(self._names) != len(self._codes):
            self._names = tuple(self._codes)
        return self._names

    @property
    def overfull(self) -> bool:
        return len(self._codes) > 2 * MAX_TICKERS

    def fault(self, code: int) -> str:
        return self._faults[-1 - code]


def lookalikes(symbols: Iterable[str], what: str = "tickers") -> str | None:
    """A warning, if two names may be one in two spellings. Some feeds do tell BCpC from BCPC."""
    spellings: dict[str, str] = {}
    pairs = []
    for symbol in symbols:
        plain = unicodedata.normalize("NFKC", symbol).casefold().rstrip(".,;: ")
        if (other := spellings.setdefault(plain, symbol)) != symbol:
            pairs.append(f"{other!a} and {symbol!a}")
    more = f" (one of {len(pairs):,} such pairs)" if len(pairs) > 1 else ""
    return f"{pairs[0]} are read as two {what}{more}." if pairs else None


def series_name(symbol: str, series: str) -> str:
    """The ticker of one of the series that --split-by tells apart."""
    symbol, series = symbol.strip(), series.strip()
    return f"{symbol}:{series}" if symbol and series else symbol


def class_name(root: str, suffix: str) -> str:
    """The ticker of a share class whose letter has a column of its own.

    >>> class_name("BRK", "B"), class_name("BRK.B", "B"), class_name("IBM", "nan")
    ('BRK.B', 'BRK.B', 'IBM')
    """
    root, suffix = root.strip(), suffix.strip(" .")
    absent = suffix.lower() in ("", "nan", "na", "none", "null") or re.search(
        rf"\W{re.escape(suffix)}$", root
    )
    return root if absent or not root else f"{root}.{suffix}"


def stem_of(path: str) -> str:
    return _EXTENSIONS.sub("", PurePath(path).name)


def day_in_name(path: str) -> dt.date | None:
    for year, month, day in re.findall(
        r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", stem_of(path)
    ):
        with suppress(ValueError):
            return dt.date(int(year), int(month), int(day))
    return None


def contract_in_name(path: str, first: int, last: int) -> str | None:
    """The month in a file's name, if bars from the minute `first` to `last` show it to be a contract's.

    ES_202506.csv may be June's bars of ES. But bars from before June are those of the June contract.
    """
    found = list(_MONTH.finditer(stem_of(path)))
    if len(found) != 1:
        return None
    match = found[0]
    year = int(match["year"] or 2000 + int(match["short"]))
    month = int(match["month"] or _MONTHS.index(match["name"].lower()) + 1)
    days_before = [(dt.date(year, month, 1) - dt.date(1970, 1, 1)).days - m // 1440 for m in (first, last)]
    # A name with a day in it is more often that of a download than of an expiry.
    dated = day_in_name(path) is not None
    return match[0] if not dated and (days_before[0] > 35 or days_before[1] > 1) else None


def symbol_in_name(path: str, among_others: bool = False) -> tuple[str, bool] | None:
    """The ticker that a file's path names, and whether the name holds nothing else.

    >>> symbol_in_name("BRK.B.csv.gz"), symbol_in_name("DAT_ASCII_EURUSD_M1_2018.csv")
    (('BRK.B', True), ('EURUSD', False))
    """
    from urllib.parse import unquote

    parts = PurePath(path).parts
    for folder in reversed(parts[:-1]):
        key, _, value = folder.partition("=")
        if key.lower() in ("symbol", "ticker", "sym") and value:
            return unquote(value), True
    stem = stem_of(path)
    if contract := _CONTRACT.match(stem):
        return contract[0], contract[0] == stem
    if len(parts) > 1 and not _DATES.sub("", stem) and _TICKER.fullmatch(parts[-2]) and parts[-2].isupper():
        return parts[-2], False  # AAPL/2024-01-02.csv
    if stem.isdecimal():
        dated = len(stem) in (4, 6) and FIRST_YEAR <= int(stem[:4]) <= LAST_YEAR
        return (stem, False) if 4 <= len(stem) <= 6 and not dated else None
    rest = _NOISE.sub("", stem[:1] + _DATES.sub("", stem[1:]))
    if _TICKER.fullmatch(stem) and (rest == stem or stem.isalpha()) and re.search("[A-Z]", stem):
        return stem, True
    if among_others and re.fullmatch(r"\^?[a-z]{1,8}([.=-][a-z]{1,4})?", rest):
        return rest, False
    words = [w for w in re.split(r"[_ ]", rest) if _TICKER.fullmatch(w) and re.search("[A-Z]", w)]
    return (words[0], False) if len(words) == 1 else None
