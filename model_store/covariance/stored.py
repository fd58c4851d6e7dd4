"""The covariance forecast of a store, also of one that was made without positions."""

import datetime as dt
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from model_store.covariance.correlations import Correlations
from model_store.covariance.matrix import Covariance
from model_store.covariance.sampling import observations
from model_store.daily.alignment import find
from model_store.storage.intraday import KEPT_DAYS, read_intraday
from model_store.storage.latest import Slot
from model_store.storage.store import read_info
from model_store.storage.tables import latest_dates, read_table
from model_store.tables import DAILY, FORECASTS
from stream.intraday import Intervals
from stream.support.arrays import Array, Floats, Strings

COVARIANCE = Slot("covariance", Covariance)
VARIANCE = "close_to_close_variance"


def risk_model(wanted: Iterable[str], available: Iterable[str]) -> str | None:
    """The model whose variances stand on the diagonal: the first of those asked for that gives any."""
    found = set(available)
    return next((name for name in wanted if name in found), None)


def stored_covariance(store: Path) -> Covariance | None:
    """For the day after the store's last close, if that has been forecast."""
    kept, closed = COVARIANCE.read(store), latest_dates(store, DAILY.kind, 1)
    if kept is not None and (not closed or kept.date > closed[-1]):
        return kept
    return learn_from(store)[1]


def learn_from(
    store: Path, sectors: Mapping[str, str] | None = None
) -> tuple[Correlations, Covariance | None]:
    """From the days whose intervals the store still has."""
    info, dates = read_info(store), latest_dates(store, DAILY.kind, KEPT_DAYS)
    model, covariance = Correlations(info.sectors if sectors is None else sectors), None
    if not dates:
        return model, None
    daily = read_table(store, DAILY.kind, dates[0], columns=["date", "symbol", "ret", "overnight_ret"])
    forecasts = next_day_forecasts(store, dates[0])
    for date, following in zip(dates, [*dates[1:], dt.date.max], strict=True):
        if record := read_intraday(store, date):
            day = columns_of(daily.filter(pc.field("date") == date))
            if (ret := _returns(record.intervals, day["symbol"])) is not None:
                today = observations(ret, day["overnight_ret"])
                model.observe(day["symbol"], today, day["ret"] + day["overnight_ret"])
        ahead, covariance = (
            forecasts.filter((pc.field("date") > date) & (pc.field("date") <= following)),
            None,
        )
        if len(ahead):
            rows = columns_of(ahead)
            covariance = model.forecast(rows["date"][0].item(), rows["symbol"], rows[VARIANCE])
    return model, covariance


def columns_of(table: pa.Table) -> dict[str, Array]:
    return {name: table[name].to_numpy() for name in table.column_names}


def next_day_forecasts(store: Path, first: dt.date, last: dt.date | None = None) -> pa.Table:
    """Those from close to close, of the one model that risk rests on."""
    models = read_info(store).forecast["models"]
    rows = read_table(store, FORECASTS.kind, first, last, columns=["date", "symbol", "model", VARIANCE])
    rows = rows.filter(pc.field(VARIANCE).is_valid())
    return rows.filter(pc.field("model") == (risk_model(models, rows["model"].unique().to_pylist()) or ""))


def _returns(blocks: list[Intervals], symbols: Strings) -> Floats | None:
    if not blocks:
        return None
    ret = np.full((len(symbols) + 1, blocks[0].session.n_intervals), np.nan)  # the last row takes strangers
    for block in blocks:
        row, column = np.nonzero(block.fresh)
        ret[find(block.symbols, symbols)[row], block.first + column] = block.ret[row, column]
    return ret[:-1]
