"""Reads files, folders and frames whose rows are in any order, and gives their bars in time order."""

import os
import sys
from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from stream.bars import OPTIONAL_COLUMNS, Amends, BarBatch, Reading, column_of, concatenate
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from stream.files.checks.sample import Inspector
from stream.files.context import Context, NotBars
from stream.files.formats.columnar import read_batches
from stream.files.formats.containers import files_in, reading
from stream.files.formats.dispatch import tables_in
from stream.files.formats.frames import frame_batches, is_frame
from stream.files.formats.parquet import ParquetSource
from stream.files.options import InputOptions, symbol_fault
from stream.files.order.amended import amended
from stream.files.order.merge import BATCH_BARS, Piece, Spool, merged
from stream.files.order.minutes import by_moment, finished_bars, oldest_first
from stream.files.order.sort import in_time_order
from stream.messages.field_names import role_of
from stream.trades.amendments import standing

_MAX_WARNINGS = 20


@dataclass(frozen=True)
class _Frame:
    name: str
    batches: list[Any]


class OrderedBars:
    """The bars of all sources in time order, with only the last one for each ticker and minute.

    A source is a path, a frame or Series, an Arrow table, or a dict of frames by ticker. Trades come out as
    bars; with `partial` they stay trades, since a later call may bring the rest of their minute.

    `total` is the number of rows, once it is known: at once for Parquet and frames, and for text when
    the first bars come out. `warnings` grows as the input is read.
    """

    def __init__(
        self,
        sources: Any,
        options: InputOptions,
        columns: Collection[str] = OPTIONAL_COLUMNS,
        calendar: Callable[[], Calendar] | None = None,
        sectors: Mapping[str, str] | None = None,
        *,
        partial: bool = False,
    ) -> None:
        self.warnings: list[str] = []
        if isinstance(sources, bytes) or not isinstance(sources, Sequence | Iterator) or is_frame(sources):
            sources = [sources]
        sources = [sources] if isinstance(sources, str) else list(sources)
        self._context = Context(options, columns, self._warn, partial=partial, many_files=len(sources) > 1)
        self._columns, self._calendar, self._sectors = columns, calendar, sectors
        self._passed_over: list[NotBars] = []
        self._inputs: list[tuple[Any, bool]] = []  # each with whether it was found in a folder
        for source in sources:
            if isinstance(source, str | os.PathLike):
                self._add_path(Path(source))
            elif isinstance(source, Mapping):
                for ticker, frame in source.items():
                    self._add_frame(frame, str(ticker))
            else:
                self._add_frame(source)
        rows = [_rows(source) for source, _ in self._inputs]
        self.total: int | None = None if None in rows else sum(filter(None, rows))

    def __iter__(self) -> Iterator[Reading]:
        context = self._context
        context.columns = self._columns
        inspector = Inspector(context, self._calendar, self._sectors)
        with closing(Spool()) as spool:
            pieces = yield from self._plan(inspector, spool)
            readings = merged(pieces, context.symbols, spool)
            for found in readings if context.partial else finished_bars(readings, self._warn):
                inspector.count(found, in_order=True)
                self.total = None if inspector.saw_trades else self.total  # rows no longer count bars
                yield replace(found, bars=by_moment(found.bars))
        inspector.finish()

    def _add_frame(self, frame: Any, ticker: str | None = None) -> None:
        if not is_frame(frame):
            where = "" if ticker is None else f" (under the key {ticker[:40]!r})"
            raise InputError(
                "Bars come from a path, a pandas or polars frame, a Series, an Arrow table, or a dict of "
                f"frames by ticker, not from a {type(frame).__name__}{where}."
            )
        if getattr(frame, "ndim", 2) == 1 and hasattr(frame, "iloc") and not role_of(str(frame.name)):
            if ticker is None and isinstance(frame.name, str) and self._context.options.symbol is None:
                ticker = frame.name
            frame = frame.rename("close")
        name = "frame" if ticker is None else f"frame {ticker}"
        if ticker is not None:
            if fault := symbol_fault(ticker.strip()):
                raise InputError(f"{ticker[:80]!r} cannot be a ticker: {fault}.")
            self._context.named_sources[name] = ticker
        self._inputs.append((_Frame(name, frame_batches(frame)), False))

    def _warn(self, note: str) -> None:
        # Notes on single files start with the file's name; a big folder must not crowd out the others.
        about_a_file = ": " in note.partition(". ")[0]
        if note not in self.warnings and not (about_a_file and len(self.warnings) >= _MAX_WARNINGS):
            self.warnings.append(note)

    def _add_path(self, given: Path) -> None:
        if str(given) == "-":
            self._inputs.append(("-", False))
            return
        paths = files_in(given)
        self._context.many_files |= len(paths) > 1
        for path in paths:
            try:
                with reading(str(path)):
                    source = ParquetSource(path, self._context) if _is_parquet(path) else path
            except NotBars as error:
                self._pass_over(error, path != given)
            else:
                self._inputs.append((source, path != given))

    def _pass_over(self, error: NotBars, allowed: bool) -> None:
        if not allowed:
            raise error
        self._passed_over.append(error)
        self._warn(f"Skipped {error}")

    def _plan(self, inspector: Inspector, spool: Spool) -> Generator[Reading, None, list[Piece]]:
        """The input as pieces. Whatever has no statistics is read now, and its faults are yielded."""
        gathered, total, amendments = _Gatherer(spool), 0, list[BarBatch]()
        for source, in_folder in self._inputs:
            if isinstance(source, ParquetSource) and (pieces := source.pieces()) is not None:
                gathered.extend([Piece(p.first, partial(_inspected, p, inspector)) for p in pieces])
                total += source.rows * source.bars_a_row
                continue
            for inside, readings in self._tables(source):
                try:
                    for found in map(inspector.look, readings):
                        bars = oldest_first(found.bars)
                        if bars.amends is not None and bars.amends.any():
                            amendments.append(bars[bars.amends != Amends.NONE])
                        gathered.add(standing(bars))
                        total += len(found.bars)
                        if found.rejected:
                            yield Reading(BarBatch.empty(), found.rejected)
                except NotBars as error:
                    self._pass_over(error, in_folder or inside)
        if self._passed_over and not total:
            raise self._passed_over[0]
        self.total = total
        return self._amended(gathered.finish(), amendments)

    def _amended(self, pieces: list[Piece], amendments: list[BarBatch]) -> list[Piece]:
        if not amendments:
            return pieces
        pieces, left = amended(pieces, concatenate(amendments))
        if self._context.partial and len(left):  # an earlier call may have brought their trades
            return [*pieces, Piece(int(left.minute[0]), partial(Reading, left))]
        self._context.left_out["unmatched"] += int((column_of(left, "amends") != Amends.VOID).sum())
        return pieces

    def _tables(self, source: Any) -> Iterator[tuple[bool, Iterator[Reading]]]:
        """The readings of each table, and whether that is a part of an archive or a workbook."""
        if isinstance(source, ParquetSource):
            yield False, source.readings()
        elif isinstance(source, Path | str):
            name = "stdin" if source == "-" else str(source)
            with (
                reading(name),
                nullcontext(sys.stdin.buffer) if source == "-" else open(source, "rb") as file,
            ):
                for table, readings in tables_in(file, name, self._context):
                    yield table != name, readings
        else:
            yield False, _named(source.name, read_batches(source.batches, source.name, self._context))


class _Gatherer:
    """Gathers bars into sorted pieces. All but the last go to disk."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._pieces: list[Piece] = []
        self._batches: list[BarBatch] = []
        self._size = 0

    def add(self, bars: BarBatch) -> None:
        if len(bars):
            if self._size >= BATCH_BARS // 8:
                self.extend([])
            self._batches.append(bars)
            self._size += len(bars)

    def extend(self, pieces: list[Piece]) -> None:
        if self._batches:
            self._pieces += self._spool.keep(in_time_order(self._batches))
            self._batches, self._size = [], 0
        self._pieces += pieces

    def finish(self) -> list[Piece]:
        if self._batches:
            bars = in_time_order(self._batches)
            self._pieces.append(Piece(int(bars.minute[0]), partial(Reading, bars)))
            self._batches = []
        return self._pieces


def _inspected(piece: Piece, inspector: Inspector) -> Reading:
    found = inspector.look(piece.load())
    return replace(found, bars=oldest_first(found.bars))


def _named(name: str, readings: Iterator[Reading]) -> Iterator[Reading]:
    with nullcontext() if name == "frame" else reading(name):
        yield from readings


def _is_parquet(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _rows(source: Any) -> int | None:
    if isinstance(source, ParquetSource):
        return source.rows * source.bars_a_row
    return None if isinstance(source, Path | str) else sum(map(len, source.batches))
