"""Model versions, and how their forecasts have done."""

import datetime as dt
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from consumers.outlets.read_model.snapshot import Snapshot
from consumers.outlets.server.api.export import records
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View
from model_store.forecasting.scores import SCORED_DAYS
from model_store.forecasting.versions import list_versions, read_pins
from model_store.scoring import return_errors, variance_errors
from model_store.storage.store import read_info
from stream.errors import JumpwatchError

_VERSIONS_SHOWN = 200
_FIGURES = ("variance", "lower", "upper", "close_to_close_variance", "value_at_risk_99")
_FORECAST = ("model", "horizon", "model_version", *_FIGURES)
_ERRORS = ("qlike", "bias", "coverage", "actual_vol", "forecast_vol", "breach_rate", "close_to_close_bias")
_NAMES = {f"{name}_mean": name for name in _ERRORS} | {"count_all": "n", "breach_rate_count": "n_returns"}


def models_view(state: DeskState, snapshot: Snapshot) -> View:
    """Accuracy comes from the store's tables, so that it outlives a restart and can be split by version."""
    assert state.store is not None
    scored = _scored(state, snapshot)
    by_version = {row["model_version"]: row for row in _means(scored, ["model_version"])}
    newest = snapshot.recent.table("forecast").sort_by("date").select(["model", "horizon", "model_version"])
    named = newest.group_by(["model", "horizon"], use_threads=False).aggregate([("model_version", "last")])
    versions, pins = list_versions(state.store), read_pins(state.store)
    failures = [int(version.diagnostics.get("failed", 0)) for version in versions]
    # The forecasts say which version serves. HAR-V-J may only add columns to another model's rows.
    serving = {(v.model, v.horizon): v.id for v in versions} | {(v.model, v.horizon): v.id for v in pins}
    serving |= {(row["model"], row["horizon"]): row["model_version_last"] for row in named.to_pylist()}
    return {
        "scores": snapshot.totals.scores or _means(scored, ["model", "horizon"]),
        "by_day": _means(scored.filter(pc.field("horizon") == 1), ["model", "date"]),
        "scored_days": SCORED_DAYS,
        # A refit that fails altogether leaves no version, and is known only to the monitor that tried it.
        "failed_fits": max(snapshot.totals.failed_fits, sum(failures)),
        "failed_versions": sum(map(bool, failures)),
        "n_versions": len(versions),
        "days_per_year": state.clock.calendar.days_per_year,
        "serving": list(serving.values()),
        "pinned": [version.id for version in pins],
        "versions": [
            {"version": version, "score": by_version.get(version.id)}
            for version in reversed(versions[-_VERSIONS_SHOWN:])
        ],
    }


def _scored(state: DeskState, snapshot: Snapshot) -> pa.Table:
    """The forecasts for the last days that have closed, each with its errors."""
    known = state.days.dates(snapshot)
    dates = known[-SCORED_DAYS - 1 :] or [dt.date.today()]  # the last may be open
    starts = sorted({dates[0], *(max(date.replace(day=1), dates[0]) for date in dates)})
    average, parts = False, []
    with suppress(JumpwatchError):  # a store that is still empty
        average = state.store is not None and read_info(state.store).forecast.get("target") == "average"
    for first, following in pairwise([*starts, dates[-1] + dt.timedelta(1)]):  # a month at a time
        last = following - dt.timedelta(1)
        forecasts = state.days.table(snapshot, "forecast", first, last).filter(pc.field("variance") > 0)
        horizons = forecasts["horizon"].unique().to_pylist() or [1]
        earlier = [date for date in known if date < first][-max(horizons) :] if average else []
        daily = state.days.table(snapshot, "daily", min([first, *earlier]), last)
        daily = daily.filter((pc.field("status") == "ok") & (pc.field("rv") > 0))
        keys = ["symbol", "date"]
        named = ["measure"] if "measure" in forecasts.column_names else []  # where that is not rv
        measures = {"rv", *(forecasts["measure"].unique().to_pylist() if named else ())} & {
            *daily.column_names
        }
        daily = daily.select([*keys, *measures, "ret", "overnight_ret"])
        pairs = pa.concat_tables(
            forecasts.filter(pc.field("horizon") == horizon)
            .select([*keys, *_FORECAST, *named])
            .join(
                _averaged(daily, measures, horizon if average else 1), keys, None, "inner", use_threads=False
            )
            for horizon in horizons
        )
        actual = pairs["rv"]
        for name in measures - {"rv"}:
            actual = pc.if_else(pc.equal(pairs["measure"], name).fill_null(False), pairs[name], actual)
        pairs = pairs.append_column("actual", actual).filter(pc.field("actual") > 0)
        rv, night, session = (pairs[name].to_numpy() for name in ("actual", "overnight_ret", "ret"))
        variance, lower, upper, whole, value = (pairs[name].to_numpy() for name in _FIGURES)
        found = variance_errors(rv, variance, lower, upper) | return_errors(night + session, whole, value)
        found |= {"actual_vol": np.sqrt(rv), "forecast_vol": np.sqrt(variance)}
        errors = {name: pa.array(found[name], mask=np.isnan(found[name])) for name in _ERRORS}
        parts.append(pa.table({k: pairs[k] for k in ("model", "horizon", "model_version", "date")} | errors))
    scored = pa.concat_tables(parts)
    closed = sorted(scored["date"].unique().to_pylist())
    return scored.filter(pc.field("date") > closed[0]) if len(closed) > SCORED_DAYS else scored


def _averaged(daily: pa.Table, measures: set[str], days: int) -> pa.Table:
    """Each measure as its mean over so many days, up to the row's."""
    if days == 1 or not len(daily):
        return daily
    frame = daily.to_pandas()
    cells = pd.MultiIndex.from_frame(frame[["date", "symbol"]])
    for name in measures:
        means = frame.pivot(index="date", columns="symbol", values=name).rolling(days, min_periods=1).mean()
        column = pa.array(means.stack().reindex(cells).to_numpy())
        daily = daily.set_column(daily.column_names.index(name), name, column)
    return daily


def _means(scored: pa.Table, keys: list[str]) -> list[View]:
    wanted = [*((name, "mean") for name in _ERRORS), ([], "count_all"), ("breach_rate", "count")]
    table = scored.group_by(keys, use_threads=False).aggregate(wanted)
    names = [_NAMES.get(name, name) for name in table.column_names]
    return records(table.rename_columns(names).sort_by([(key, "ascending") for key in keys]))
