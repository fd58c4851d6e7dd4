"""Takes the records out of the wrappers in which REST answers and exchanges' streams deliver them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from stream.messages.array_rows import is_row, names_of
from stream.messages.field_names import is_record, looks_like_ticker
from stream.messages.record_kinds import LEVELS
from stream.messages.short_trades import array_trade, is_short_trade

_SYMBOL_KEYS = ("symbol", "ticker", "s", "instId", "product_id", "pair", "instrument", "instrument_name")
_TOPIC = re.compile(r"(?:kline|publicTrade)\.(?:(?P<interval>\w+)\.)?(?P<symbol>[\w-]+)")  # Bybit
_CHANNEL = re.compile(r"(?:[a-z-]*candle|ohlc-)(\d+\w*)")  # OKX, Kraken
_PAYLOADS = ("data", "result", "results", "bars", "candles", "list")


class Record(NamedTuple):
    """One bar or trade, with what its wrapper says about it."""

    fields: dict[str, Any] | None  # None for an array whose order cannot be told
    written: Any  # as it stands in the message
    symbol: Any = None
    interval: Any = None
    forming: bool = False  # the vendor sends the running candle, and has no mark for it


def records_in(value: Any, outer: Record, named: dict[str, str]) -> Iterator[Record]:
    """The records in `value` and below it. `named` holds the user's own names or numbers for fields."""
    if isinstance(value, dict):
        yield from _in_object(value, outer, named)
    elif is_row(value):
        yield from _rows([value], outer, named)
    elif isinstance(value, list) and value:
        if len(value) == 4 and isinstance(value[2], str) and value[2].startswith("ohlc-"):
            yield from _kraken_v1(value, outer)
        elif array_trade(value[0]):
            yield from (outer._replace(fields=array_trade(row) or {}, written=row) for row in value)
        elif any(map(is_row, value[:5])):
            yield from _rows(value, outer, named)
        else:
            found = [list(records_in(item, outer, named)) for item in value]
            among_records = any(
                each and each[0].written is item for each, item in zip(found, value, strict=True)
            )
            for each, item in zip(found, value, strict=True):
                # A damaged record must not vanish among whole ones.
                damaged = outer._replace(fields=item if isinstance(item, dict) else {}, written=item)
                yield from each or [damaged] * among_records


def is_notice(item: dict[str, Any]) -> bool:
    """Whether an object without records is an exchange's acknowledgement or heartbeat, or an empty answer."""
    return (
        bool(item.keys() & {"event", "op", "method", "ping", "pong", "channel", "resultsCount", "subbed"})
        or item.get("type") in ("subscriptions", "subscribed", "heartbeat", "welcome", "ack", "ping", "pong")
        or any(not item.get(key, True) for key in _PAYLOADS)
    )


def is_error(item: dict[str, Any]) -> bool:
    return (
        bool(item.get("error"))
        or any(item.get(key) in ("error", "ERROR", "NOT_AUTHORIZED") for key in ("event", "type", "status"))
        or item.get("success") is False
        or item.get("retCode", 0) != 0
        or ("msg" in item and item.get("code", 0) not in (0, "0"))
    )


def _in_object(item: dict[str, Any], outer: Record, named: dict[str, str]) -> Iterator[Record]:
    if is_short_trade(item):
        yield outer._replace(fields=item, written=item)
        return
    if is_record(tuple(item), named.get("close")):
        columns = {key: values for key, values in item.items() if isinstance(values, list)}
        if not is_record(tuple(columns), named.get("close")):
            yield outer._replace(fields=item, written=item)
            return
        outer = _described(item, outer)  # a list for each field
        rows = (dict(zip(columns, row, strict=False)) for row in zip(*columns.values(), strict=False))
        yield from (outer._replace(fields=row, written=row) for row in rows)
        return
    outer = _described(item, outer)
    names, data = item.get("columns"), item.get("data")
    if isinstance(names, list) and isinstance(data, list):  # pandas' orient="split"
        index = item["index"] if isinstance(item.get("index"), list) else [None] * len(data)
        keys = [*map(str, names), "index" if is_record(tuple(map(str, names)), None) else "timestamp"]
        for row, time in zip(data, index, strict=False):
            if isinstance(row, list):
                yield outer._replace(fields=dict(zip(keys, [*row, time], strict=False)), written=row)
        return
    for key, inner in item.items():
        if (
            isinstance(inner, dict)
            and is_row([key, 0])
            and is_record(("timestamp", *inner), named.get("close"))
        ):
            yield outer._replace(fields={"timestamp": key} | inner, written={key: inner})  # keyed by time
        elif isinstance(inner, dict | list) and key not in LEVELS:
            listed = isinstance(inner, list) or is_short_trade(inner)
            keyed = outer._replace(symbol=key) if listed and looks_like_ticker(key) else outer
            found = list(records_in(inner, keyed, named))
            if found and "last" in item and is_row(found[-1].written):  # Kraken ends with the running candle
                found[-1] = found[-1]._replace(forming=True)
            yield from found


def _described(item: dict[str, Any], outer: Record) -> Record:
    """What a wrapper says of the records inside it."""
    said = item | next((item[key] for key in ("arg", "meta") if isinstance(item.get(key), dict)), {})
    symbol = next((said[key] for key in _SYMBOL_KEYS if isinstance(said.get(key), str)), outer.symbol)
    symbol = outer.symbol if symbol == "ok" else symbol  # "s" is some vendors' status
    channel, interval = said.get("channel"), outer.interval
    if topic := _TOPIC.fullmatch(str(said.get("topic"))):
        symbol, interval = topic["symbol"], topic["interval"]
    elif isinstance(channel, str) and (named := _CHANNEL.fullmatch(channel)):
        interval = named[1]
    elif isinstance(channel, str) and channel.startswith("live_trades_"):  # Bitstamp
        symbol = channel.removeprefix("live_trades_")
    forming = outer.forming or channel in ("ohlc", "candles")  # Kraken and Coinbase
    return outer._replace(symbol=symbol, interval=interval, forming=forming)


def _rows(rows: list[Any], outer: Record, named: dict[str, str]) -> Iterator[Record]:
    names = names_of(list(filter(is_row, rows)))
    if named.get("close", "").isdecimal():
        names = ["timestamp"]
    for row in rows:
        fields = None
        if not isinstance(row, list):
            fields = row if isinstance(row, dict) else {}
        elif names is not None:
            fields = {str(number): cell for number, cell in enumerate(row, 1)} if named else {}
            fields |= {name: cell for name, cell in zip(names, row, strict=False) if name}
        yield outer._replace(fields=fields, written=row)


def _kraken_v1(message: list[Any], outer: Record) -> Iterator[Record]:
    """[channel, [time of the update, end, open, high, low, close, average, volume, count], name, pair]"""
    _, row, name, pair = message
    if is_row(row) and len(row) == 9 and re.fullmatch(r"\d{10}(\.\d*)?", str(row[1]), re.A):
        fields = dict(zip(("open", "high", "low", "close", "vwap", "volume"), row[2:], strict=False))
        yield Record(
            {"start": int(float(row[1])) - 60, **fields}, row, pair, name.removeprefix("ohlc-"), True
        )
