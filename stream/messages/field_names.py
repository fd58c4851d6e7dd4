"""What a column's name says about it."""

import re
import unicodedata

from stream.calendars.zones import find_zone

PRICES = ("open", "high", "low", "close")

# Within a role, an earlier name wins over a later one.
_ALIASES = {
    "symbol": "symbol ticker sym tickersymbol symbolname symbols tickers tic ric pair instrument code tscode "
    "stock security contract asset secid 代码 name",
    "timestamp": "timestamp datetime tsevent windowstart opentime starttime bartime timeperiodstart start ts "
    "unixtimestamp unixtime unix epoch time date tradetime tradedate dt day dtyyyymmdd yyyymmdd hhmmss hhmm "
    "timeofday minute gmttime localtime datum zeit uhrzeit fecha hora heure 时间 日期 "
    "closetime endtime windowend timeperiodend end",
    "open": "open openprice priceopen opening pxopen first eröffnung ouverture apertura 开盘",
    "high": "high highprice pricehigh pxhigh max hoch haut máximo 最高",
    "low": "low lowprice pricelow pxlow min tief bas mínimo 最低",
    "close": "close closeprice priceclose closing closingprice closelast pxlast last lastprice "
    "schluss schlusskurs clôture cierre 收盘 price adjclose adjustedclose",
    "volume": "volume totalvolume volumetraded tickvol tickvolume vol pxvolume volumen 成交量",
}
_RANKS = {alias: (role, rank) for role, names in _ALIASES.items() for rank, alias in enumerate(names.split())}
_LETTERS = {
    "s": "symbol",
    "t": "timestamp",
    "o": "open",
    "h": "high",
    "l": "low",
    "c": "close",
    "v": "volume",
}
_REMARK = re.compile(r"(?<=\w)\s*[(\[].*[)\]]\s*$")
_UNIT = re.compile(r"(?<=\w)[\s_]+(utc|gmt|et|est|ny|local|ms|us|ns|usd|eur)$", re.I)
_PAIR = re.compile(r"""\(['"](.*)['"], ['"](.*)['"]\)""")
_QUALIFIERS = frozenset(
    ["BID", "ASK", "MID", "ADJ", "PREV", "PREVIOUS", "VOLUME", "VWAP", "VALUE", "SIZE", "RV"]
)

END_NAMES = frozenset(["closetime", "endtime", "windowend", "timeperiodend", "end"])


def key_of(name: str) -> str:
    """A name without case, brackets, numbering or unit.

    >>> key_of("<CLOSE>"), key_of("4. close"), key_of("Close (USD)"), key_of("Time_UTC")
    ('close', 'close', 'close', 'time')
    """
    name = unicodedata.normalize("NFKC", name[:200]).strip()
    name = _UNIT.sub("", _REMARK.sub("", re.sub(r"^\d+\.\s+", "", name)))
    return re.sub(r"[\W_]+", "", name).casefold()


def role_of(name: str) -> str | None:
    return _RANKS.get(key_of(name), (None,))[0]


def candidates(names: list[str]) -> dict[str, list[int]]:
    """For each role, the columns that may play it, best first."""
    keys = [key_of(name) for name in names]
    known = _RANKS
    if {"o", "h", "l", "c"} <= set(keys) and len(keys) <= 20:  # alone, a letter is more likely a ticker
        known = _RANKS | {letter: (role, 99) for letter, role in _LETTERS.items()}
    found: dict[str, list[int]] = {}
    for (role, _), column in sorted((known[key], i) for i, key in enumerate(keys) if key in known):
        found.setdefault(role, []).append(column)
    return found


def zone_in(name: str) -> str | None:
    """The zone that a time column's name states, as "Gmt time" and "Time (America/New_York)" do."""
    remark = re.search(r"[(\[](.{2,40})[)\]]", name)
    if remark and ("/" in remark[1] or remark[1].upper().startswith(("ET", "UTC", "GMT"))):
        return remark[1] if find_zone(remark[1]) else None
    return "UTC" if re.search(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-])", name.lower()) else None


def field_and_ticker(name: str) -> tuple[str, str] | None:
    """The two halves of a name such as AAPL_close, Close.AAPL or ('Close', 'AAPL')."""
    if len(name) > 200:
        return None
    if pair := _PAIR.fullmatch(name):
        first, second = pair[1], pair[2]
        # OPEN and LOW are tickers too, but a field is seldom written in capitals beside one.
        swap = not role_of(first) or (role_of(second) and first.isupper())
        return (second, first) if swap and role_of(second) else (first, second)
    fields = "open|high|low|close|volume"
    match = re.fullmatch(rf"(?P<ticker>.+)[_. :|-](?P<field>{fields})", name.strip(), re.I)
    match = match or re.fullmatch(rf"(?P<field>{fields})[_. :|-](?P<ticker>.+)", name.strip(), re.I)
    if match and looks_like_ticker(match["ticker"]):
        return match["field"], match["ticker"]
    return None


def looks_like_ticker(name: str) -> bool:
    name = name.strip()
    return (
        bool(re.fullmatch(r"[\^/]?[A-Z0-9][A-Z0-9./=:&!_^-]*( [A-Z]{1,2}( Equity)?)?", name))
        and name not in _QUALIFIERS
    )
