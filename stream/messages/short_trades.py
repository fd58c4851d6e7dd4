"""Trades whose fields have one letter or no name at all, given the names that the readers know."""

from typing import Any

_SIDES = ("buy", "sell")


def is_short_trade(item: dict[str, Any]) -> bool:
    return "p" in item and ("t" in item or "T" in item) and "h" not in item and "close" not in item


def named_trade(item: dict[str, Any]) -> dict[str, Any]:
    """Alpaca, Polygon, Binance, Bybit and Finnhub use the same letters, but not for the same things."""
    get = item.get
    timed_by_capital = type(get("T")) in (int, float) or "t" not in item
    names = (get(key) for key in ("sym", "pair", "s", "S"))
    sizes = (get(key) for key in ("q", "v")) if isinstance(get("s", ""), str) else (get("s"),)
    return {
        "symbol": next(
            (name for name in names if isinstance(name, str) and name.lower() not in _SIDES), None
        ),
        "timestamp": get("T" if timed_by_capital else "t"),
        "price": get("p"),
        "size": next((size for size in sizes if size is not None), None),
        "trade_id": get("i", get("f", get("t") if timed_by_capital else None)),
        "conditions": get("c"),
        "correction": get("u"),
    }


def array_trade(row: Any) -> dict[str, Any] | None:
    """Kraken's [price, size, time, side, ...] and Bitfinex's [id, time, signed size, price]."""
    if not isinstance(row, list):
        return None
    if len(row) in (6, 7) and row[3] in ("b", "s"):
        return {"timestamp": row[2], "price": row[0], "size": row[1], "trade_id": row[6] if row[6:] else None}
    numbers = len(row) == 4 and all(type(cell) in (int, float) for cell in row)
    if numbers and type(row[0]) is type(row[1]) is int and row[0] < 10**11 < row[1]:
        return {"timestamp": row[1], "price": row[3], "size": abs(row[2]), "trade_id": row[0]}
    return None
