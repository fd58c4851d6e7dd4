"""Turns JSON messages into rows of bars and trades."""

import json
import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import msgspec
import numpy as np

from stream.bars import OPTIONAL_COLUMNS, WHOLE, BarBatch, HaltNotice, Reading, contract_code
from stream.errors import InputError
from stream.files.checks.spacing import SpacingCheck
from stream.files.columns import time_cell
from stream.files.columns.fractions import THIRTY_SECONDS, are_fractions, read_fraction, told
from stream.files.columns.numbers import FRACTION, Ambiguous, read_number
from stream.files.columns.trade_marks import trade_code
from stream.files.columns.validity import checked, keeping_strays, usable
from stream.files.conditions import is_wanted
from stream.files.context import Context, rejected
from stream.files.options import FILE, InputOptions
from stream.files.symbols import SymbolTable, series_name, stem_of
from stream.limits import MAX_DOCUMENT_BYTES, MAX_MESSAGE_BYTES, MAX_MESSAGE_ITEMS
from stream.messages.decoding import Refused, decode_message
from stream.messages.encoding import encode_bars as encode_bars
from stream.messages.halts import RawHalt
from stream.messages.registry import unframed
from stream.messages.vendors import OTHER, TRADE, UNASKED, Interpreter, RawBar, labels_of
from stream.support.arrays import Floats

log = logging.getLogger(__name__)


class _Bar(msgspec.Struct, gc=False, forbid_unknown_fields=True):
    """The canonical message. Any other takes the general path, which would read this one the same."""

    symbol: str
    timestamp: str | int
    close: float
    open: float = math.nan
    high: float = math.nan
    low: float = math.nan
    volume: float = math.nan


# A record, and the part of its message that it came from; None if that is the whole message.
_General = tuple[RawBar, Any]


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
        warn = cache(lambda note: log.warning("%s", note))
        self._use(Context(options, columns, warn, live=True), "")
        self._alone, self._spacing = True, SpacingCheck(hasty=True)

    @classmethod
    def sharing(cls, context: Context, file_name: str) -> "MessageParser":
        """A parser for one file among others, whose name may give the ticker."""
        parser = cls.__new__(cls)
        parser._use(context, file_name)
        return parser

    def _use(self, context: Context, file_name: str) -> None:
        self._context, self._file_name = context, file_name
        self._default_symbol: str | None = None
        self._fractions: bool | None = None
        self._minutes = _Minutes(context)
        options = context.options
        self._interpreter = Interpreter(
            options.named_columns(),
            trades=options.reads_trades,
            live=context.live,
            ends=options.bar_label == "end",
            chosen=options.wanted(),
        )
        self._wanted = options.wanted()
        self._selects = bool(options.where or options.skip_conditions or options.only_conditions)
        self._halts: list[HaltNotice] = []  # among the messages being parsed
        self._alone = False  # no reader around it gives the warnings
        self._decode = msgspec.json.Decoder(_Bar).decode

    def parse(self, messages: Sequence[bytes | None], source: str, positions: Sequence[int]) -> Reading:
        """The bars in `messages`, each with the position of its message."""
        context = self._context
        if context.live and context.symbols.overfull:  # a stream of made-up symbols must not fill the memory
            context.symbols = SymbolTable()
        faults: list[tuple[int, str, bytes]] = []
        found, origin, general = self._decode_all(messages, faults)
        count, symbols, minutes = len(found), context.symbols, self._minutes
        code = np.fromiter([symbols[bar.symbol] for bar in found], np.int32, count)
        minute = np.fromiter([minutes[bar.timestamp] for bar in found], np.int64, count)
        where = np.fromiter(positions, np.int64, len(messages))
        position = where if origin is None else where[origin]
        bars = BarBatch(symbols.names, code, minute, source=source, position=position, **self._numbers(found))
        reasons: dict[int, str] = {}
        bars = checked(self._completed(bars, general) if general else bars, context, reasons)
        if self._alone and len(bars):
            self._check(bars)
        for row, reason in reasons.items():
            index = row if origin is None else origin[row]
            element = general[row][1] if row in general else None
            faults.append((index, reason, messages[index] or b"" if element is None else _dumped(element)))
        faults.sort(key=lambda fault: fault[0])
        refused = [rejected(why, source, int(where[index]), text) for index, why, text in faults]
        halts, self._halts = self._halts, []
        return Reading(bars, refused, halts=halts)

    def _check(self, bars: BarBatch) -> None:
        """On a topic a doubt can only be logged: one sender's bars must not stop everyone's."""
        context = self._context
        if context.series.has_grown and (note := context.series.verdict(context.symbols.names)):
            context.warn(note)
        try:
            self._spacing.see(bars)
        except InputError as error:
            context.warn(str(error))

    def _completed(self, bars: BarBatch, general: dict[int, _General]) -> BarBatch:
        """Adds what only the messages of the general path can have."""
        context, part, contract = self._context, np.full(len(bars), WHOLE), np.full(len(bars), np.nan)
        trade_id, amends = np.full(len(bars), np.nan), np.zeros(len(bars), np.int64)
        for row, (raw, _) in general.items():
            if raw.trade_id is not None:
                trade_id[row] = trade_code(str(raw.trade_id)[:100])
            if raw.amends:
                amends[row] = raw.amends
            if raw.part != WHOLE:
                part[row] = self._nanos(raw.values[1]) if raw.part == TRADE else raw.part
            if raw.contract is not None:
                contract[row] = contract_code(str(raw.contract))
        bars = replace(
            bars,
            part=None if (part == WHOLE).all() else part,
            contract=None if np.isnan(contract).all() else contract,
            trade_id=None if np.isnan(trade_id).all() else trade_id,
            amends=amends if amends.any() else None,
        )
        if any(raw.labels and raw.part in (WHOLE, TRADE) for raw, _ in general.values()):
            context.series.see(
                bars, lambda rows: labels_of([general[r][0] if r in general else None for r in rows])
            )
        return keeping_strays(bars, context.options)

    def _nanos(self, stamp: Any) -> int:
        """How far into its minute a trade's time is."""
        options, text = self._context.options, str(stamp)
        seconds = time_cell.read_stamp(text, options.date_order, options.time_format).seconds
        return seconds % 60 * 10**9 + time_cell.fraction_nanos(text)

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
    ) -> tuple[list[_Bar], list[int] | None, dict[int, _General]]:
        """The bars; the message of each, unless they pair off; and those that took the general path."""
        options = self._context.options
        plain = not (options.columns or options.where or options.split_by or options.trades)
        try:
            quick = plain and max(map(len, messages), default=0) <= MAX_MESSAGE_BYTES
        except TypeError:  # a Kafka value may be null
            quick = False
        found: list[_Bar] = []
        origin: list[int] = []
        general: dict[int, _General] = {}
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
                        return found, None, general
                origin += range(index, index + len(found) - start)
                index += len(found) - start
                if index == len(messages):
                    break
            else:
                next(rest)
            self._decode_any(messages[index], index, found, general, faults)
            origin += [index] * (len(found) - len(origin))
            index += 1
        return found, origin, general

    def _decode_any(
        self,
        message: bytes | None,
        index: int,
        found: list[_Bar],
        general: dict[int, _General],
        faults: list[Any],
    ) -> None:
        live = self._context.live
        try:
            value = decode_message(unframed(message), MAX_MESSAGE_BYTES if live else MAX_DOCUMENT_BYTES)
        except Refused as error:
            faults.append((index, str(error), message or b""))
            return
        if live and isinstance(value, list) and len(value) > MAX_MESSAGE_ITEMS:
            faults.append((index, f"message has more than {MAX_MESSAGE_ITEMS:,} elements", message))
            return
        for item, meaning in self._interpreter.meanings(value):
            if meaning is UNASKED or meaning is OTHER:
                self._context.left_out["trades" if meaning is UNASKED else "no trade"] += 1
            elif isinstance(meaning, RawHalt):
                if not self._take_halt(meaning):
                    faults.append(
                        (index, "halt needs a valid symbol, and a timestamp with its zone", _dumped(item))
                    )
            elif isinstance(meaning, str):
                faults.append((index, meaning, message if item is value else _dumped(item)))
            elif self._selects and (flag := self._leaves_out(meaning)):
                self._context.left_out[flag] += 1
            else:
                general[len(found)] = meaning, None if item is value else item
                found.append(self._typed(meaning))

    def _take_halt(self, halt: RawHalt) -> bool:
        if type(halt.symbol) is not str or type(halt.timestamp) not in (str, int):
            return False
        symbols, options = self._context.symbols, self._context.options
        seconds, local = time_cell.read_stamp(str(halt.timestamp)[:100], options.date_order)
        if is_valid := symbols[halt.symbol] >= 0 and seconds >= 0 and not local:
            self._halts.append(HaltNotice(seconds // 60, symbols.names[symbols[halt.symbol]], *halt[2:]))
        return is_valid

    def _leaves_out(self, raw: RawBar) -> str | None:
        """The flag by which the user wants no such record, if there is one."""
        options = self._context.options
        if any(raw.text_of(name) not in kept for name, kept in self._wanted.items()):
            return "where"
        if raw.part == TRADE and (options.skip_conditions or options.only_conditions):
            return (
                None
                if is_wanted("" if raw.condition is None else str(raw.condition), options)
                else "condition"
            )
        return None

    def _are_fractions(self, close: str) -> bool:
        if (decimal := self._context.options.decimal) is not None:
            return decimal.lower() == THIRTY_SECONDS
        if self._fractions is None:
            try:
                self._fractions = bool(are_fractions([close]))
            except Ambiguous as doubt:
                self._fractions = False
                self._context.warn(str(doubt))
            if self._fractions:
                self._context.warn(told(close))
        return self._fractions

    def _typed(self, raw: RawBar) -> _Bar:
        symbol, stamp, *numbers = raw.values
        options = self._context.options
        if symbol is None:
            if self._default_symbol is None:
                self._default_symbol = self._context.symbol_for(self._file_name) or ""
            symbol = self._default_symbol
        elif type(symbol) is not str:
            symbol = str(symbol) if type(symbol) is int else ""
        if options.split_by is not None:
            series = stem_of(self._file_name) if options.split_by == FILE else raw.text_of(options.split_by)
            symbol = series_name(symbol, series)
        if type(stamp) not in (str, int):
            stamp = "" if stamp is None else repr(stamp) if type(stamp) is float else "?"
        mark = options.decimal_mark
        values = [n if type(n) is float else _number(n, mark) for n in numbers]
        if type(numbers[0]) is str and FRACTION.fullmatch(numbers[0]) and self._are_fractions(numbers[0]):
            values[:4] = [read_fraction(str(n)) for n in numbers[:4]]
        return _Bar(symbol, (stamp,) if raw.stamped_at_start or raw.part == TRADE else stamp, *values)  # type: ignore[arg-type]


_PICK = {
    "close": lambda bars: [bar.close for bar in bars],
    "open": lambda bars: [bar.open for bar in bars],
    "high": lambda bars: [bar.high for bar in bars],
    "low": lambda bars: [bar.low for bar in bars],
    "volume": lambda bars: [bar.volume for bar in bars],
}


def _number(value: Any, mark: str | None) -> float:
    if type(value) is int:
        return float(value) if abs(value) < 10**300 else math.inf
    # With no other rows to learn from, 1,234 cannot be told from 1.234.
    if type(value) is str and (mark or "." in value or "," not in value):
        return read_number(value, mark or ".")
    return math.nan


def _dumped(item: Any) -> bytes:
    return json.dumps(item, separators=(",", ":")).encode()
