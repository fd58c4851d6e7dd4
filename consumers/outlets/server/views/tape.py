"""The alert tape: one entry for each move of a day, newest first."""

import datetime as dt

import numpy as np

from consumers.outlets.moves import ALERT_KINDS, Move, direction_of, minute_of, moves_of
from consumers.outlets.read_model.clock import trading_minutes
from consumers.outlets.read_model.figures import DayEvents
from consumers.outlets.read_model.grid import Grid
from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View, short
from stream.events import Event, to_events
from stream.support.arrays import Floats

_STEP_FIELDS = (
    "type",
    "minutes",
    "ret",
    "z",
    "p_value",
    "severity",
    "suspect",
    "note",
    "scheduled",
    "reason",
)
_TEST_FIELDS = ("type", "method", "scope", "direction", "statistic", "p_value", "n_tested", "coverage")


def tape_view(state: DeskState, snapshot: Snapshot, date: dt.date | None) -> View:
    day = state.days.day(snapshot, date)
    moves = sorted(moves_in(state, day.events), key=lambda move: minute_of(move.first), reverse=True)
    with (
        state.days.grid(snapshot, day.session.date).reading() as grid,
        state.days.minutes(snapshot, day.session.date).reading() as minutes,
    ):
        entries = [
            entry_of(move) | {"sector": state.sectors.get(move.subject)}
            if move.kind in ("jump", "gap")
            else _headline(move) | _breadth(move, grid, minutes)
            for move in moves
        ]
    return {"date": day.session.date, "entries": entries}


def moves_in(state: DeskState, events: DayEvents) -> list[Move]:
    alerts = [event for kind in ALERT_KINDS if kind in events for event in to_events(kind, events[kind])]
    return moves_of(alerts, state.sectors, state.clock.calendar.interval)


def entry_of(move: Move) -> View:
    """One ticker's move, with each event of its story as a step."""
    steps = [
        {"time": 60 * minute_of(event), **{k: event[k] for k in _STEP_FIELDS if event.get(k) is not None}}
        for event in move.own
    ]
    lead = {name: move.lead.get(name) for name in ("z", "p_value", "price", "note")}
    return _headline(move) | lead | {"symbol": move.first["symbol"], "suspect": move.suspect, "steps": steps}


def _headline(move: Move) -> View:
    return {
        "id": move.id,
        "ids": [event["id"] for event in move.events],
        "type": move.kind,
        "status": move.status,
        "time": 60 * minute_of(move.first),
        "confirmed_at": move.confirmation and 60 * minute_of(move.confirmation),
        "ret": move.ret,
        "direction": move.direction,
        "severity": move.severity,
        "scheduled": move.scheduled,
    }


def _breadth(move: Move, grid: Grid, minutes: Grid) -> View:
    # Each member is [symbol, return, z, whether it alerted by itself].
    members = {jump["symbol"]: [jump["symbol"], jump["ret"], jump["z"], True] for jump in move.jumps}
    cojumps = move.cojumps
    for cojump in sorted(cojumps, key=lambda event: event["type"] == "early_cojump"):
        if others := [symbol for symbol in cojump["symbols"] or () if symbol not in members]:
            for symbol, ret, z in zip(others, *short(_cells(cojump, others, grid, minutes)), strict=True):
                members[symbol] = [symbol, ret, z, False]
    return {
        "scope": move.subject,
        "drivers": len(move.lead.get("symbols") or ()),
        "sides": move.sides
        and [
            {"scope": e["scope"], "direction": direction_of(e), "ret": e["ret"], "symbols": e["symbols"]}
            for e in move.sides
        ],
        "tests": [{"time": 60 * minute_of(e), **{name: e[name] for name in _TEST_FIELDS}} for e in cojumps],
        "members": list(members.values()),
    }


def _cells(cojump: Event, symbols: list[str], grid: Grid, minutes: Grid) -> Floats:
    """Those tickers' returns during the co-jump, and below them their z. NaN where they are not kept."""
    cells, session = np.full((2, len(symbols)), np.nan), grid.session
    if cojump["type"] == "early_cojump":
        stop, rows = int(trading_minutes(session, minute_of(cojump))), minutes.index.find(symbols)
        during = minutes.cells["ret"][rows[rows >= 0], max(stop - (cojump["minutes"] or 1), 0) : stop]
        cells[0, rows >= 0] = np.nansum(during, axis=1, dtype=float)
        return cells
    column = min(int(np.searchsorted(session.ends, minute_of(cojump))), session.n_intervals - 1)
    rows = grid.index.find(symbols)
    cells[:, rows >= 0] = [grid.cells[name][rows[rows >= 0], column] for name in ("ret", "z")]
    return cells
