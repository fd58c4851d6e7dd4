"""Scores forecasts from close to close against the returns that came."""

import math

import numpy as np
import pandas as pd

from model_store.evaluation.accuracy import coverage_tests
from model_store.risk.value_at_risk import TAIL

_NAMES = (
    "close_to_close_qlike", "close_to_close_bias", "breach_rate", "breach_kupiec_p",
    "breach_christoffersen_p", "shortfall_ratio",
)  # fmt: skip


def risk_scores(forecasts: pd.DataFrame) -> dict[str, float]:
    """`forecasts` has `ret_cc` beside a store's columns, and is indexed and sorted by symbol and date.

    A return can be 0, so QLIKE is the mean of ln f + r²/f, which ranks forecasts as the usual form does.
    `shortfall_ratio` is the mean of loss / expected shortfall over the breaches, and should be 1.
    """
    known = forecasts.dropna(subset=["ret_cc", "value_at_risk_99"])
    if known.empty:
        return {"n_returns": 0} | dict.fromkeys(_NAMES, math.nan)
    loss, variance = -known["ret_cc"], known["close_to_close_variance"]
    breaches = (loss > known["value_at_risk_99"]).to_numpy()
    tests = coverage_tests(breaches, TAIL, known.index.get_level_values("symbol").to_numpy())
    values = (
        (np.log(variance) + loss**2 / variance).mean(),
        (loss**2 / variance).mean() - 1,
        tests.rate,
        tests.kupiec_p,
        tests.christoffersen_p,
        (loss / known["expected_shortfall_99"])[breaches].mean(),
    )
    return {"n_returns": len(known)} | dict(zip(_NAMES, values, strict=True))
