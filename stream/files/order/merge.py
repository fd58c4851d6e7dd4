"""Merges pieces of input into time order, holding no more in memory than their overlap demands."""

import heapq
import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np

from stream.bars import BarBatch, Reading, columns_of
from stream.errors import InputError
from stream.files.order.sort import Runs, in_time_order, joined, last_of_each
from stream.files.symbols import SymbolTable
from stream.support.arrays import Ints

BATCH_BARS = 1 << 20
HELD_BARS = 16 << 20  # overlapping pieces beyond this many bars wait on disk
_SPILLED_BARS = 1 << 15  # in one piece on disk
_MARK_EVERY = 251
_NEVER = 1 << 62

# A place in the input. The parts of a piece that goes to disk extend that piece's rank.
Rank = tuple[int, ...]


@dataclass(frozen=True)
class Piece:
    first: int  # no bar of the piece starts before this minute
    load: Callable[[], Reading]


class Spool:
    """Keeps sorted bars in a temporary file, which vanishes with the process."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def keep(self, bars: BarBatch) -> list[Piece]:
        """Writes bars that are in time order, and gives the pieces that read them back."""
        names = columns_of([bars])
        empty = bars[np.empty(0, np.intp)]
        pieces = []
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            for start in range(0, len(bars), _SPILLED_BARS):
                part, offset = bars[start : start + _SPILLED_BARS], self._file.seek(0, os.SEEK_END)
                self._file.writelines(np.ascontiguousarray(getattr(part, name)).data for name in names)
                pieces.append(
                    Piece(int(part.minute[0]), partial(self._load, self._file, offset, len(part), empty))
                )
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot sort the bars in a temporary file: {error.strerror}. Point TMPDIR at a larger disk."
            ) from error
        return pieces

    def close(self) -> None:
        if self._file:
            self._file.raw.close()  # type: ignore[attr-defined]  # on a full disk, a flush would fail again

    @staticmethod
    def _load(file: Any, offset: int, count: int, empty: BarBatch) -> Reading:
        columns: dict[str, Any] = {n: np.empty(count, getattr(empty, n).dtype) for n in columns_of([empty])}
        file.seek(offset)
        for column in columns.values():
            file.readinto(column.data)
        return Reading(replace(empty, **columns))


def merged(pieces: list[Piece], symbols: SymbolTable, spool: Spool) -> Iterator[Reading]:
    """The bars of the pieces in time order. Of two for one ticker and minute, the later piece's wins."""
    waiting: list[tuple[int, Rank, Piece]] = [(p.first, (rank,), p) for rank, p in enumerate(pieces)]
    heapq.heapify(waiting)
    held = _Held(symbols)
    look_at = BATCH_BARS // 8
    while waiting:
        _, rank, piece = heapq.heappop(waiting)
        loaded = piece.load()
        if loaded.rejected:
            yield Reading(BarBatch.empty(), loaded.rejected)
        if held.size > HELD_BARS and len(rank) == 1 and len(loaded.bars) > _SPILLED_BARS:
            for index, part in enumerate(spool.keep(in_time_order([loaded.bars]))):
                heapq.heappush(waiting, (part.first, (*rank, index), part))
        elif len(loaded.bars):
            held.add(rank, loaded.bars)
        if held.size >= look_at or not waiting:
            yield from held.release(waiting[0][0] if waiting else _NEVER)
            look_at = held.size + BATCH_BARS // 8


class _Held:
    """Bars that wait until no piece can still bring earlier ones."""

    def __init__(self, symbols: SymbolTable) -> None:
        self.size = 0
        self._symbols = symbols
        self._runs: dict[Rank, Runs] = {}
        self._marks: list[Ints] = []  # the minutes of a sample of the bars, to size the batches by

    def add(self, rank: Rank, bars: BarBatch) -> None:
        self._runs[rank] = Runs.of(bars)
        self._marks.append(bars.minute[::_MARK_EVERY].copy())
        self.size += len(bars)

    def release(self, limit: int) -> Iterator[Reading]:
        """The bars before the minute `limit`, a batch at a time."""
        while any(runs.first_minute < limit for runs in self._runs.values()):
            marks, wanted = np.concatenate(self._marks), BATCH_BARS * 9 // 8 // _MARK_EVERY
            end = limit if len(marks) <= wanted else min(limit, int(np.partition(marks, wanted)[wanted]) + 1)
            halves = {rank: self._runs[rank].split(end) for rank in sorted(self._runs)}
            parts = [before for before, _ in halves.values() if len(before.start)]
            count = sum(map(len, parts))
            if not count or (end == limit != _NEVER and count * 64 < min(self.size, BATCH_BARS)):
                return
            self._runs = {rank: after for rank, (_, after) in halves.items() if len(after.start)}
            self._marks, self.size = [marks[marks >= end]], self.size - count
            bars = replace(joined(parts), symbols=self._symbols.names)
            bars = last_of_each(bars) if bars.part is None else bars  # parts of a minute all count
            yield Reading(bars, duplicates=count - len(bars))
