"""Turns blocks of a table's columns into bars and rejected records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from stream.bars import (
    FINAL,
    FORMING,
    MINUTE_NANOS,
    WHOLE,
    BarBatch,
    Reading,
    Rejected,
    concatenate,
    contract_code,
)
from stream.errors import InputError
from stream.files.columns.arrow_buffers import by_cell, distinct_texts, from_rows, from_texts, to_numpy
from stream.files.columns.fractions import PriceReader
from stream.files.columns.layout import Layout
from stream.files.columns.numbers import BLANKS, Ambiguous, NumberReader, proven_mark
from stream.files.columns.samples import Row
from stream.files.columns.tickers import Columns, TickerReader
from stream.files.columns.time_column import PER_SECOND, TimeReader
from stream.files.columns.trade_marks import ids_of, kinds_of
from stream.files.columns.validity import checked, keeping_strays, usable
from stream.files.conditions import is_wanted
from stream.files.context import Context, rejected
from stream.files.options import FILE, InputOptions
from stream.files.series import Labels
from stream.limits import MAX_TICKERS
from stream.messages.field_names import MARKS
from stream.messages.record_kinds import NO_TRADE
from stream.support.arrays import Array, Ints

TOO_MANY_TICKERS = (
    f"It has more tickers than the limit of {MAX_TICKERS:,}. Is the symbol column the right one?"
)

_NO_SYMBOL = "No column names the ticker. Add --symbol TICKER, or --column symbol=NAME."
_MAX_HELD_ROWS = 5_000_000
_TELLING_ROWS = 20_000
_PARTS = {None: WHOLE, True: FINAL, False: FORMING}


@dataclass(frozen=True)
class Block:
    """Some consecutive rows of a table."""

    columns: Columns
    positions: Ints | range  # the line or row number of each
    record: Callable[[int], bytes | str]  # a row's text, by its index in the block
    rejected: list[Rejected] = field(default_factory=list)  # lines that were no rows at all


class Converter:
    """Converts the blocks of one table."""

    def __init__(
        self,
        layout: Layout,
        source: str,
        context: Context,
        sample: Sequence[Row] = (),
        delimiter: str = ",",
        options: InputOptions | None = None,
    ) -> None:
        """`options` are the context's, unless this table needs others."""
        options = options or context.options
        self._layout, self._source, self._context = layout, source, context
        self._zone = options.tz or layout.zone
        self._times = TimeReader(options, self._zone, layout.ends or options.bar_label == "end", context.warn)
        numeric = layout.numeric()[:50]
        cells = (row[c] for row in sample for c in numeric if c < len(row))
        others = (cell for row in sample[:20] for cell in row[:50] if "," in cell and "." in cell)
        self._numbers = NumberReader(
            options.decimal_mark or proven_mark(cells) or proven_mark(others),
            ambiguous_points=delimiter == ";",
        )
        self._prices = PriceReader(
            self._numbers, options.decimal, lambda note: context.warn(f"{source}: {note}")
        )
        self._scale = options.price_scale or layout.price_scale
        self._times.seen_all = context.live
        self._tickers = TickerReader(layout, source, context)
        # Whether rows are trades or bars shorter than a minute. The first rows settle it, if names do not.
        self._are_parts = True if layout.trades else False if layout.tickers else None
        if layout.note:
            context.warn(f"{source}: {layout.note}")
        if self._tickers.is_missing:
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

    def readings(self, blocks: Iterator[Block]) -> Iterator[Reading]:
        """Converts each block, holding back those that later rows may make unambiguous."""
        held: list[Block] = []
        for block in blocks:
            try:
                last = self.convert(block)
                ready = [*map(self.convert, held), last]
            except Ambiguous:
                held.append(block)
                if self._context.live or sum(len(b.positions) for b in held) > _MAX_HELD_ROWS:
                    break
            else:
                held = []
                yield from ready
        if held:  # what custom does not settle either is raised now
            self._times.seen_all = True
            yield from [self.convert(block) for block in held]
            yield from map(self.convert, blocks)

    def convert(self, block: Block) -> Reading:
        layout, symbols, rows = self._layout, self._context.symbols, len(block.positions)
        if not rows:
            return Reading(BarBatch.empty(), block.rejected)
        code = np.zeros(rows, np.int32) if layout.tickers else self._tickers.codes(block.columns, rows)
        minute, part = self._moments(block, code)
        if self._tickers.renamed_for(minute):
            code = self._tickers.codes(block.columns, rows)
        if self._times.used_zone:
            self._context.local_zone = self._zone
        faults: dict[int, str] = {}
        if layout.tickers:
            bars = self._wide(block, minute, faults)
        else:
            bars = self._long(block, code, minute, part, faults)
        if symbols.overfull:
            raise InputError(TOO_MANY_TICKERS)
        bad = [
            rejected(why, self._source, int(block.positions[i]), block.record(i)) for i, why in faults.items()
        ]
        return Reading(bars, sorted(block.rejected + bad, key=lambda record: record.position or 0))

    def _moments(self, block: Block, code: Ints) -> tuple[Ints, Ints | None]:
        """Each row's minute, and its `part` if the rows are less than a minute's bar each."""
        layout, ends = self._layout, self._times.ends
        time, clock = (
            block.columns[layout.time],
            None if layout.clock is None else block.columns[layout.clock],
        )
        if self._are_parts is None and len(time) > _TELLING_ROWS and pa.types.is_timestamp(time.type):
            self._are_parts = None if _has_seconds(time) or layout.trades is None else False
        if self._are_parts is False:
            return self._times.minutes(time, clock, code), None
        minute, nanos = self._times.moments(time, clock, code)
        if self._are_parts is None:
            self._are_parts = self._shows_parts(code, minute, nanos)
        if not self._are_parts:
            return (minute - ((nanos < MINUTE_NANOS // 2) & (minute > 0)) if ends else minute), None
        if ends:
            return minute - ((nanos == 0) & (minute > 0)), (nanos - 1) % MINUTE_NANOS
        return minute, nanos

    def _shows_parts(self, code: Ints, minute: Ints, nanos: Ints) -> bool:
        layout, context = self._layout, self._context
        if (
            layout.trades is None
            and not self._times.ends
            and (context.live or context.partial or nanos.any())
        ):
            return True
        if context.live or not nanos.any() or layout.extras.roles.keys() & {"final", "part"}:
            return False
        moments = np.unique(np.c_[code, minute, nanos][minute > 0][:_TELLING_ROWS], axis=0)
        minutes, rows = len(np.unique(moments[:, :2], axis=0)), len(moments)
        if rows > minutes and "open" not in layout.fields:  # bare prices: several may share a second
            rows = min(int((minute > 0).sum()), _TELLING_ROWS)
        if rows < max(1.5 * minutes, 4):
            return False
        context.warn(f"{self._source}: its rows are shorter than a minute, and were joined into minute bars.")
        return True

    def _long(
        self, block: Block, code: Ints, minute: Ints, part: Ints | None, faults: dict[int, str]
    ) -> BarBatch:
        context, extras = self._context, self._layout.extras
        roles, unwanted = extras.roles, self._unwanted(block)
        if "part" in roles:
            part = to_numpy(block.columns[roles["part"]].cast(pa.int64()), np.int64, WHOLE)
            part = part.clip(FORMING, MINUTE_NANOS - 1)
        elif part is None and "final" in roles:
            part = by_cell(block.columns[roles["final"]], lambda cell: _PARTS[MARKS.get(cell.lower())])
        marks: dict[str, Any] = {}
        if self._are_parts:
            kinds = kinds_of(block.columns, extras, self._layout.fields["close"])
            marks["trade_id"] = ids_of(block.columns, extras)
            if kinds is not None and (other := kinds == NO_TRADE).any():
                context.left_out["no trade"] += int(other.sum())
                if extras.of_book:
                    name = extras.names[roles["kind"]][:60]
                    context.warn(
                        f"{self._source}: used only the rows that {name!r} shows to be trades (see --where)."
                    )
                unwanted = other if unwanted is None else unwanted | other
            if kinds is not None and (kinds > 0).any():
                marks["amends"] = kinds.clip(0)
        contract = by_cell(block.columns[roles["contract"]], contract_code) if "contract" in roles else None
        bars = self._bars(
            block,
            self._layout.fields,
            code if unwanted is None else np.where(unwanted, -1, code).astype(np.int32),
            minute,
        )
        bars = keeping_strays(replace(bars, part=part, contract=contract, **marks), context.options)
        if extras.labels or self._tickers.from_name:
            context.series.see(bars, lambda rows: self._labels(block, rows))
        return checked(bars, context, faults, unwanted)

    def _unwanted(self, block: Block) -> Array | None:
        """The rows that --where or a condition leaves out."""
        extras, context = self._layout.extras, self._context
        tests: list[tuple[str, int, Callable[[str], bool]]]
        tests = [("where", column, kept.__contains__) for column, kept in extras.where.items()]
        if "condition" in extras.roles:
            tests.append(
                ("condition", extras.roles["condition"], lambda cell: is_wanted(cell, context.options))
            )
        unwanted = None
        for flag, column, test in tests:
            failed = ~by_cell(block.columns[column], test)
            context.left_out[flag] += int(failed.sum())
            unwanted = failed if unwanted is None else unwanted | failed
        return unwanted

    def _labels(self, block: Block, rows: Ints) -> Labels:
        extras = self._layout.extras
        labels = {FILE: np.full(len(rows), self._source, object)} if self._tickers.from_name else {}
        for column in extras.labels:
            cells, index = distinct_texts(block.columns[column].take(from_rows(rows)))
            labels[extras.names[column]] = np.array([*map(str.strip, cells), ""], object)[index]
        return labels

    def _bars(self, block: Block, fields: dict[str, int], code: Ints, minute: Ints) -> BarBatch:
        values: dict[str, Any] = {}
        for role in ("close", *self._context.columns):
            if fields.get(role) in block.columns:
                column = (self._numbers if role == "volume" else self._prices).read(
                    block.columns[fields[role]]
                )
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
            batches.append(checked(bars, self._context, faults, absent))
        bars = concatenate(batches)
        return (
            bars
            if bars.position is None or not self._context.live
            else bars[np.argsort(bars.position, kind="stable")]
        )


def _has_seconds(times: pa.Array) -> bool:
    ticks = to_numpy(times.slice(0, _TELLING_ROWS), np.int64, 0)
    return bool((ticks % (60 * PER_SECOND[times.type.unit])).any())
