"""Applies a file's cancellations and corrections to its trades, however much later they come."""

from dataclasses import replace
from functools import partial

import numpy as np

from stream.bars import Amends, BarBatch, Reading, column_of, concatenate
from stream.files.order.merge import Piece
from stream.files.order.sort import in_time_order
from stream.support.arrays import Ints
from stream.trades.amendments import amend, may_be_meant, standing, with_rows


def amended(pieces: list[Piece], amendments: BarBatch) -> tuple[list[Piece], BarBatch]:
    """The pieces as they are after the amendments, and those whose trade is not among them."""
    amendments = in_time_order([amendments])
    kinds = column_of(amendments, "amends")
    places, parts = [], []
    for piece in pieces:
        trades = piece.load().bars
        places.append(np.flatnonzero(may_be_meant(trades, amendments)))
        parts.append(trades[places[-1]])
    # A row that is marked as void is the trade that a cancellation further on is about.
    done = amend(concatenate([*parts, amendments[kinds == Amends.VOID]]), amendments)
    edges = np.cumsum([0, *map(len, parts)])
    pieces = [
        Piece(piece.first, partial(_loaded, piece, rows, done.trades[start:stop]))
        for piece, rows, start, stop in zip(pieces, places, edges, edges[1:], strict=False)
    ]
    # A row that is only marked as corrected is a trade in its own right.
    if len(own := amendments[~done.found & (kinds == Amends.CORRECTED)]):
        pieces.append(Piece(int(own.minute[0]), partial(Reading, replace(own, amends=None))))
    return pieces, amendments[~done.found & (kinds != Amends.CORRECTED)]


def _loaded(piece: Piece, rows: Ints, new: BarBatch) -> Reading:
    reading = piece.load()
    return replace(reading, bars=standing(with_rows(reading.bars, rows, new)))
