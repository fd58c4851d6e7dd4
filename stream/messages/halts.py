"""Messages which say that trading has stopped: our own, and Alpaca's trading status."""

from typing import Any, NamedTuple

import msgspec
import numpy as np

from stream.bars import HaltNotice

KEYS = {"symbol", "timestamp", "halted", "reason", "market_wide"}  # of our own message
_ALPACA_HALTS = ("2", "H", "P")  # a halt on the CTA's tapes; a halt and a volatility pause on the UTP's
_ALPACA_MARKET_WIDE = ("1", "2", "3", "MWC0", "MWC1", "MWC2", "MWC3")
_LONGEST_REASON = 80


class RawHalt(NamedTuple):
    symbol: Any
    timestamp: Any
    reason: str
    is_market_wide: bool


def halt_in(item: dict[str, Any]) -> RawHalt | None:
    """
    >>> halt_in({"T": "s", "S": "GME", "sc": "P", "rc": "LUDP", "rm": "Volatility Trading Pause", "t": 0})
    RawHalt(symbol='GME', timestamp=0, reason='Volatility Trading Pause', is_market_wide=False)
    """
    get = item.get
    if get("halted") is True and item.keys() <= KEYS:
        return RawHalt(get("symbol"), get("timestamp"), _text(get("reason")), get("market_wide") is True)
    if get("T") == "s" and get("sc") in _ALPACA_HALTS:
        return RawHalt(get("S"), get("t"), _text(get("rm") or get("sm")), get("rc") in _ALPACA_MARKET_WIDE)
    return None


def encode_halt(notice: HaltNotice) -> bytes:
    message = {
        "symbol": notice.symbol,
        "timestamp": f"{np.datetime64(notice.minute, 'm')}:00Z",
        "halted": True,
    }
    return msgspec.json.encode(message | {"reason": notice.reason, "market_wide": notice.is_market_wide})


def _text(reason: Any) -> str:
    words = reason[:_LONGEST_REASON] if isinstance(reason, str) else ""
    return "".join(c if c.isprintable() else " " for c in words).strip().rstrip(".")
