"""What one decoded JSON message says: bars or trades, in our form or a vendor's, or nothing that matters."""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from stream.bars import FINAL, FORMING, WHOLE, Amends
from stream.limits import MAX_TICKERS
from stream.messages.array_rows import NO_ORDER, is_row
from stream.messages.field_names import MARKS, TRADE_ROLES, candidates, extra_candidates, key_of, trade_size
from stream.messages.halts import KEYS as HALT_KEYS
from stream.messages.halts import RawHalt, halt_in
from stream.messages.record_kinds import NO_TRADE, correction_of, is_other_channel, kind_of, may_be_other
from stream.messages.short_trades import array_trade, is_short_trade, named_trade
from stream.messages.wrappers import Record, is_error, is_notice, records_in
from stream.support.arrays import Array

TRADE = 0  # as a `part`, until its timestamp is read
UNASKED = "a vendor's trade, without --trades"
OTHER = "a quote, a book level or an order event"

# Alpaca: b is a minute bar and u its revision; the others are quotes, daily bars and notices.
_ALPACA_BARS = ("b", "u")
_ALPACA_OTHERS = ("success", "subscription", "q", "d", "s", "l", "i", "o", "n")
# Polygon: minute aggregates of stocks, crypto and currencies.
_POLYGON_BARS = ("AM", "XA", "CA")
_ORDER = ("symbol", "timestamp", "close", "open", "high", "low", "volume")
_MAX_LABELS = 12
_FEED_ERROR = "the feed reports an error"
_ONE_MINUTE = re.compile(r"1|60|60000|m1|(pt)?1[ _-]?m(in(ute)?)?|60 ?s(ec)?", re.I)
_INTERVAL = re.compile(r"[mh]?\d+[ _-]?([smhdw][a-z]*)?", re.I)


class RawBar(NamedTuple):
    values: tuple[Any, ...]  # symbol, timestamp, close, open, high, low, volume
    stamped_at_start: bool  # known from the vendor, whatever --bar-label says
    part: int = WHOLE
    fields: dict[str, Any] | None = None  # all that the record holds, where any of the rest may matter
    contract: Any = None
    condition: Any = None
    labels: tuple[str, ...] = ()  # the keys of `fields` that have no role
    trade_id: Any = None
    amends: int = Amends.NONE

    def text_of(self, name: str) -> str:
        fields = self.fields or {}
        key = name if name in fields else next((key for key in fields if key_of(key) == key_of(name)), None)
        return "" if key is None or fields[key] is None else str(fields[key]).strip()


def labels_of(bars: list[RawBar | None]) -> dict[str, Array]:
    """By key: the text or whole number that each record holds beside its bar."""
    rows = [
        {} if bar is None or not bar.fields else {k: bar.fields[k] for k in bar.labels[:_MAX_LABELS]}
        for bar in bars
    ]
    names = dict.fromkeys(name for row in rows for name, value in row.items() if type(value) in (str, int))
    return {
        name: np.array([str(row.get(name, ""))[:100] for row in rows], object)
        for name in list(names)[:_MAX_LABELS]
    }


class _Keys(NamedTuple):
    roles: dict[str, str | None]
    trade: bool
    labels: tuple[str, ...]
    plain: tuple[str | None, ...] | None  # the key of each value, if nothing else has a role
    wrapped: bool  # it may be of a channel that holds no bars or trades


Meaning = tuple[Any, RawBar | RawHalt | str]  # a part of a message, and the bar in it or why it is rejected


class Interpreter:
    def __init__(
        self, named: dict[str, str], *, trades: bool, live: bool, ends: bool, chosen: Collection[str] = ()
    ) -> None:
        """With `trades`, a vendor's trades are read in place of its bars. `chosen` are --where's keys."""
        self._chosen = frozenset(map(key_of, chosen))
        self._channels: dict[int, str] = {}  # the ticker of each of Bitfinex's
        self._tapes: dict[str, str] = {}  # by ticker: Binance sends a trade both alone and in an aggregate
        self._named, self._trades, self._live, self._ends = named, trades, live, ends
        self._keys: dict[tuple[str, ...], _Keys] = {}

    def meanings(self, message: Any) -> Iterator[Meaning]:
        """One for each record in the message. What is rightly no bar has none."""
        items = message if isinstance(message, list) else [message]
        if items and not isinstance(items[0], dict):
            if isinstance(message, list) and (found := self._in_channel(message)) is not None:
                yield from found
                return
            is_array = isinstance(message, list) and (is_row(message) or any(map(is_row, message[:5])))
            found = self._unwrapped(message) if is_array else []
            yield from found or [(message, "message is not a JSON object")]
            return
        for item in items:
            if not isinstance(item, dict):
                yield message, "message is not a JSON object"
                return
            yield from self._in_object(item)

    def _in_channel(self, message: list[Any]) -> list[Meaning] | None:
        """Kraken's [channel, data..., name, pair] and Bitfinex's [channel, word, data]. Else None."""
        if len(message) < 2 or type(message[0]) is not int or is_row(message):
            return None
        name, pair = message[-2:] if len(message) > 3 else (None, None)
        if isinstance(name, str) and name.startswith("ohlc"):
            return self._unwrapped(message) or None
        if isinstance(name, str) and isinstance(pair, str):
            rows = message[1] if name == "trade" and isinstance(message[1], list) else []
        elif isinstance(message[1], list) or message[1] in ("te", "tu", "hb", "cs"):
            data, pair = message[-1], self._channels.get(message[0])
            rows = data if isinstance(data, list) and data and isinstance(data[0], list) else [data]
            if not array_trade(rows[0]):
                found = self._unwrapped(message, pair) if is_row(rows[0]) and len(rows[0]) == 6 else []
                return found or [(message, OTHER)]
        else:
            return None
        records = (Record(array_trade(row) or {}, row, pair) for row in rows)
        return [(record.written, self._read(record)) for record in records] or [(message, OTHER)]

    def _in_object(self, item: dict[str, Any]) -> list[Meaning]:
        if "close" not in item and (tagged := self._tagged(item)) is not None:
            return tagged
        roles, trade, labels, plain, wrapped = self._keys_of(tuple(item))
        close = roles.get("close")
        if wrapped and not is_error(item):
            if type(channel := item.get("chanId")) is int and len(self._channels) < MAX_TICKERS:
                self._channels[channel] = str(item.get("pair") or item.get("symbol"))
            # Coinbase's ticker message repeats a trade, and is all that some recordings have of it.
            repeats = item.get("type") == "ticker" and "trade_id" in item and "last_size" in item
            if repeats:
                return [(item, self._read(Record({k: v for k, v in item.items() if k != "type"}, item)))]
            if is_other_channel(item):
                return [(item, OTHER)]
        if close is None and is_short_trade(item):
            return [(item, self._read(Record(item, item)))]
        if close is not None and not isinstance(item[close], list):
            if plain:  # the usual case
                values = tuple(map(item.get, plain))  # type: ignore[arg-type]
                return [(item, RawBar(values, False, TRADE if trade else WHOLE, item, None, None, labels))]
            return [(item, self._read(Record(item, item)))]
        if found := self._unwrapped(item):
            return found
        if close is None and is_error(item):
            return [(item, _FEED_ERROR)]
        if close is None and is_notice(item):
            return []
        if close is None and roles.get("timestamp") is None:
            return [(item, "message is not a bar: it has no timestamp and no close")]
        return [(item, self._read(Record(item, item)))]

    def _tagged(self, item: dict[str, Any]) -> list[Meaning] | None:
        """Alpaca, Polygon and Binance tag each message with its kind. None for a message without a tag."""
        if halt := halt_in(item):
            return [(item, halt)]
        if item.get("halted") is False and "symbol" in item and item.keys() <= HALT_KEYS:
            return []  # the next bar says that it trades again
        get = item.get
        alpaca, polygon = get("T"), get("ev")
        if alpaca in _ALPACA_BARS or polygon in _POLYGON_BARS:
            values = tuple(
                map(
                    get,
                    "Stcohlv" if alpaca in _ALPACA_BARS else ("sym" if "sym" in item else "pair", *"scohlv"),
                )
            )
            return [] if self._trades else [(item, RawBar(values, True, WHOLE, item))]
        if alpaca in ("t", "x") or polygon in ("T", "XT"):
            return [
                (item, self._trade(item, named_trade(item), Amends.CANCEL if alpaca == "x" else Amends.NONE))
            ]
        if alpaca == "c":
            new = {"p": get("cp"), "s": get("cs"), "c": get("cc"), "i": get("oi")}
            return [(item, self._trade(item, named_trade(item | new), Amends.CORRECTION))]
        if (tape := get("e")) in ("trade", "aggTrade"):
            first = self._tapes.setdefault(str(get("s")), tape) if len(self._tapes) < MAX_TICKERS else tape
            return [(item, self._trade(item, named_trade(item)))] if tape == first else []
        if alpaca == "error" or (
            polygon == "status" and get("status") not in ("connected", "auth_success", "success")
        ):
            return [(item, _FEED_ERROR)]
        return [] if alpaca in _ALPACA_OTHERS or isinstance(polygon, str) else None

    def _trade(self, item: dict[str, Any], named: dict[str, Any], amends: int = Amends.NONE) -> RawBar | str:
        if not self._trades:
            return UNASKED
        values = (named["symbol"], named["timestamp"], named["price"], None, None, None, named["size"])
        return RawBar(values, True, TRADE, item, None, named["conditions"], (), named["trade_id"], amends)

    def _unwrapped(self, value: Any, symbol: str | None = None) -> list[Meaning]:
        inner = value.get("message", value) if isinstance(value, dict) else None  # as a recorder keeps it
        if isinstance(inner, dict) and isinstance(inner := inner.get("data"), dict):
            tagged = self._tagged(inner)  # Binance's combined streams
            if tagged is not None:
                return tagged
        return [
            (r.written, self._read(r)) for r in records_in(value, Record(None, None, symbol), self._named)
        ]

    def _read(self, record: Record) -> RawBar | str:
        fields = record.fields
        if fields is None:
            return NO_ORDER
        if is_short_trade(fields) and not self._named:
            fields = fields | named_trade(fields)
        roles, trade, labels, *_ = self._keys_of(tuple(fields))
        found = {role: fields[key] for role, key in roles.items() if key is not None}
        values = [found.get(role) for role in _ORDER]
        if values[0] is None:
            values[0] = record.symbol
        if "time" in found:
            values[1] = f"{values[1]} {found['time']}"
        interval = found.get("interval", record.interval)
        if (
            interval is not None
            and _INTERVAL.fullmatch(text := str(interval))
            and not _ONE_MINUTE.fullmatch(text)
        ):
            return f"not a one-minute bar: its interval is {text[:20]}"
        amends = self._amends(found, roles) if trade else Amends.NONE
        if amends == NO_TRADE:
            return OTHER
        if (suffix := found.get("suffix")) and re.fullmatch("[A-Z]{1,4}", str(suffix)):
            values[0] = f"{values[0]}.{suffix}"
        final = MARKS.get(str(found["final"]).lower()) if "final" in found else None
        if trade:
            part = TRADE
        elif final is None:
            # In a file, the last version of a candle is as final as it will get.
            part = FORMING if record.forming and self._live else WHOLE
        else:
            part = FINAL if final else FORMING
        trade_id = (found.get("original") or found.get("id")) if trade else None
        contract, condition = found.get("contract"), found.get("condition")
        return RawBar(tuple(values), False, part, fields, contract, condition, labels, trade_id, amends)

    def _amends(self, found: dict[str, Any], roles: dict[str, str | None]) -> int:
        """What a trade's type and status say of it: a value of `Amends`, or NO_TRADE."""
        kind, correction = (found.get(role) for role in ("kind", "correction"))
        # A lone message cannot show whether it is a book's: a letter is, and so is one about an order.
        said = (
            kind_of(kind[:40], (roles["kind"] == "action" and len(kind) == 1) or "order" in roles)
            if isinstance(kind, str)
            else Amends.NONE
        )
        if said or correction is None:
            return said
        return correction_of(str(correction)[:40], str(roles["correction"]))

    def _keys_of(self, names: tuple[str, ...]) -> _Keys:
        if (known := self._keys.get(names)) is not None:
            return known
        ranked = candidates(list(names))
        if len(times := ranked.get("timestamp", [])) > 1:  # to exchanges "data" is no Portuguese date
            ranked["timestamp"] = [at for at in times if names[at] != "data"]
        roles: dict[str, str | None] = {role: names[at[0]] for role, at in ranked.items()}
        if roles.get("timestamp") == "data" and "close" not in roles:
            del roles["timestamp"]
        trade, size = trade_size(list(names), ranked)
        roles |= {} if size is None else {"volume": names[size]}
        for role, columns in extra_candidates(list(names)).items():
            roles[role] = next((names[at] for at in columns if names[at] not in roles.values()), None)
        by_key = {key_of(name): name for name in names}
        roles.setdefault("symbol", by_key.get("productid", by_key.get("instrumentname")))  # Coinbase, Deribit
        for date, time in (("date", "time"), ("data", "hora")):
            if date in by_key and time in by_key and roles.get("timestamp") in (by_key[date], by_key[time]):
                roles["timestamp"], roles["time"] = by_key[date], by_key[time]
        for role, name in self._named.items():
            roles["timestamp" if role == "date" else role] = (
                name if name in names else by_key.get(key_of(name)) if name else None
            )
        trade &= size is not None or not self._ends  # a price stamped at a minute's end is a close
        trade = (trade and "close" not in self._named) or (self._trades and roles.get("high") is None)
        for role in TRADE_ROLES:  # the user's own choice of rows stands
            if (not trade and role in roles) or key_of(roles.get(role) or "") in self._chosen:
                del roles[role]
        if "kind" in roles and "orderid" in by_key:
            roles["order"] = by_key["orderid"]
        labels = tuple(name for name in names if name not in roles.values() or name == roles.get("contract"))
        plain = tuple(map(roles.get, _ORDER)) if roles.keys() <= set(_ORDER) else None
        wrapped = "close" not in names and may_be_other(names) and self._chosen.isdisjoint(by_key)
        keys = _Keys(roles, trade, labels, plain, wrapped)
        if len(self._keys) < 256 and sum(map(len, names)) < 4096:
            self._keys[names] = keys
        return keys
