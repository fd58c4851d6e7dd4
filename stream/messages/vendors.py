"""What one decoded JSON message says: a bar in our form, Alpaca's or Polygon's, or a control message."""

from typing import Any, NamedTuple

from stream.messages.field_names import candidates, key_of

# Alpaca: b is a minute bar and u its revision; the others are trades, quotes, daily bars and notices.
_ALPACA_BARS = ("b", "u")
_ALPACA_OTHERS = ("success", "subscription", "t", "q", "d", "s", "l", "c", "x", "i", "o", "n")
# Polygon: minute aggregates of stocks, crypto and currencies.
_POLYGON_BARS = ("AM", "XA", "CA")
_ORDER = ("symbol", "timestamp", "close", "open", "high", "low", "volume")


class RawBar(NamedTuple):
    values: tuple[Any, ...]  # symbol, timestamp, close, open, high, low, volume
    stamped_at_start: bool  # known from the vendor, whatever --bar-label says


class Interpreter:
    def __init__(self, named: dict[str, str]) -> None:
        self._named = named
        self._keys: dict[tuple[str, ...], list[str | None]] = {}

    def interpret(self, item: Any) -> RawBar | str | None:
        """The bar in `item`; or why it is rejected; or None for a message that is rightly no bar."""
        if not isinstance(item, dict):
            return "message is not a JSON object"
        get = item.get
        if "close" not in item:
            alpaca, polygon = get("T"), get("ev")
            if alpaca in _ALPACA_BARS:
                return RawBar((get("S"), get("t"), get("c"), get("o"), get("h"), get("l"), get("v")), True)
            if polygon in _POLYGON_BARS:
                symbol = get("sym", get("pair"))
                return RawBar((symbol, get("s"), get("c"), get("o"), get("h"), get("l"), get("v")), True)
            if alpaca == "error" or (
                polygon == "status" and get("status") not in ("connected", "auth_success", "success")
            ):
                return "the feed reports an error"
            if alpaca in _ALPACA_OTHERS or isinstance(polygon, str):
                return None
        keys = self._keys_of(tuple(item))
        if keys[1] is None and keys[2] is None:
            return "message is not a bar: it has no timestamp and no close"
        values = [get(key) for key in keys[:7]]
        if keys[7] is not None:
            values[1] = f"{values[1]} {item[keys[7]]}"
        return RawBar(tuple(values), False)

    def _keys_of(self, names: tuple[str, ...]) -> list[str | None]:
        """The key for each value of a bar, and last the key of a time of day that is kept apart."""
        if (known := self._keys.get(names)) is not None:
            return known
        found: dict[str, str | None] = {role: names[at[0]] for role, at in candidates(list(names)).items()}
        by_key = {key_of(name): name for name in names}
        if found.get("timestamp") == by_key.get("time") and "date" in by_key and "time" in by_key:
            found["timestamp"], found["time"] = by_key["date"], by_key["time"]
        for role, name in self._named.items():
            found["timestamp" if role == "date" else role] = (
                name if name in names else by_key.get(key_of(name))
            )
        keys = [found.get(role) for role in (*_ORDER, "time")]
        if len(self._keys) < 256 and sum(map(len, names)) < 4096:
            self._keys[names] = keys
        return keys
