"""What one decoded JSON message says: bars or trades, in our form or a vendor's, or nothing that matters."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stream.bars import FINAL, FORMING, WHOLE
from stream.messages.array_rows import NO_ORDER, is_row
from stream.messages.field_names import MARKS, candidates, extra_candidates, key_of, trade_size
from stream.messages.wrappers import Record, is_error, is_notice, records_in
from stream.support.arrays import Array

TRADE = 0  # as a `part`, until its timestamp is read
UNASKED = "a vendor's trade, without --trades"

# Alpaca: b is a minute bar and u its revision; the others are trades, quotes, daily bars and notices.
_ALPACA_BARS = ("b", "u")
_ALPACA_OTHERS = ("success", "subscription", "t", "q", "d", "s", "l", "c", "x", "i", "o", "n")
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


Meaning = tuple[Any, RawBar | str]  # a part of a message, and the bar in it or why it is rejected


class Interpreter:
    def __init__(self, named: dict[str, str], *, trades: bool, live: bool, ends: bool) -> None:
        """With `trades`, a vendor's trades are read in place of its bars."""
        self._named, self._trades, self._live, self._ends = named, trades, live, ends
        self._keys: dict[tuple[str, ...], _Keys] = {}

    def meanings(self, message: Any) -> Iterator[Meaning]:
        """One for each record in the message. What is rightly no bar has none."""
        items = message if isinstance(message, list) else [message]
        if items and not isinstance(items[0], dict):
            is_array = isinstance(message, list) and (is_row(message) or any(map(is_row, message[:5])))
            found = self._unwrapped(message) if is_array else []
            yield from found or [(message, "message is not a JSON object")]
            return
        for item in items:
            if not isinstance(item, dict):
                yield message, "message is not a JSON object"
                return
            yield from self._in_object(item)

    def _in_object(self, item: dict[str, Any]) -> list[Meaning]:
        if "close" not in item and (tagged := self._tagged(item)) is not None:
            return tagged
        roles, trade, labels, plain = self._keys_of(tuple(item))
        close = roles.get("close")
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
        if alpaca == "t" or polygon in ("T", "XT"):
            return [(item, self._trade(item, get("S", get("sym", get("pair"))), get("t"), get("s")))]
        if get("e") in ("trade", "aggTrade"):
            return [(item, self._trade(item, get("s"), get("T"), get("q")))]
        if alpaca == "error" or (
            polygon == "status" and get("status") not in ("connected", "auth_success", "success")
        ):
            return [(item, _FEED_ERROR)]
        return [] if alpaca in _ALPACA_OTHERS or isinstance(polygon, str) else None

    def _trade(self, item: dict[str, Any], symbol: Any, time: Any, size: Any) -> RawBar | str:
        values = (symbol, time, item.get("p"), None, None, None, size)
        return RawBar(values, True, TRADE, item, condition=item.get("c")) if self._trades else UNASKED

    def _unwrapped(self, value: Any) -> list[Meaning]:
        if isinstance(value, dict) and isinstance(inner := value.get("data"), dict):
            tagged = self._tagged(inner)  # Binance's combined streams
            if tagged is not None:
                return tagged
        return [(r.written, self._read(r)) for r in records_in(value, Record(None, None), self._named)]

    def _read(self, record: Record) -> RawBar | str:
        fields = record.fields
        if fields is None:
            return NO_ORDER
        roles, trade, labels, _ = self._keys_of(tuple(fields))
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
        final = MARKS.get(str(found["final"]).lower()) if "final" in found else None
        if trade:
            part = TRADE
        elif final is None:
            # In a file, the last version of a candle is as final as it will get.
            part = FORMING if record.forming and self._live else WHOLE
        else:
            part = FINAL if final else FORMING
        return RawBar(
            tuple(values), False, part, fields, found.get("contract"), found.get("condition"), labels
        )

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
        roles.setdefault("symbol", by_key.get("productid"))  # Coinbase
        for date, time in (("date", "time"), ("data", "hora")):
            if date in by_key and time in by_key and roles.get("timestamp") in (by_key[date], by_key[time]):
                roles["timestamp"], roles["time"] = by_key[date], by_key[time]
        for role, name in self._named.items():
            roles["timestamp" if role == "date" else role] = (
                name if name in names else by_key.get(key_of(name)) if name else None
            )
        trade &= size is not None or not self._ends  # a price stamped at a minute's end is a close
        trade = (trade and "close" not in self._named) or (self._trades and roles.get("high") is None)
        labels = tuple(name for name in names if name not in roles.values() or name == roles.get("contract"))
        plain = tuple(map(roles.get, _ORDER)) if roles.keys() <= set(_ORDER) else None
        keys = _Keys(roles, trade, labels, plain)
        if len(self._keys) < 256 and sum(map(len, names)) < 4096:
            self._keys[names] = keys
        return keys
