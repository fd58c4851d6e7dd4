"""Writes bars and trades as our own JSON messages."""

from typing import Any

import msgspec
import numpy as np

from stream.bars import FINAL, MINUTE_NANOS, WHOLE, Amends, BarBatch, column_of


class _Sent(msgspec.Struct, gc=False, omit_defaults=True):
    symbol: str
    timestamp: str
    open: float | None = None
    high: float | None = None
    low: float | None = None
    close: float | None = None
    volume: float | None = None
    contract: float | None = None
    final: bool | None = None
    price: float | None = None
    size: float | None = None
    trade_id: int | None = None
    correction: str | None = None


def encode_bars(batch: BarBatch) -> list[bytes]:
    """One canonical message for each row. Prices survive exactly; absent values are left out."""
    minutes, index = np.unique(batch.minute, return_inverse=True)
    times = np.datetime_as_string(minutes.astype("datetime64[m]"), "s", "UTC").astype(object)[index]
    symbols = np.array(batch.symbols, object)[batch.code]
    numbers = []
    for values in (batch.open, batch.high, batch.low, batch.close, batch.volume, batch.contract):
        if values is None:
            numbers.append([None] * len(batch))
        else:
            finite = np.isfinite(values)
            numbers.append((values if finite.all() else np.where(finite, values, np.array(None))).tolist())
    sent: Any = map(_Sent, symbols.tolist(), times.tolist(), *numbers)
    if batch.part is not None:
        moments = (batch.minute * MINUTE_NANOS + batch.part).astype("datetime64[ns]")
        marks = (column_of(batch, name).tolist() for name in ("part", "trade_id", "amends"))
        sent = map(_as_part, sent, np.datetime_as_string(moments, "ns", "UTC").tolist(), *marks)
    return list(map(msgspec.json.Encoder().encode, sent))


def _as_part(bar: _Sent, moment: str, part: int, trade_id: float, amends: int) -> _Sent:
    if part >= 0:
        return _Sent(
            bar.symbol, moment, contract=bar.contract, price=bar.close, size=bar.volume,
            trade_id=int(trade_id) if trade_id == trade_id else None,
            correction=Amends(amends).name.lower() if amends else None,
        )  # fmt: skip
    return bar if part == WHOLE else msgspec.structs.replace(bar, final=part == FINAL)
