"""The market page: the day in a few figures, the co-movement statistic and the heat map."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from consumers.outlets.read_model.figures import RISKS, Figures
from consumers.outlets.read_model.grid import Grid
from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View, about_day, axis, mean, median, short
from consumers.signals.words import MARKET
from stream.support.arrays import Floats

_TICKER_ROWS = 16  # of a heat map without sectors
_LISTED = 30
_RETURNS = ("overnight_ret", "ret_since_open", "ret_since_close")
_MEDIANS_PER_SD = 1.48  # of the size of a normal variable
_NOTES_FROM_MINUTES_BEFORE = 12 * 60  # the open


def market_view(state: DeskState, snapshot: Snapshot, date: dt.date | None) -> View:
    day = state.days.day(snapshot, date, with_absent=True)
    figures, latest = day.figures, snapshot.date in (None, day.session.date)
    with state.days.grid(snapshot, day.session.date).reading() as grid:
        if len(grid.index) and "market" not in grid.derived:
            grid.derived["market"] = _intraday(grid, state.sectors)
        intraday = grid.derived.get("market")
    with state.days.minutes(snapshot, day.session.date).reading() as minutes:
        if "path" not in minutes.derived:
            minutes.derived["path"] = minutes.path()
        path = minutes.derived["path"]
        by_minute = None if path is None else {"path": short(path), "comovement": _lines(minutes.comovement)}
    ratio = figures["vol_ratio"]
    quiet = np.flatnonzero(np.isin(figures["status"], ("stale", "silent")))
    since = day.session.open - _NOTES_FROM_MINUTES_BEFORE
    notes = [note for note in snapshot.notes if (note.minute or since) >= since] if latest else []
    return (
        axis(day.session)
        | about_day(state.clock.calendar, day)
        | {
            "intraday": intraday,
            "minutes": by_minute,
            "tickers": len(figures.symbols),
            **{name: median(figures[name]) for name in ("ret_since_close", "ret_since_open")},
            "vol_ratio": median(ratio),
            "forecast_vol": median(figures["forecast_annualized_vol"]),
            "next_vol": median(figures["next_annualized_vol"]),
            "risk": {
                prefix: {name: median(figures[f"{prefix}_{name}"]) for name in RISKS[1:]}
                for prefix in ("forecast", "next")
            },
            "gaps": _largest(figures, np.abs(figures["overnight_ret"])),
            "hottest": _largest(figures, ratio),
            "quiet": len(quiet),
            "quietest": [
                {"symbol": figures.symbols[row], "last_bar": float(figures["last_bar"][row])}
                for row in quiet[np.argsort(-figures["last_bar"][quiet])][:_LISTED]
            ],
            "notes": sorted(notes, key=lambda note: (note.kind != "warning", -(note.minute or 0))),
        }
    )


def _largest(figures: Figures, sizes: Floats) -> list[View]:
    rows = np.argsort(-sizes, kind="stable")[: min(_LISTED, (sizes > 0).sum())]
    return [
        {"symbol": figures.symbols[row], **{k: short(figures[k][row]) for k in ("vol_ratio", *_RETURNS)}}
        for row in rows
    ]


def _lines(comovement: Mapping[str, Floats]) -> View:
    return {scope: short(lines, 3) for scope, lines in sorted(comovement.items())}


def _intraday(grid: Grid, sectors: Mapping[str, str]) -> View:
    ret, z = grid.cells["ret"], grid.cells["z"]
    jumps = np.abs(ret) > grid.cells["band"]
    tested = np.isfinite(z)
    # Until a ticker can be tested, colour it by its return against the day's typical one.
    heat = np.where(tested, z, ret / (_MEDIANS_PER_SD * (median(np.abs(ret).ravel()) or np.nan)))
    # A return after a gap covers the gap, so the sums are right although the gap counts as flat.
    path = np.nancumsum(grid.corrected_returns(), axis=1).mean(axis=0)
    path[~np.isfinite(ret).any(axis=0)] = np.nan
    return {
        "closed": grid.closed,
        "warming": not tested.any(),
        "path": [0, *short(path)],
        "comovement": _lines(grid.comovement),
        "heat": [
            {
                "kind": kind,
                "name": name,
                "size": len(rows),
                "z": short(mean(heat[rows]), 2),
                "ret": short(mean(ret[rows]), 3),
                "jumps": jumps[rows].sum(axis=0).tolist(),
            }
            for kind, name, rows in _heat_rows(grid, heat, sectors)
        ],
    }


def _heat_rows(grid: Grid, heat: Floats, sectors: Mapping[str, str]) -> list[tuple[str, str, list[int]]]:
    members = defaultdict(list)
    for symbol, row in grid.index.row.items():
        members[sectors.get(symbol, "")].append(row)
    whole = [(MARKET, MARKET, list(range(len(heat))))] if len(heat) > 1 else []
    if any(members):
        return whole + [("sector", name, members[name]) for name in sorted(members, key=lambda n: (not n, n))]
    symbols = grid.index.symbols()
    liveliest = np.argsort(-np.nansum(heat**2, axis=1), kind="stable")[:_TICKER_ROWS].tolist()
    return whole + sorted(("ticker", symbols[row], [row]) for row in liveliest)
