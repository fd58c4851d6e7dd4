"""One row of figures per ticker for one day: what the table, the API and the metrics all show."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from consumers.outlets.read_model.clock import trading_minutes
from consumers.outlets.read_model.recent import between
from consumers.signals.registry import SIGNALS
from model_store.forecasting.nowcast import rest_of_day
from stream.calendars.session import Session
from stream.events import Kind
from stream.support.arrays import Array, Floats, Strings

MEASURES = ("ret", "rv", "bpv", "rs_pos", "rs_neg", "signed_jump")
RUNNING = (
    "price", "last_minute", "n_observed", *MEASURES, *(f"window_{name}" for name in MEASURES[1:]),
    "elapsed_share", "open", "overnight_ret",
)  # fmt: skip
RISKS = ("close_to_close_variance", "close_to_close_vol", "value_at_risk_99", "expected_shortfall_99")
_FORECAST = ("variance", "annualized_vol", "lower", "upper", *RISKS, "short_history")
_CHANCES = ("jump_probability", "jump_probability_after", "exceed_probability", "exceed_vol")
FIELDS_HELP = (
    "`status` is ok, stale, silent (no bar today) or waiting (no figures yet); after the close, ok or thin. "
    "`price` is the latest, from the bar that starts at `last_bar`. "
    "`ret_since_close` is `overnight_ret` plus `ret_since_open`. "
    "`ret`, `rv` and other measures run to the last closed interval; `window_*` cover the trailing window. "
    "`elapsed_share` is the share of a day's variance that has usually passed by now, `expected_variance` is "
    "the forecast times that, and `vol_ratio` is the root of `rv` over `expected_variance`. "
    "`jump_share` is max(1 - bpv / rv, 0), and `downside_share` is rs_neg / rv. "
    "`jumps`, `suspect_prints`, and, less those withdrawn, `early_jumps` and `major_moves` count the day's. "
    "`forecast_*` is this day's one-day forecast, and `next_*` that for `next_date`, made at the close."
)

DayEvents = Mapping[Kind, pa.Table]  # the forecasts are those made at the close before this day, or later


@dataclass(frozen=True)
class Figures:
    """Columns of equal length, NaN or None where unknown. Times are seconds since 1970."""

    symbols: Strings
    columns: dict[str, Array]
    next_date: dt.date | None

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def newest(self, name: str) -> Floats:
        """A field of the newest one-day forecast: the day's own, and the next day's after the close."""
        following = self[f"next_{name}"]
        return np.where(np.isnan(following), self[f"forecast_{name}"], following)


def figures_of(
    session: Session,
    symbols: Strings,
    running: Mapping[str, Floats],
    events: DayEvents,
    sectors: Mapping[str, str],
    minute: int | None,
    stale_minutes: int,
) -> Figures:
    names = pa.array(symbols, pa.string())
    columns: dict[str, Array] = {"sector": np.array([sectors.get(s) for s in symbols.tolist()], object)}
    columns |= {name: running.get(name, np.full(len(symbols), np.nan)) for name in RUNNING}
    daily = _rows_for(names, events["daily"])
    settled = daily["id"].is_valid().to_numpy()
    for name in (*MEASURES, "n_observed", "overnight_ret"):  # a settled day's row has the last word
        columns[name] = np.where(settled, _floats(daily, name), columns[name])
    columns["elapsed_share"] = np.where(settled, 1.0, columns["elapsed_share"])
    columns["bns_p"] = _floats(daily, "bns_p")
    # These two follow the latest price, where `ret` waits for the interval to close.
    latest = np.log(columns["price"] / columns.pop("open"))
    columns["ret_since_open"] = np.where(settled | np.isnan(latest), columns["ret"], latest)
    columns["price"] = np.where(np.isnan(close := _floats(daily, "close")), columns["price"], close)
    columns["ret_since_close"] = columns["overnight_ret"] + columns["ret_since_open"]

    last_minute = columns.pop("last_minute")
    columns["last_bar"] = last_minute * 60
    silence = trading_minutes(session, (minute or 0) + 1) - trading_minutes(session, last_minute + 1)
    status = np.where(
        last_minute >= session.open, np.where(silence >= stale_minutes, "stale", "ok"), "silent"
    )
    if not (running or settled.any()):  # nobody is known to be missing before the day's first figures
        status = np.full(len(symbols), "waiting")
    columns["status"] = np.where(settled, daily["status"].to_numpy(), status.astype(object))

    columns |= _jump_columns(names, events)
    forecasts = events["forecast"].filter(pc.field("horizon") == 1)
    dates = pc.unique(forecasts["date"]).to_pylist()
    # After days without any bars, the newest forecast was made for the first of them. It still serves.
    own_date = max((date for date in dates if date <= session.date), default=None)
    next_date = min((date for date in dates if date > session.date), default=None)
    for prefix, date in (("forecast", own_date), ("next", next_date)):
        table = between(forecasts, date, date) if date else forecasts.slice(0, 0)
        columns |= {f"{prefix}_{name}": column for name, column in _forecast_columns(names, table).items()}
    return Figures(symbols, columns | _ratios(columns), next_date)


def headline(forecasts: pa.Table) -> pa.Table:
    """The one-day forecasts of one model: `auto` where it runs, otherwise the one with the most rows."""
    table = forecasts.filter((pc.field("horizon") == 1) & pc.field("variance").is_valid())
    counts = pc.value_counts(table["model"]).to_pylist()
    if len(counts) <= 1:
        return table
    # A model without risk figures forecasts only a part of the variance, or another measure of it.
    whole = table.filter(pc.field("value_at_risk_99").is_valid())["model"].unique().to_pylist()
    chosen = min(
        counts, key=lambda c: (c["values"] != "auto", c["values"] not in whole, -c["counts"], c["values"])
    )
    return table.filter(pc.field("model") == chosen["values"])


def _forecast_columns(names: pa.Array, forecasts: pa.Table) -> dict[str, Array]:
    rows = _rows_for(names, headline(forecasts))
    columns = {name: _floats(rows, name) for name in _FORECAST}
    chances = rows
    if _CHANCES[0] in forecasts.column_names:  # from whichever model's rows carry them
        chances = _rows_for(names, forecasts.filter(pc.field(_CHANCES[0]).is_valid()))
    columns |= {name: _floats(chances, name) for name in _CHANCES}
    return columns | {name: rows[name].to_numpy() for name in ("source", "model")}


def _jump_columns(names: pa.Array, events: DayEvents) -> dict[str, Array]:
    jumps = events["jump"]
    suspect = jumps["suspect"].fill_null(False)
    real = jumps.filter(pc.invert(suspect)).sort_by([("interval_end", "descending")])
    last = _rows_for(names, real)
    return {
        "jumps": _counts(names, real),
        "major_moves": _counts(names, _major_moves(events["move"])),
        "suspect_prints": _counts(names, jumps.filter(suspect)),
        **{
            signal.table.name: _counts(names, _standing(events, kind))
            for kind, signal in SIGNALS.items()
            if signal.early_of == "jump"
        },
        "last_jump": last["interval_end"].cast(pa.int64()).to_numpy() / 1e6,
        "last_jump_ret": _floats(last, "ret"),
        "last_jump_z": _floats(last, "z"),
    }


def _standing(events: DayEvents, kind: Kind) -> pa.Table:
    """The first early alert of each move, unless it was withdrawn."""
    rows = events[kind].filter(pc.field("early_id").is_null())
    for withdrawals in (events[other] for other, signal in SIGNALS.items() if signal.withdraws == kind):
        rows = rows.filter(pc.invert(pc.is_in(rows["id"], withdrawals["early_id"].combine_chunks())))
    return rows


def _major_moves(rows: pa.Table) -> pa.Table:
    """A row for each major move of one ticker that was not withdrawn."""
    withdrawn = rows.filter(pc.field("status") == "withdrawn")["move_id"].combine_chunks()
    major = rows.filter(pc.field("major") & ~pc.field("move_id").isin(withdrawn))
    return major.group_by(["move_id", "symbol"], use_threads=False).aggregate([])


def _ratios(columns: Mapping[str, Array]) -> dict[str, Array]:
    rv, share, forecast = columns["rv"], columns["elapsed_share"], columns["forecast_variance"]
    positive_rv = np.where(rv > 0, rv, np.nan)
    expected = np.where(share > 0, forecast * share, np.nan)
    return {
        "expected_variance": expected,
        "vol_ratio": np.sqrt(rv / expected),
        "rest_of_day_variance": rest_of_day(forecast, rv, share),
        "jump_share": np.maximum(1 - columns["bpv"] / positive_rv, 0),
        "downside_share": columns["rs_neg"] / positive_rv,
    }


def _rows_for(names: pa.Array, table: pa.Table) -> pa.Table:
    """Each ticker's first row of `table`, or nulls."""
    return table.take(pc.index_in(names, table["symbol"].combine_chunks()))


def _counts(names: pa.Array, table: pa.Table) -> Array:
    rows = pc.index_in(table["symbol"], names).drop_null().to_numpy()
    return np.bincount(rows, minlength=len(names))


def _floats(table: pa.Table, name: str) -> Floats:
    if name not in table.column_names:
        return np.full(len(table), np.nan)
    return table[name].cast(pa.float64()).to_numpy()
