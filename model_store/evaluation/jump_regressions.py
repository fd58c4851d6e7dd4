"""What explains expected volatility jumps: their daily change on the covariates of the day before."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from model_store.daily.covariates import Covariates
from model_store.evaluation.newey_west import regress, usual_lags
from model_store.evaluation.results import coefficient_table
from stream.errors import InputError
from stream.support.arrays import Floats

FORGETTING = 0.99  # as in Raftery, Kárný and Ettler (2010)
_VARIANCE_DECAY = 0.98  # as in Koop and Korobilis (2012)
_FEWEST_DAYS = 50


@dataclass(frozen=True)
class JumpRegression:
    """Of one ticker (Caporin et al., Table 6), or of the jump factor (Table 7)."""

    coefficients: pd.DataFrame  # with Newey-West errors, and `partial_r_squared`
    r_squared: float
    change: pd.Series  # by date
    regressors: pd.DataFrame

    def time_varying(self, forgetting: float = FORGETTING) -> pd.DataFrame:
        """Each term's `coefficient` and `std_error` as they stood on each day (Figure 8), by date and term.

        Each day the weight of all earlier days is multiplied by `forgetting`.
        """
        check_forgetting(forgetting)
        values, errors = forgetful_filter(self.change.to_numpy(), self.regressors.to_numpy(), forgetting)
        index = pd.MultiIndex.from_product([self.change.index, self.regressors], names=["date", "term"])
        return pd.DataFrame({"coefficient": values.ravel(), "std_error": errors.ravel()}, index)


def check_forgetting(forgetting: float) -> None:
    if not 0.5 <= forgetting <= 1:
        raise InputError(f"--forgetting must be from 0.5 to 1, such as {FORGETTING}, not {forgetting}.")


def regress_change(jumps: pd.Series, covariates: Covariates, symbol: str | None = None) -> JumpRegression:
    """`jumps` is by date. Without a symbol it is the jump factor."""
    whose = symbol or "the jump factor"
    if symbol is None and covariates.symbols is not None:
        raise InputError(
            f"The jump factor's covariates must hold for all tickers; {covariates.origin} has a symbol."
        )
    before = jumps.index.to_numpy()[:-1]
    outside = covariates.known_at(before, np.full(len(before), symbol, object))
    terms = pd.DataFrame(outside, jumps.index[1:]).dropna()
    if len(terms) < _FEWEST_DAYS + len(outside):
        raise InputError(f"{covariates.origin} covers only {len(terms)} of the days of {whose}.")
    if len(flat := terms.columns[terms.nunique() == 1]):
        raise InputError(f"The covariate {flat[0]} never varies on the days of {whose}.")
    change = jumps.diff()[terms.index]
    if not change.std() > 1e-9:
        raise InputError(f"The expected jump of {whose} does not vary, so there is nothing to explain.")
    terms.insert(0, "const", 1.0, allow_duplicates=True)
    x, y, dates = terms.to_numpy(), change.to_numpy(), terms.index.to_numpy()
    values, matrix, residuals = regress(y, x, dates, usual_lags(len(dates)))
    table = coefficient_table(list(terms), values, np.sqrt(np.diag(matrix)))
    without = [regress(y, np.delete(x, k, axis=1), dates, 0).residuals for k in range(1, x.shape[1])]
    table["partial_r_squared"] = [math.nan, *(1 - residuals @ residuals / (rest @ rest) for rest in without)]
    return JumpRegression(table, float(1 - residuals.var() / y.var()), change, terms)


def forgetful_filter(y: Floats, x: Floats, forgetting: float) -> tuple[Floats, Floats]:
    """Drifting coefficients and their standard errors [days, terms], NaN until the days so far fix them.

    The Kalman filter with a forgetting factor, in information form and from a flat prior. The errors'
    variance starts as that of y over the first days, then is a moving average of squared prediction errors.
    """
    sizes = np.abs(x).max(axis=0)
    x, terms = x / sizes, x.shape[1]
    information, evidence = np.zeros((terms, terms)), np.zeros(terms)
    values, errors = np.full((2, *x.shape), np.nan)
    variance, least = y[:_FEWEST_DAYS].var(), 1e-6 * y.var()
    for t, (row, outcome) in enumerate(zip(x, y, strict=True)):
        weighted = row / max(variance, least)
        information = forgetting * information + np.outer(weighted, row)
        evidence = forgetting * evidence + weighted * outcome
        if t >= _FEWEST_DAYS - 1:
            values[t], errors[t] = _solve(information, evidence)
        if t >= _FEWEST_DAYS:
            miss = outcome - row @ np.nan_to_num(values[t - 1])
            variance = _VARIANCE_DECAY * variance + (1 - _VARIANCE_DECAY) * miss**2
    return np.where(np.isnan(errors), np.nan, values / sizes), errors / sizes


def _solve(information: Floats, evidence: Floats) -> tuple[Floats, Floats]:
    """A term that has not varied lately cannot be told from the others, and gets no error."""
    inverse = np.linalg.pinv(information, 1e-12, hermitian=True)
    is_fixed = np.abs(np.diag(inverse @ information) - 1) < 1e-3
    return inverse @ evidence, np.sqrt(np.where(is_fixed, np.diag(inverse), np.nan))
