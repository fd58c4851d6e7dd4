"""Turns blocks of a table's columns into bars and rejected records."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from stream.bars import BarBatch, Reading, Rejected, concatenate
from stream.errors import InputError
from stream.files.columns import time_cell
from stream.files.columns.arrow_buffers import distinct_texts, from_texts
from stream.files.columns.layout import Layout, Row
from stream.files.columns.numbers import BLANKS, Ambiguous, NumberReader, proven_mark
from stream.files.columns.time_column import TimeReader
from stream.files.context import Context, rejected
from stream.files.symbols import SymbolTable
from stream.limits import MAX_TICKERS
from stream.support.arrays import Array, Floats, Ints

BAD_CLOSE = "close is missing or not a number"
NOT_POSITIVE = "close is not a positive, finite price"
TOO_MANY_TICKERS = (
    f"It has more tickers than the limit of {MAX_TICKERS:,}. Is the symbol column the right one?"
)

_NO_SYMBOL = "No column names the ticker. Add --symbol TICKER, or --column symbol=NAME."
_MAX_HELD_ROWS = 5_000_000


@dataclass(frozen=True)
class Block:
    """Some consecutive rows of a table."""

    columns: Mapping[int, pa.Array]
    positions: Ints | range  # the line or row number of each
    record: Callable[[int], bytes | str]  # a row's text, by its index in the block
    rejected: list[Rejected] = field(default_factory=list)  # lines that were no rows at all


def usable(values: Floats, role: str) -> Floats:
    """`values` with NaN for each that is not a price, or for volumes not an amount."""
    floor = -5e-324 if role == "volume" else 0.0
    if not len(values) or (values.min() > floor and values.max() < np.inf):
        return values
    return np.where((values > floor) & (values < np.inf), values, np.nan)


def checked(
    bars: BarBatch, symbols: SymbolTable, faults: dict[int, str], absent: Array | None = None
) -> BarBatch:
    """The valid bars. The reason for each other row goes into `faults`, unless it is `absent`."""
    close = usable(bars.close, "close")
    if not len(bars) or (close is bars.close and bars.code.min() >= 0 and bars.minute.min() >= 0):
        return bars
    bad = (bars.code < 0) | (bars.minute < 0) | np.isnan(close)
    for row in np.flatnonzero(bad if absent is None else bad & ~absent).tolist():
        if bars.minute[row] < 0:
            faults[row] = time_cell.FAULTS[int(bars.minute[row])]
        elif bars.code[row] < 0:
            faults[row] = symbols.fault(int(bars.code[row]))
        else:
            faults[row] = BAD_CLOSE if np.isnan(bars.close[row]) else NOT_POSITIVE
    return bars[~bad]


class Converter:
    """Converts the blocks of one table."""

    def __init__(
        self, layout: Layout, source: str, context: Context, sample: Sequence[Row] = (), delimiter: str = ","
    ) -> None:
        options = context.options
        self._layout, self._source, self._context = layout, source, context
        self._zone = options.tz or layout.zone
        self._times = TimeReader(options, self._zone, layout.ends or options.bar_label == "end", context.warn)
        numeric = layout.numeric()[:50]
        cells = (row[c] for row in sample for c in numeric if c < len(row))
        self._numbers = NumberReader(
            options.decimal_mark or proven_mark(cells), ambiguous_points=delimiter == ";"
        )
        self._scale = options.price_scale or layout.price_scale
        self._symbol = ""
        if layout.symbol is None and not layout.tickers:
            self._symbol = context.symbol_for(source) or ""
            if not self._symbol:
                raise InputError(_NO_SYMBOL + self._trouble_with_times(sample))

    def _trouble_with_times(self, sample: Sequence[Row]) -> str:
        """What the next try would stumble on, so that the user can add every missing flag at once."""
        time, clock = self._layout.time, self._layout.clock
        rows = [row for row in sample if len(row) > max(time, clock or 0)]
        try:
            if rows:
                clocks = None if clock is None else from_texts([row[clock] for row in rows])
                self._times.minutes(from_texts([row[time] for row in rows]), clocks, np.zeros(len(rows), int))
        except Ambiguous:  # later rows may settle it
            pass
        except InputError as error:
            return f" {error}"
        return ""

    def readings(self, blocks: Iterable[Block]) -> Iterator[Reading]:
        """Converts each block, holding back those that later rows may make unambiguous."""
        held: list[Block] = []
        ambiguity = None
        for block in blocks:
            try:
                last = self.convert(block)
                ready = [*map(self.convert, held), last]
            except Ambiguous as error:
                ambiguity = ambiguity or error
                held.append(block)
                if self._context.live or sum(len(b.positions) for b in held) > _MAX_HELD_ROWS:
                    break
            else:
                held, ambiguity = [], None
                yield from ready
        if ambiguity:
            raise ambiguity

    def convert(self, block: Block) -> Reading:
        layout, symbols, rows = self._layout, self._context.symbols, len(block.positions)
        if not rows:
            return Reading(BarBatch.empty(), block.rejected)
        code = np.zeros(rows, np.int32) if layout.tickers else self._codes(block)
        clock = None if layout.clock is None else block.columns[layout.clock]
        minute = self._times.minutes(block.columns[layout.time], clock, code)
        if self._times.used_zone:
            self._context.local_zone = self._zone
        faults: dict[int, str] = {}
        if layout.tickers:
            bars = self._wide(block, minute, faults)
        else:
            bars = checked(self._bars(block, layout.fields, code, minute), symbols, faults)
        if symbols.overfull:
            raise InputError(TOO_MANY_TICKERS)
        bad = [
            rejected(why, self._source, int(block.positions[i]), block.record(i)) for i, why in faults.items()
        ]
        return Reading(bars, sorted(block.rejected + bad, key=lambda record: record.position or 0))

    def _codes(self, block: Block) -> Ints:
        symbols = self._context.symbols
        if self._layout.symbol is None:
            return np.full(len(block.positions), symbols[self._symbol], np.int32)
        names, index = distinct_texts(block.columns[self._layout.symbol])
        table = np.array([*map(symbols.__getitem__, names), symbols[""]], np.int32)
        if index.min() >= 0 and np.array_equal(table[:-1], np.arange(len(names))):
            return index
        return table.take(index)

    def _bars(self, block: Block, fields: dict[str, int], code: Ints, minute: Ints) -> BarBatch:
        values = {}
        for role in ("close", *self._context.columns):
            if fields.get(role) in block.columns:
                column = self._numbers.read(block.columns[fields[role]])
                if self._scale and role != "volume":
                    # The largest integer is how fixed-point formats say "no price".
                    column = np.where(column == 2.0**63, np.nan, column / self._scale)
                values[role] = column if role == "close" else usable(column, role)
        # Row numbers are not worth carrying through the sort of a columnar file; line numbers are.
        traced = self._context.live or not isinstance(block.positions, range)
        position = np.asarray(block.positions, np.int64) if traced else None
        return BarBatch(
            self._context.symbols.names, code, minute, source=self._source, position=position, **values
        )

    def _wide(self, block: Block, minute: Ints, faults: dict[int, str]) -> BarBatch:
        """In a wide table a blank cell is a minute without trades, not a fault."""
        batches = []
        for ticker, fields in self._layout.tickers.items():
            code = np.full(len(minute), self._context.symbols[ticker], np.int32)
            bars = self._bars(block, fields, code, minute)
            absent = np.isnan(bars.close)
            closes = block.columns[fields["close"]]
            if absent.any() and not pa.types.is_floating(closes.type):
                cells, index = distinct_texts(closes)
                absent = np.array([*(cell.strip().lower() in BLANKS for cell in cells), True])[index]
            batches.append(checked(bars, self._context.symbols, faults, absent))
        bars = concatenate(batches)
        return (
            bars
            if bars.position is None or not self._context.live
            else bars[np.argsort(bars.position, kind="stable")]
        )
