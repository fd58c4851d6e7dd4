"""The alert tape: one entry for each move of a day, newest first."""

import datetime as dt

import numpy as np

from consumers.outlets.board.grid import Grid
from consumers.outlets.board.snapshot import Snapshot
from consumers.outlets.desk.state import DeskState
from consumers.outlets.desk.views.common import View, mean
from consumers.outlets.moves import MARKET, Move, direction_of, end_of, moves_of
from stream.events import to_events

_TEST_FIELDS = ("method", "scope", "direction", "statistic", "p_value", "n_tested", "coverage")


def tape_view(state: DeskState, snapshot: Snapshot, date: dt.date | None) -> View:
    day = state.days.day(snapshot, date)
    events = to_events("cojump", day.events.cojumps) + to_events("jump", day.events.jumps)
    moves = sorted(moves_of(events, state.sectors), key=lambda m: m.lead["interval_end"], reverse=True)
    with state.days.grid(snapshot, day.session.date).reading() as grid:
        return {"date": day.session.date, "entries": [_entry(state, grid, move) for move in moves]}


def _entry(state: DeskState, grid: Grid, move: Move) -> View:
    lead = move.lead
    entry = {name: lead[name] for name in ("id", "type", "ret", "p_value")}
    entry |= {"time": end_of(lead).timestamp(), "direction": direction_of(lead), "severity": move.severity}
    if lead["type"] == "jump":
        sector = state.sectors.get(lead["symbol"])
        return entry | {name: lead[name] for name in ("symbol", "z", "price", "suspect")} | {"sector": sector}
    # Each member is [symbol, return, z, whether it jumped by itself].
    members = {jump["symbol"]: [jump["symbol"], jump["ret"], jump["z"], True] for jump in move.jumps}
    column = min(np.searchsorted(grid.session.ends, entry["time"] // 60), grid.session.n_intervals - 1)
    for symbol in (symbol for cojump in move.cojumps for symbol in cojump["symbols"] or ()):
        if symbol not in members:
            row = grid.index.row.get(symbol)
            cells = [np.nan if row is None else grid.cells[name][row, column] for name in ("ret", "z")]
            members[symbol] = [symbol, *(round(float(cell), 6) for cell in cells), False]
    # The event's own return is that of the tickers that drove it, which would overstate the scope's.
    scope = lead["scope"]
    rows = [row for s, row in grid.index.row.items() if scope in (MARKET, state.sectors.get(s))]
    whole = float(mean(grid.cells["ret"][rows, column]))
    return entry | {
        "ret": lead["ret"] if np.isnan(whole) else whole,
        "scope": scope,
        "ids": [cojump["id"] for cojump in move.cojumps],
        "tests": [{name: cojump[name] for name in _TEST_FIELDS} for cojump in move.cojumps],
        "members": list(members.values()),
    }
