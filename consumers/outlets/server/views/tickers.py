"""The table of tickers, and one ticker's day and history."""

import datetime as dt
from itertools import islice

import numpy as np

from consumers.outlets.read_model.days import Day
from consumers.outlets.read_model.figures import RISKS, headline
from consumers.outlets.read_model.grid import Grid
from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.api.export import records
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View, about_day, axis, short
from consumers.outlets.server.views.tape import entries_about
from consumers.statistics.measures.variance import bipower_variation, realized_variance

_HISTORY = dt.timedelta(days=183)
_AHEAD = dt.timedelta(days=370)
_SHOWN = (
    "overnight_ret", "ret_since_open", "ret_since_close", "vol_ratio", "jump_share", "downside_share",
    "jumps", "major_moves", "suspect_prints", "last_jump_ret",
    "forecast_annualized_vol", "next_annualized_vol", "forecast_jump_probability", "next_jump_probability",
)  # fmt: skip


def tickers_view(state: DeskState, snapshot: Snapshot, date: dt.date | None) -> View:
    """Columns and not rows, which makes 5,000 tickers a third of the size."""
    day = state.days.day(snapshot, date, with_absent=True)
    figures, year, notes = day.figures, state.clock.calendar.days_per_year, _gap_notes(day)
    ahead = np.isfinite(figures["next_variance"]).any()  # a column of risk is about one day
    share = np.where(figures["elapsed_share"] > 0, figures["elapsed_share"], np.nan)
    columns = {name: short(figures[name]) for name in _SHOWN}
    columns |= {name: figures[name].tolist() for name in ("sector", "status", "last_bar", "last_jump")}
    columns |= {
        "symbol": figures.symbols.tolist(),
        "price": short(state.days.prices(snapshot, day), 7),
        "pace_vol": short(np.sqrt(figures["rv"] / share * year)),
        **{
            name: short(figures[f"{'next' if ahead else 'forecast'}_{name}"])
            for name in (*RISKS[1:], "short_history")
        },
        "gap_note": [notes.get(symbol) for symbol in figures.symbols.tolist()],
        "rest_move": short(np.sqrt(figures["rest_of_day_variance"])),
    }
    risk_date = figures.next_date if ahead else day.session.date
    return about_day(state.clock.calendar, day) | {"risk_date": risk_date, "columns": columns}


def _gap_notes(day: Day) -> dict[str, str]:
    """By ticker: why its gap is left out of its figures."""
    gaps = day.events["overnight_jump"].select(["symbol", "suspect", "note"]).to_pylist()
    return {gap["symbol"]: gap["note"] or "it may be a bad print" for gap in gaps if gap["suspect"]}


def ticker_view(state: DeskState, snapshot: Snapshot, date: dt.date | None, symbol: str) -> View:
    day = state.days.day(snapshot, date, with_absent=True)
    figures = None
    for row in np.flatnonzero(day.figures.symbols == symbol):
        columns = day.figures.columns | {"price": state.days.prices(snapshot, day)}
        figures = {name: column[row : row + 1].tolist()[0] for name, column in columns.items()}
    with state.days.grid(snapshot, day.session.date).reading() as grid:
        intraday = _intraday(grid, grid.index.row[symbol]) if symbol in grid.index.row else None
    with state.days.minutes(snapshot, day.session.date).reading() as grid_of_minutes:
        minutes = grid_of_minutes.of(symbol)
    return (
        axis(day.session)
        | about_day(state.clock.calendar, day)
        | {
            "minutes": minutes and {k: short(v, 7 if k == "price" else 3) for k, v in minutes.items()},
            "figures": figures,
            "gap_note": _gap_notes(day).get(symbol),
            "days_per_year": state.clock.calendar.days_per_year,
            "intraday": intraday,
            "moves": entries_about(state, day.events, symbol),
        }
    )


def history_view(state: DeskState, snapshot: Snapshot, date: dt.date | None, symbol: str) -> View:
    """Half a year of days up to that one, and the forecasts for them and for the days after."""
    day = state.days.day(snapshot, date)
    last = day.session.date
    daily = state.days.table(snapshot, "daily", last - _HISTORY, last, symbol)
    forecasts = state.days.table(snapshot, "forecast", last - _HISTORY, last + _AHEAD, symbol)
    fields = ["date", "horizon", "model", "source", "variance", "annualized_vol", "lower", "upper", *RISKS]
    fields += [name for name in ("clipped", "measure") if name in forecasts.column_names]
    # A forecast counts as known on this day if it was made by the day's close.
    horizon = max(forecasts["horizon"].to_pylist(), default=0)
    ahead = [session.date for session in islice(state.clock.calendar.sessions(last), horizon + 1)]
    newest = {
        (row["model"], row["horizon"]): row
        for row in records(forecasts.select([*fields, "model_version"]).sort_by("date"))
        if row["variance"] is not None and row["date"] <= str(ahead[row["horizon"]])
    }
    shown = str(day.figures.next_date or last)
    return {
        "daily": records(daily.select(["date", "status", "ret", "rv", "bpv", "bns_jump"]).sort_by("date")),
        "forecasts": [
            row
            for row in records(headline(forecasts).select(fields).sort_by("date"))
            if str(row["date"]) <= shown
        ],
        "newest": [newest[key] for key in sorted(newest)],
    }


def _intraday(grid: Grid, row: int) -> View:
    """Each series starts with a point for the open."""
    cells = {name: values[row] for name, values in grid.cells.items()}
    price, ret = cells["price"], cells["ret"]
    filled = np.nan_to_num(grid.corrected_returns(slice(row, row + 1))[0])
    rv, bpv = np.full((2, len(ret)), np.nan)
    for k in range(grid.closed):
        rv[k], bpv[k] = realized_variance(filled[: k + 1]), bipower_variation(filled[: k + 1])
    return {
        "price": short([price[0] * np.exp(-ret[0]), *price], 8),
        **{name: [None, *short(cells[name])] for name in ("ret", "z", "band")},
        "rv": [0, *short(rv)],
        "bpv": [0, *short(bpv)],
    }
