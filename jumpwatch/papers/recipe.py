"""What a paper's module declares, and the steps that several share."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from model_store.evaluation.newey_west import regress, usual_lags
from model_store.evaluation.results import Estimate

FEWEST_TICKERS = 5  # for a share of them to say anything


class Finding(NamedTuple):
    """One of our figures, under the keys that `published.csv` has for the paper's."""

    table: str
    row: str
    term: str
    ours: float
    std_error: float = math.nan
    is_coefficient: bool = False  # so that its sign is a result


@dataclass
class Sample:
    daily: pd.DataFrame  # symbol, date, status, day_share and measures
    options: Mapping[str, Any]  # for `fit`: covariates, covariate and break_date
    notes: list[str] = field(default_factory=list)  # where our way differs from the paper's
    left_out: dict[str, list[str]] = field(default_factory=dict)  # tables, by what they lack
    slopes: pd.DataFrame | None = None  # by horizon, for Patton and Sheppard's figures

    @property
    def tickers(self) -> int:
        return int(self.daily.symbol.nunique())

    def has(self, *columns: str) -> bool:
        return all(name in self.daily and self.daily[name].notna().any() for name in columns)

    def needs(self, tables: str, *columns: str) -> bool:
        """Whether the columns are there. If not, the tables are noted as left out."""
        if absent := [name for name in columns if not self.has(name)]:
            self.left_out.setdefault(" and ".join(absent), []).append(tables)
        return not absent


@dataclass(frozen=True)
class Recipe:
    title: str
    sample: str  # the paper's own
    replay: Mapping[str, Any]  # how bars are measured for it
    findings: Callable[[Sample], Iterable[Finding]]
    tables: Mapping[str, str]  # what each shows


def coefficients(table: str, row: str, estimate: Estimate) -> Iterator[Finding]:
    for term, found in estimate.coefficients.iterrows():
        yield Finding(table, row, str(term), found.coefficient, found.std_error, is_coefficient=True)


def mean_by_day(table: str, row: str, term: str, values: pd.Series, dates: pd.Series) -> Finding:
    """A mean over ticker-days, whose error allows for tickers that move together."""
    known = np.isfinite(values.to_numpy(float))
    days = dates.to_numpy()[known]
    fit = regress(values.to_numpy(float)[known], np.ones((len(days), 1)), days, usual_lags(len({*days})))
    return Finding(table, row, term, fit.coefficients[0], math.sqrt(fit.covariance[0, 0]))


def share(table: str, row: str, term: str, flags: Iterable[bool]) -> Finding:
    """Of tickers, with the error of Agresti and Coull (1998), which is not 0 at a share of 0 or 1."""
    found = np.array([*flags], float)
    if len(found) < FEWEST_TICKERS:
        return Finding(table, row, term, found.mean(), math.inf)
    middle = (found.sum() + 2) / (len(found) + 4)
    return Finding(table, row, term, found.mean(), math.sqrt(middle * (1 - middle) / (len(found) + 4)))


def rejected(p_values: pd.Series, alpha: float) -> pd.Series:
    """1, 0, or NaN where there was no test."""
    return (p_values < alpha).astype(float).where(p_values.notna())
