"""The largest moves of a run, kept in bounded memory."""

import numpy as np

from consumers.outlets.moves import MARKET, Move, alerts_in, moves_of, size_bp
from stream.events import Event, Kind, Rows, to_events, to_table

SHOWN = 10
_MOST_PARTS = 2000


class BiggestJumps:
    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._parts: list[Rows] = []

    def add(self, rows: Rows) -> None:
        self._parts.append(rows)
        if len(self._parts) > _MOST_PARTS:
            self._parts = [self._top()]

    def events(self) -> list[Event]:
        return to_events(self._kind, to_table(self._kind, [self._top()])) if self._parts else []

    def _top(self) -> Rows:
        parts = self._parts
        names = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in names}
        order = np.argsort(-np.nan_to_num(np.abs(columns["ret"])), kind="stable")[:SHOWN]
        return Rows(self._kind, {name: values[order] for name, values in columns.items()})


class BiggestCojumps:
    """As whole moves, so that each has the size that the tape and the messages gave it."""

    def __init__(self) -> None:
        self.interval = 5
        self._parts: list[Rows] = []
        self._top: list[Move] = []

    def add(self, rows: Rows) -> None:
        # Only between days, so that no move is cut in two.
        if len(self._parts) > _MOST_PARTS and rows.columns["date"][0] != self._parts[-1].columns["date"][-1]:
            self._top, self._parts = self.moves(), []
        self._parts.append(rows)

    def moves(self) -> list[Move]:
        """The market's before the sectors'."""
        moves = self._top + moves_of(alerts_in(self._parts), {}, self.interval)
        return sorted(moves, key=lambda move: (move.subject != MARKET, -size_bp(move.lead)))[:SHOWN]
