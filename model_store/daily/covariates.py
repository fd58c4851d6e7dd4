"""Outside daily series, such as VIX, as they stood at each close."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from model_store.daily.alignment import find
from model_store.daily.dated_table import read_dated
from stream.errors import InputError
from stream.support.arrays import Array, Floats, Ints, Strings

if TYPE_CHECKING:
    import pandas as pd

STALE_DAYS = 10  # a value older than this is unknown
IMPLIED_SERIES = {"implied 9": 9, "implied 30": 30}  # log variance a day, to this many calendar days ahead
_STRIDE = 2**32  # keys are ticker × this + day, so that one search serves all tickers


@dataclass(frozen=True)
class Covariates:
    origin: str
    symbols: Strings | None  # None where each series holds for all tickers
    series: dict[str, tuple[Ints, Floats]]  # sorted keys, and the values known at them
    implied: "Covariates | None" = None  # `IMPLIED_SERIES`, which `auto` has terms of its own for

    @property
    def names(self) -> list[str]:
        return list(self.series)

    def select(self, terms: Sequence[str]) -> "Covariates":
        """The series named as NAME, log:NAME or change:NAME; all of them if none is named."""
        wanted = [term.strip().lower() for term in terms]
        return replace(self, series={term: self._term(term) for term in wanted}) if wanted else self

    def known_at(self, dates: Array | dt.date, symbols: Strings) -> dict[str, Floats]:
        """For each pair of date and ticker, the last value dated then or before."""
        rows = np.zeros(len(symbols), np.int64) if self.symbols is None else find(symbols, self.symbols)
        wanted = rows * _STRIDE + np.asarray(dates, "datetime64[D]").astype(np.int64)
        found = {}
        for name, (keys, values) in self.series.items():
            index = np.searchsorted(keys, wanted, "right") - 1
            found[name] = np.where((index >= 0) & (wanted - keys[index] <= STALE_DAYS), values[index], np.nan)
        return found | (self.implied.known_at(dates, symbols) if self.implied else {})

    def require_overlap(self, dates: Array, symbols: Strings) -> None:
        if self.implied:
            self.implied.require_overlap(dates, symbols)
        known = self.known_at(dates, symbols)
        if self.series and all(np.isnan(known[name]).all() for name in self.series):
            raise InputError(
                f"{self.origin} has no value for the tickers and days studied, {dates[0]} to {dates[-1]}."
            )

    def _term(self, term: str) -> tuple[Ints, Floats]:
        if term in self.series:
            return self.series[term]
        form, _, name = term.partition(":")
        if form not in ("log", "change") or name not in self.series:
            raise InputError(
                f"--covariate takes NAME, log:NAME or change:NAME, not {term!r}. "
                f"The series in {self.origin} are: {', '.join(self.series)}."
            )
        keys, values = self.series[name]
        if form == "change":
            changes = np.where(np.diff(keys) <= STALE_DAYS, np.diff(values), np.nan)
            return keys, np.r_[np.nan, changes]
        if values.min() <= 0:
            raise InputError(f"{self.origin}: {name} is not always positive, so it has no logarithm.")
        return keys, np.log(values)


def read_covariates(path: "Path | str | pd.DataFrame") -> Covariates:
    """A table with `date`, numeric columns, and `symbol` if the series differ by ticker."""
    table = read_dated(path)
    several = table.symbols is not None and len(table.symbols) > 1
    keys = table.codes.astype(np.int64) * _STRIDE + table.dates.astype(np.int64)
    order = np.argsort(keys)
    series: dict[str, tuple[Ints, Floats]] = {}
    for name in table.numeric_names():
        values = table.numbers(name)[order]
        if (known := np.isfinite(values)).any():
            series[name] = keys[order][known], values[known]
    if not series:
        raise InputError(f"{table.origin} has no column of numbers to use as a covariate.")
    return Covariates(table.origin, table.symbols if several else None, series)


def read_outside(covariates: Any, implied: Any) -> Covariates | None:
    """What `--covariates` and `--implied` give the models. Either may be None."""
    found = None if covariates is None else read_covariates(covariates)
    if implied is None:
        return found
    from model_store.daily.implied import read_implied

    quotes, series = read_implied(implied), {}
    for name, days in IMPLIED_SERIES.items():
        rows, variance = quotes.at_maturity(days)
        series[name] = (
            quotes.codes[rows] * _STRIDE + quotes.dates[rows].astype(np.int64),
            np.log(variance / 252),
        )
    own = Covariates(quotes.origin, quotes.symbols, series)
    return replace(found or Covariates(quotes.origin, None, {}), implied=own)
