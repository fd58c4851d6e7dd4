"""Bars as JSON messages: ours, Alpaca's and Polygon's."""

import json
import math
import re
from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import Any

import msgspec
import numpy as np

from stream.bars import OPTIONAL_COLUMNS, BarBatch, Reading
from stream.files.columns import time_cell
from stream.files.columns.convert import checked, usable
from stream.files.columns.numbers import read_number
from stream.files.context import Context, rejected
from stream.files.options import InputOptions
from stream.files.symbols import SymbolTable
from stream.limits import MAX_MESSAGE_BYTES, MAX_MESSAGE_ITEMS, MAX_NESTING
from stream.messages.vendors import Interpreter, RawBar
from stream.support.arrays import Floats

_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]++', re.S)


class _Bar(msgspec.Struct, gc=False, forbid_unknown_fields=True):
    """The canonical message. Any other takes the general path, which would read this one the same."""

    symbol: str
    timestamp: str | int
    close: float
    open: float = math.nan
    high: float = math.nan
    low: float = math.nan
    volume: float = math.nan


class _Sent(msgspec.Struct, gc=False, omit_defaults=True):
    symbol: str
    timestamp: str
    open: float | None = None
    high: float | None = None
    low: float | None = None
    close: float | None = None
    volume: float | None = None


class _Minutes(dict[Any, int]):
    """The minute of each timestamp seen lately. A 1-tuple holds one that is known to mark a bar's start."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context

    def __missing__(self, stamp: Any) -> int:
        options = self._context.options
        known_start = isinstance(stamp, tuple)
        text = str(stamp[0] if known_start else stamp)
        minute = time_cell.lone_minute(text, options, options.bar_label == "end" and not known_start)
        if (
            options.tz
            and not self._context.local_zone
            and time_cell.read_stamp(text, options.date_order).local
        ):
            self._context.local_zone = options.tz
        if len(self) > 100_000:
            self.clear()
        if len(text) <= 100:
            self[stamp] = minute
        return minute


class MessageParser:
    """Turns messages into bars. It never raises, and reads each message without regard to the others."""

    def __init__(self, options: InputOptions, columns: Collection[str] = OPTIONAL_COLUMNS) -> None:
        self._use(Context(options, columns, warn=lambda note: None, live=True), "")

    @classmethod
    def sharing(cls, context: Context, file_name: str) -> "MessageParser":
        """A parser for one file among others, whose name may give the ticker."""
        parser = cls.__new__(cls)
        parser._use(context, file_name)
        return parser

    def _use(self, context: Context, file_name: str) -> None:
        self._context, self._file_name = context, file_name
        self._default_symbol: str | None = None
        self._minutes = _Minutes(context)
        self._interpreter = Interpreter(context.options.named_columns())
        self._decode = msgspec.json.Decoder(_Bar).decode

    def parse(self, messages: Sequence[bytes | None], source: str, positions: Sequence[int]) -> Reading:
        """The bars in `messages`, each with the position of its message."""
        context = self._context
        if context.live and context.symbols.overfull:  # a stream of made-up symbols must not fill the memory
            context.symbols = SymbolTable()
        faults: list[tuple[int, str, bytes]] = []
        found, origin, elements = self._decode_all(messages, faults)
        count, symbols, minutes = len(found), context.symbols, self._minutes
        code = np.fromiter([symbols[bar.symbol] for bar in found], np.int32, count)
        minute = np.fromiter([minutes[bar.timestamp] for bar in found], np.int64, count)
        where = np.fromiter(positions, np.int64, len(messages))
        position = where if origin is None else where[origin]
        bars = BarBatch(symbols.names, code, minute, source=source, position=position, **self._numbers(found))
        reasons: dict[int, str] = {}
        bars = checked(bars, symbols, reasons)
        for row, reason in reasons.items():
            index = row if origin is None else origin[row]
            faults.append(
                (index, reason, _dumped(elements[row]) if row in elements else messages[index] or b"")
            )
        faults.sort(key=lambda fault: fault[0])
        return Reading(bars, [rejected(why, source, int(where[index]), text) for index, why, text in faults])

    def _numbers(self, found: list[_Bar]) -> dict[str, Any]:
        columns: dict[str, Floats] = {}
        scale = self._context.options.price_scale
        for role in ("close", *self._context.columns):
            values = np.fromiter(_PICK[role](found), np.float64, len(found))
            if scale and role != "volume":
                values /= scale
            if role == "close":
                columns[role] = values
            elif not np.isnan(values).all():
                columns[role] = usable(values, role)
        return columns

    def _decode_all(
        self, messages: Sequence[Any], faults: list[tuple[int, str, bytes]]
    ) -> tuple[list[_Bar], list[int] | None, dict[int, Any]]:
        """The bars; the message of each, unless they pair off; and the bars that came from arrays."""
        try:
            quick = (
                not self._context.options.columns and max(map(len, messages), default=0) <= MAX_MESSAGE_BYTES
            )
        except TypeError:  # a Kafka value may be null
            quick = False
        found: list[_Bar] = []
        origin: list[int] = []
        elements: dict[int, Any] = {}
        rest, index = iter(messages), 0
        while index < len(messages):
            start = len(found)
            if quick and messages[index].startswith(b"{"):
                try:
                    found.extend(map(self._decode, rest))  # keeps what it has when a message fails
                except (ValueError, msgspec.DecodeError):
                    pass
                else:
                    if index == 0:
                        return found, None, elements
                origin += range(index, index + len(found) - start)
                index += len(found) - start
                if index == len(messages):
                    break
            else:
                next(rest)
            self._decode_any(messages[index], index, found, elements, faults)
            origin += [index] * (len(found) - len(origin))
            index += 1
        return found, origin, elements

    def _decode_any(
        self,
        message: bytes | None,
        index: int,
        found: list[_Bar],
        elements: dict[int, Any],
        faults: list[Any],
    ) -> None:
        try:
            value = _loads(message)
        except _Refused as error:
            faults.append((index, str(error), message or b""))
            return
        is_array = isinstance(value, list)
        if is_array and len(value) > MAX_MESSAGE_ITEMS:
            faults.append((index, f"message has more than {MAX_MESSAGE_ITEMS:,} elements", message))
            return
        for item in value if is_array else (value,):
            meaning = self._interpreter.interpret(item)
            if isinstance(meaning, RawBar):
                if is_array:
                    elements[len(found)] = item
                found.append(self._typed(meaning))
            elif meaning is not None:
                faults.append(
                    (index, meaning, _dumped(item) if isinstance(item, dict) and is_array else message)
                )
                if not isinstance(item, dict):
                    break

    def _typed(self, raw: RawBar) -> _Bar:
        symbol, stamp, *numbers = raw.values
        if symbol is None:
            if self._default_symbol is None:
                self._default_symbol = self._context.symbol_for(self._file_name) or ""
            symbol = self._default_symbol
        elif type(symbol) is not str:
            symbol = str(symbol) if type(symbol) is int else ""
        if type(stamp) not in (str, int):
            stamp = "" if stamp is None else repr(stamp) if type(stamp) is float else "?"
        mark = self._context.options.decimal_mark
        values = [n if type(n) is float else _number(n, mark) for n in numbers]
        return _Bar(symbol, (stamp,) if raw.stamped_at_start else stamp, *values)  # type: ignore[arg-type]


_PICK = {
    "close": lambda bars: [bar.close for bar in bars],
    "open": lambda bars: [bar.open for bar in bars],
    "high": lambda bars: [bar.high for bar in bars],
    "low": lambda bars: [bar.low for bar in bars],
    "volume": lambda bars: [bar.volume for bar in bars],
}


class _Refused(Exception):
    """A message is not JSON within the limits."""


def _loads(message: bytes | None) -> Any:
    if not message:
        raise _Refused("message is empty")
    if len(message) > MAX_MESSAGE_BYTES:
        raise _Refused(f"message is larger than {MAX_MESSAGE_BYTES >> 20} MiB")
    if message.count(b"[") + message.count(b"{") > MAX_NESTING:
        steps = (1 if bracket in b"[{" else -1 for bracket in _NOT_BRACKETS.sub(b"", message))
        if any(depth > MAX_NESTING for depth in accumulate(steps)):
            raise _Refused(f"message is nested more than {MAX_NESTING} deep")
    try:
        return msgspec.json.decode(message)
    except (ValueError, msgspec.DecodeError):
        try:
            return json.loads(message)  # takes the NaN that Python writes, and a byte-order mark
        except (ValueError, RecursionError):
            raise _Refused("message is not valid JSON: it may be cut off") from None


def _number(value: Any, mark: str | None) -> float:
    if type(value) is int:
        return float(value) if abs(value) < 10**300 else math.inf
    # With no other rows to learn from, 1,234 cannot be told from 1.234.
    if type(value) is str and (mark or "." in value or "," not in value):
        return read_number(value, mark or ".")
    return math.nan


def _dumped(item: Any) -> bytes:
    return json.dumps(item, separators=(",", ":")).encode()


def encode_bars(batch: BarBatch) -> list[bytes]:
    """One canonical message for each bar. Prices survive exactly; absent values are left out."""
    minutes, index = np.unique(batch.minute, return_inverse=True)
    times = np.datetime_as_string(minutes.astype("datetime64[m]"), "s", "UTC").astype(object)[index]
    symbols = np.array(batch.symbols, object)[batch.code]
    numbers = []
    for values in (batch.open, batch.high, batch.low, batch.close, batch.volume):
        if values is None:
            numbers.append([None] * len(batch))
        else:
            finite = np.isfinite(values)
            numbers.append((values if finite.all() else np.where(finite, values, np.array(None))).tolist())
    return list(map(msgspec.json.Encoder().encode, map(_Sent, symbols.tolist(), times.tolist(), *numbers)))
