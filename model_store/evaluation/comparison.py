"""Scores the forecasts of several models on the days that all of them have."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from model_store.daily.columns import CORRELATION
from model_store.daily.measures import Daily, is_measured
from model_store.evaluation.accuracy import coverage_tests, diebold_mariano, mincer_zarnowitz, theil_u
from model_store.evaluation.confidence_set import confidence_set
from model_store.evaluation.risk_scores import risk_scores
from model_store.har.fits import COVERAGE
from model_store.har.losses import qlike
from model_store.scoring import mean_errors, variance_errors
from stream.support.arrays import Floats

_KEYS = ["symbol", "date"]


@dataclass(frozen=True)
class Backtest:
    forecasts: pd.DataFrame  # as a store's table, with `window`, `actual` and `ret_cc`
    table: pd.DataFrame  # a row for each horizon, window and model
    coefficients: pd.DataFrame  # of each refit, as the median over tickers: a row for each term
    first: dt.date | None  # and last: the days scored
    last: dt.date | None
    benchmark: str  # what `qlike_ratio` and Diebold-Mariano compare with

    def as_stored(self) -> pd.DataFrame:
        """The forecasts in a store's columns. With several windows, models are named like `har@250`."""
        frame = self.forecasts.drop(columns=["window", "actual", "ret_cc"])
        if self.forecasts["window"].nunique() > 1:
            size = "@" + self.forecasts["window"].astype(str)
            frame = frame.assign(id=frame["id"] + size, model=frame["model"] + size)
        return frame


def with_actuals(forecasts: pd.DataFrame, daily: Daily, average: bool) -> pd.DataFrame:
    """Adds `actual`, the column named in `target`, and `previous`: as it stood when the forecast was made.

    Beside each value at risk comes `ret_cc`, the return from close to close.
    """
    dates, day = np.unique(daily.dates, return_inverse=True)
    columns = pd.Index(daily.symbols).get_indexer(forecasts["symbol"])
    rows = pd.Index(dates).get_indexer(forecasts["date"].to_numpy().astype("datetime64[D]"))
    sound = daily.usable & is_measured(daily.columns["rv"])
    found = np.full((2, len(forecasts)), np.nan)
    for (target, horizon), chosen in forecasts.groupby(["target", "horizon"]).indices.items():
        values = np.full((len(dates), len(daily.symbols)), np.nan)
        values[day[sound], daily.codes[sound]] = daily.columns[target][sound]
        actual = pd.DataFrame(values if target == CORRELATION else np.where(values > 0, values, np.nan))
        if average:
            actual = actual.rolling(horizon, min_periods=1).mean().where(actual.notna())
        known = chosen[(rows[chosen] >= 0) & (columns[chosen] >= 0)]
        for result, table in zip(found, (actual, actual.ffill().shift(horizon)), strict=True):
            result[known] = table.to_numpy()[rows[known], columns[known]]
    returns = np.full((len(dates) + 1, len(daily.symbols) + 1), np.nan)  # −1 finds the NaN at the end
    returns[day, daily.codes] = daily.columns.get("ret_cc", np.nan)
    ret_cc = np.where(forecasts["value_at_risk_99"].notna(), returns[rows, columns], np.nan)
    return forecasts.assign(actual=found[0], previous=found[1], ret_cc=ret_cc)


def compare(scored: pd.DataFrame, benchmark: tuple[str, int]) -> pd.DataFrame:
    """`scored` holds forecasts with their actuals. The benchmark is a model and a window.

    Only models of the same target are compared.
    """
    rows = []
    for (horizon, _, target), part in scored.groupby(["horizon", scored["target"] != "rv", "target"]):
        is_variance = target != CORRELATION
        runs = {
            key: run.set_index(_KEYS).sort_index()
            for key, run in part.groupby(["model", "window"], sort=False)
        }
        common = next(iter(runs.values())).index
        for run in runs.values():
            common = common.intersection(run.index)
        if not len(common):
            continue
        runs = {key: run.loc[common] for key, run in runs.items()}
        losses = np.column_stack([_ranked_loss(run, is_variance) for run in runs.values()])
        chances = confidence_set(losses, common.get_level_values("date").to_numpy(), horizon)
        for ((model, window), run), mcs_p in zip(runs.items(), chances, strict=True):
            head = {"model": model, "horizon": horizon, "window": window}
            accuracy = _accuracy(run, runs.get(benchmark), horizon, is_variance)
            tail = {"mcs_p": mcs_p, "target": target, "bias": accuracy.pop("bias")}  # new columns go last
            rows.append(head | accuracy | risk_scores(run) | tail)
    return pd.DataFrame(rows)


def _ranked_loss(run: pd.DataFrame, is_variance: bool) -> Floats:
    """QLIKE, or the squared error of a correlation."""
    actual = run["actual"].to_numpy()
    return (
        qlike(actual, run["variance"].to_numpy())
        if is_variance
        else (actual - run["correlation"].to_numpy()) ** 2
    )


def _accuracy(
    run: pd.DataFrame, base: pd.DataFrame | None, horizon: int, is_variance: bool
) -> dict[str, float]:
    actual, forecast = run["actual"].to_numpy(), run["variance" if is_variance else "correlation"].to_numpy()
    symbols, dates = (run.index.get_level_values(key).to_numpy() for key in _KEYS)
    positive = forecast if is_variance else np.full(len(run), np.nan)  # a correlation has no ratio
    errors = variance_errors(actual, positive, run["lower"].to_numpy(), run["upper"].to_numpy())
    loss, means = errors["qlike"], mean_errors(errors)
    base_loss = np.full(len(run), np.nan) if base is None else qlike(actual, base["variance"].to_numpy())
    regression = mincer_zarnowitz(actual, forecast, dates, horizon)
    dm_t, dm_p = diebold_mariano(loss, base_loss, dates, horizon)
    coverage = coverage_tests(errors["coverage"] == 0, 1 - COVERAGE, symbols)
    return {
        "n": len(run),
        "qlike": means["qlike"],
        "qlike_ratio": means["qlike"] / base_loss.mean() if base_loss.mean() > 0 else math.nan,
        "mse": np.mean((actual - forecast) ** 2),
        "theil_u": theil_u(actual, forecast, run["previous"].to_numpy()) if is_variance else math.nan,
        "mz_alpha": regression.alpha,
        "mz_beta": regression.beta,
        "mz_r_squared": regression.r_squared,
        "mz_p": regression.p_value,
        "dm_t": dm_t,
        "dm_p": dm_p,
        "coverage": means["coverage"],
        "kupiec_p": coverage.kupiec_p,
        "christoffersen_p": coverage.christoffersen_p,
        "own_share": (run["source"] == "own").mean(),
        "bias": means["bias"],
    }
