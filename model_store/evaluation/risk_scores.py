"""Scores forecasts from close to close against the returns that came."""

import math

import pandas as pd

from model_store.evaluation.accuracy import coverage_tests
from model_store.risk.value_at_risk import TAIL
from model_store.scoring import mean_errors, return_errors

_NAMES = (
    "close_to_close_qlike", "close_to_close_bias", "breach_rate", "breach_kupiec_p",
    "breach_christoffersen_p", "shortfall_ratio",
)  # fmt: skip


def risk_scores(forecasts: pd.DataFrame) -> dict[str, float]:
    """`forecasts` has `ret_cc` beside a store's columns, and is indexed and sorted by symbol and date.

    `shortfall_ratio` is the mean of loss / expected shortfall over the breaches, and should be 1.
    """
    known = forecasts.dropna(subset=["ret_cc", "value_at_risk_99"])
    if known.empty:
        return {"n_returns": 0} | dict.fromkeys(_NAMES, math.nan)
    ret, variance, value, shortfall = (
        known[["ret_cc", "close_to_close_variance", "value_at_risk_99", "expected_shortfall_99"]]
        .to_numpy(float)
        .T
    )
    errors = return_errors(ret, variance, value)
    breaches = errors["breach_rate"] > 0
    tests = coverage_tests(breaches, TAIL, known.index.get_level_values("symbol").to_numpy())
    return {
        "n_returns": len(known),
        **mean_errors(errors),
        "breach_kupiec_p": tests.kupiec_p,
        "breach_christoffersen_p": tests.christoffersen_p,
        **mean_errors({"shortfall_ratio": (-ret / shortfall)[breaches]}),
    }
