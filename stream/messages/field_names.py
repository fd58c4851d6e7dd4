"""What a column's name says about it."""

import re
import unicodedata
from functools import lru_cache

from stream.calendars.zones import find_zone

PRICES = ("open", "high", "low", "close")

# Within a role, an earlier name wins over a later one. A start outranks "timestamp", which beside it is the
# time at which the message was sent.
_ALIASES = {
    "symbol": "symbol ticker sym symroot tickersymbol symbolname symbols tickers tic ric pair instrument "
    "code tscode stock security contract asset secid instid ativo papel código codigo 代码 股票代码 证券代码 "
    "合约代码 合约 代碼 股票代號 商品代號 ...symbol name",
    "timestamp": "windowstart opentime starttime bartime timeperiodstart intervalbegin start timestamp "
    "datetime tsevent ts unixtimestamp unixtime unix epoch time date tradetime tradedate dt day dtyyyymmdd "
    "yyyymmdd hhmmss hhmm timem timeofday minute gmttime localtime siptimestamp transacttime datum zeit "
    "uhrzeit fecha datahora data hora horário horario heure 时间 日期 交易时间 交易日期 "
    "日期时间 成交时间 時間 成交時間 closetime endtime windowend timeperiodend end",
    "open": "open openprice priceopen opening pxopen first eröffnung ouverture apertura abertura "
    "开盘 开盘价 開盤 開盤價",
    "high": "high highprice pricehigh pxhigh max hoch haut máximo máxima maximo maxima 最高 最高价 最高價",
    "low": "low lowprice pricelow pxlow min tief bas mínimo mínima minimo minima 最低 最低价 最低價",
    "close": "close closeprice priceclose closing closingprice closelast pxlast last lastprice "
    "schluss schlusskurs clôture cierre fechamento último ultimo 收盘 收盘价 收盤 收盤價 最新价 "
    "price tradeprice px preço preco 成交价 成交價 adjclose adjustedclose",
    "volume": "quantidade volume totalvolume volumetraded tickvol tickvolume vol pxvolume volumen 成交量",
}
_RANKS = {alias: (role, rank) for role, names in _ALIASES.items() for rank, alias in enumerate(names.split())}
_SOME_SYMBOL = re.compile(r".*(symbol|ticker)(id|code|name)?|scrip(code|name)?")  # tradingsymbol
_EXTRAS = {
    "contract": "contract contractsymbol contractcode rawsymbol localsymbol mappedsymbol expiry expiration "
    "expirydate expirationdate contractmonth deliverymonth instrumentid",
    "condition": "condition conditions cond salecondition tradecondition tradeconditions trscond",
    "final": "final isfinal confirm confirmed closed isclosed complete iscomplete x",
    "interval": "interval i timeframe granularity",
    "suffix": "symsuffix symbolsuffix tickersuffix suffix shareclass class",
    "id": "tradeid tid matchid execid executionid trdmatchid tradenumber tradeno trid id",
    "original": "originalid originaltradeid origid origtradeid reftradeid refid",
    "correction": "correction trcorr corr correctionindicator tradecorrectionindicator tradecorrection "
    "cancelled canceled iscancelled iscanceled busted isbusted tradestatus status update",
    "kind": "action eventtype recordtype messagetype msgtype updatetype ticktype type event kind",
    "part": "jumpwatchpart",  # in the bars that a store keeps
}
_TRADE_PRICES = ("price", "tradeprice", "px", "preço", "preco", "成交价", "成交價")
_SIZES = ("size", "tradesize", "lastsize", "qty", "quantity", "sz", "shares")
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

TRADE_ROLES = ("id", "original", "correction", "kind")  # extras that mean nothing beside a bar
MARKS = dict.fromkeys(("true", "1", "yes", "t", "y"), True) | dict.fromkeys(
    ("false", "0", "no", "f", "n"), False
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
    ranks = [
        _RANKS.get(key) or (_RANKS["...symbol"] if _SOME_SYMBOL.fullmatch(key) else None) for key in keys
    ]
    if {"o", "h", "l", "c"} <= set(keys) and len(keys) <= 20:  # alone, a letter is more likely a ticker
        for i, key in enumerate(keys):
            if key in _LETTERS:  # Binance has both l and L
                ranks[i] = _LETTERS[key], 99 + (names[i] != key)
    found: dict[str, list[int]] = {}
    for (role, _), column in sorted((rank, i) for i, rank in enumerate(ranks) if rank):
        found.setdefault(role, []).append(column)
    return found


def extra_candidates(names: list[str]) -> dict[str, list[int]]:
    """The same for what is no part of a bar, but bears on it."""
    at = {key_of(name): column for column, name in reversed(list(enumerate(names)))}
    if not {"o", "h", "l", "c"} <= at.keys():
        at = {key: column for key, column in at.items() if len(key) > 1}
    found = {role: [at[key] for key in keys.split() if key in at] for role, keys in _EXTRAS.items()}
    return {role: columns for role, columns in found.items() if columns}


def trade_size(names: list[str], found: dict[str, list[int]]) -> tuple[bool, int | None]:
    """Whether the names are a trade's, with a price and no range; and the column of its size."""
    if "close" not in found or found.keys() & set(PRICES[:3]):
        return False, None
    keys = [key_of(name) for name in names]
    sizes = _SIZES if "volume" in found else (*_SIZES, "amount")  # beside a volume, an amount is money
    size = next((keys.index(key) for key in sizes if key in keys), None)
    return (True, size) if keys[found["close"][0]] in _TRADE_PRICES else (False, None)


@lru_cache(maxsize=256)
def _roles(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(candidates(list(names)))


def is_record(names: tuple[str, ...], close: str | None) -> bool:
    """Whether an object with these keys is a bar or a trade. `close` is the user's name for that field."""
    if close:
        return key_of(close) in map(key_of, names[:100])
    return sum(map(len, names)) < 4096 and _roles(names) >= {"timestamp", "close"}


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
        bool(re.fullmatch(r"[\^/@]?[A-Z0-9][A-Z0-9./=:&!_^-]*( [A-Z]{1,2}( Equity)?)?", name))
        and name not in _QUALIFIERS
    )
