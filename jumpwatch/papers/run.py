"""Takes a paper's recipe to a user's bars or daily measures."""

import logging
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from jumpwatch.library.replay import Tables, replay
from jumpwatch.library.study import jump_test, several
from jumpwatch.papers.caporin import CAPORIN
from jumpwatch.papers.liptak import LIPTAK
from jumpwatch.papers.patton_sheppard import PATTON_SHEPPARD
from jumpwatch.papers.recipe import Recipe, Sample
from jumpwatch.papers.replication import Replication, beside_published
from jumpwatch.papers.survey import SURVEY
from jumpwatch.papers.thoma import THOMA
from model_store.daily.measures import is_store, names_rv, read_daily
from model_store.storage.store import StoreInfo, read_info
from model_store.tables import DAILY
from stream.errors import InputError
from stream.files.side_tables.read import read_table

log = logging.getLogger(__name__)

PAPERS = {
    "thoma": THOMA, "caporin": CAPORIN, "liptak": LIPTAK, "patton-sheppard": PATTON_SHEPPARD,
    "survey": SURVEY,
}  # fmt: skip
_FIT_OPTIONS = ("covariates", "covariate", "break_date")
_SHORT_DAYS = 120
_NOT_MEASURES = ("id", "symbol", "date", "status", "blt_status", "day_share")
_LARGEST_DAILY_FILE = 20e6  # bytes of text; a larger file is taken to hold bars


def paper(name: str, source: Any, *, symbols: str | Sequence[str] = (), **settings: Any) -> Replication:
    """A paper's main tables on your data, beside the published figures, with where they disagree.

    `name` is thoma, caporin, liptak, patton-sheppard or survey. `source` is best bars or a frame of prices,
    which are measured and tested as that paper did; `settings` are then those of `replay`, such as
    `calendar` and `sectors`. A store, or daily measures, give the tables that their columns allow.
    Caporin's Table 9 takes `covariates`, `covariate` and `break_date`, as `fit` does.
    """
    key = _key(name)
    recipe, options = PAPERS[key], {k: settings.pop(k) for k in _FIT_OPTIONS if k in settings}
    if options and recipe is not CAPORIN:
        raise InputError("Only caporin takes covariates and a break date.")
    if measured := not _holds_daily_measures(source):
        source = replay(source, **{"early_rate": 0, **recipe.replay, **settings})
    elif settings:
        log.warning("The source is measured already, so these are not used: %s.", ", ".join(settings))
    info = (
        source.info if isinstance(source, Tables) else read_info(Path(source)) if is_store(source) else None
    )
    sample = Sample(_frame(source.daily if isinstance(source, Tables) else source, several(symbols)), options)
    table = beside_published(key, [*recipe.findings(sample)])
    sample.notes[:0] = [
        f"Left out for lack of {what}: Table {', '.join(tables)}." for what, tables in sample.left_out.items()
    ]
    if (days := sample.daily.groupby("symbol").size().median()) < _SHORT_DAYS and recipe is not SURVEY:
        sample.notes.append(
            f"With about {days:.0f} days a ticker, slopes are biased low, the monthly one most."
        )
    if not measured:
        sample.notes += _departures(recipe, sample, info)
    if table.empty:
        raise InputError(" ".join(sample.notes))
    first, last = (day.date() for day in sample.daily.date.agg(["min", "max"]))
    ours = f"{sample.tickers:,} ticker{'s' * (sample.tickers > 1)}, {first} to {last}"
    samples = f"Ours: {ours}. Published: {recipe.sample}."
    return Replication(recipe.title, samples, table, recipe.tables, tuple(sample.notes), sample.slopes)


def _key(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    first = re.match("[a-z]*", letters.strip())
    found = [key for key in PAPERS if first and key.split("-")[0] == first[0]]
    if not found:
        raise InputError(f"Unknown paper {name!r}. The papers are: {', '.join(PAPERS)}.")
    return found[0]


def _holds_daily_measures(source: Any) -> bool:
    if isinstance(source, Tables) or is_store(source):
        return True
    if isinstance(source, pd.DataFrame):
        return names_rv(map(str, source.columns))
    if not isinstance(source, str | os.PathLike) or not Path(source).is_file():
        return False
    try:
        if Path(source).suffix == ".parquet":
            return names_rv(pq.read_schema(source).names)
        return Path(source).stat().st_size < _LARGEST_DAILY_FILE and names_rv(
            read_table(Path(source)).column_names
        )
    except (InputError, pa.ArrowException):
        return False  # the reader of bars says what is wrong


def _frame(source: Any, symbols: Sequence[str]) -> pd.DataFrame:
    daily = read_daily(
        source, [name for name in DAILY.declared if name not in _NOT_MEASURES], None, jump_test
    )
    daily = daily.only(symbols)
    columns = {name: values for name, values in daily.columns.items() if not np.isnan(values).all()}
    labels = {
        "symbol": daily.symbols[daily.codes],
        "date": daily.dates,
        "status": np.where(daily.usable, "ok", "thin"),
        "day_share": 1.0 if daily.day_share is None else daily.day_share,
    }
    return pd.DataFrame(columns | labels)


def _departures(recipe: Recipe, sample: Sample, info: StoreInfo | None) -> list[str]:
    """How measures that were made before differ from the recipe's."""
    wanted = dict(recipe.replay)
    flags = [
        f"--extra {name}"
        for name in wanted.pop("extra")
        if not sample.has(name) and not sample.has(f"{name}_p")
    ]
    if info is not None:
        flags += [f"--{k.replace('_', '-')} {v}" for k, v in wanted.items() if info.analysis.get(k) != v]
    if not flags:
        return []
    return [f"These days were not measured as in the paper. Give the bars, or replay with {' '.join(flags)}."]
