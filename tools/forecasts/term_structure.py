"""Fits the term structure's constants in priors.json: python -m tools.forecasts.term_structure DATA

DATA is the folder of real market data. The daily series end in 2018, before the bars that are kept back
begin. Nothing here is random.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import jumpwatch
from jumpwatch.library.term_structure import open_market
from model_store.har.fits import TAILS
from model_store.har.losses import qlike
from model_store.priors import FILE, PRIORS
from model_store.risk.baseline_variance import BaselineVariance
from model_store.term_structure.curve import LONGEST, Constants, interval, ordinary_path
from model_store.term_structure.scores import outcomes
from stream.support.arrays import Floats
from tools.forecasts.panels import FITTED, bars

LAST_DAY = "2018-12-31"
HORIZONS = np.array([1, 2, 3, 5, 10, 22, 44, 66])
EVERY = 7  # origins of near days say nearly the same
BANKS = ("BAC", "C", "JPM", "WFC")  # GS is among the bars that are kept back


def daily_panels(data: Path) -> list[pd.DataFrame]:
    indices = pd.read_csv(data / "daily" / "oxford_man_31.csv.gz")
    wide = pd.read_csv(data / "daily" / "banks_covariance.csv")
    banks = pd.concat(
        pd.DataFrame({"symbol": s, "date": wide.date, "rv": wide[f"{s}_{s}"], "ret_cc": wide[f"ret_cc_{s}"]})
        for s in BANKS
    )
    return [frame[(frame.date <= LAST_DAY) & (frame.rv > 0)] for frame in (indices, banks)]


def origins(frame: pd.DataFrame) -> tuple[Floats, Floats]:
    """[3, origins]: the forecast and the two levels. [origins, HORIZONS]: the RV that followed, summed."""
    made = jumpwatch.backtest(frame, "auto", refit_every=66).forecasts
    rv = frame.assign(date=pd.to_datetime(frame.date)).pivot(index="date", columns="symbol", values="rv")
    forecast = made.pivot(index="date", columns="symbol", values="variance")
    forecast = forecast.set_axis(pd.to_datetime(forecast.index)).reindex_like(rv).shift(-1).to_numpy()
    baseline, inputs = BaselineVariance(), []
    baseline.regroup(np.full(rv.shape[1], -1))
    for date, values, tomorrow in zip(rv.index, rv.to_numpy(), forecast, strict=True):
        baseline.observe_session(values, date.weekday())
        inputs.append([np.where(np.isnan(values), np.nan, tomorrow), *baseline.levels()[:2]])
    sums = [
        rv.apply(lambda own, h=h: own.dropna().rolling(h).sum().shift(-h)).reindex(rv.index) for h in HORIZONS
    ]
    x = np.array(inputs)[::EVERY].transpose(1, 0, 2).reshape(3, -1)
    y = np.stack(sums, axis=-1)[::EVERY].reshape(-1, len(HORIZONS))
    known = np.isfinite(x).all(axis=0) & np.isfinite(y).all(axis=1)
    return x[:, known], y[known]


def level_constants(x: Floats, y: Floats) -> dict[str, object]:
    """The path with the least QLIKE, and its errors' quantiles as parabolas in the horizon's logarithm."""
    names = ("forecast_decay", "recent_decay", "drift")

    def totals(values: Floats) -> Floats:
        return ordinary_path(*x, LONGEST, dict(zip(names, values, strict=True))).cumsum(axis=1)[
            :, HORIZONS - 1
        ]

    best = minimize(lambda values: qlike(y, totals(values)).mean(), [0.5, 0.3, 0], bounds=[(0, 2)] * 3).x
    quantiles = np.quantile(np.log(y / totals(best)), [TAILS[0], 0.5, TAILS[1]], axis=0)
    lines = np.polyfit(np.log(HORIZONS), quantiles.T, 2).T.tolist()
    return dict(zip((*names, "lower", "median", "upper"), [*best, *lines], strict=True))


def interval_constants(
    panels: dict[str, jumpwatch.Tables], earnings: Path, constants: Constants
) -> Constants:
    """Those with the least quantile loss. Stocks count with their dates of earnings, and again without."""
    names = ("night_noise", "young_variance")
    found = [
        outcomes(*open_market(tables, schedule), 22)
        for name, tables in panels.items()
        for schedule in ([(), earnings] if FITTED[name] == "XNYS" else [()])
    ]

    def loss(values: Floats) -> float:
        losses, tried = [], {**constants, **dict(zip(names, values, strict=True))}
        for part in found:
            for tail, bound in zip(TAILS, interval(part.total, part.gap, part.age, tried), strict=True):
                miss = np.log(np.where(part.actual > 0, part.actual, np.nan) / bound)
                losses.append(np.nanmean(np.maximum(tail * miss, (tail - 1) * miss)))
        return float(np.mean(losses))

    best = minimize(loss, [3, 0.02], method="Nelder-Mead", bounds=[(0, 50), (0, 1)], tol=1e-3).x
    return dict(zip(names, best, strict=True))


def typical_variance(stocks: list[pd.DataFrame], earnings: Path) -> float:
    """The geometric mean RV of the companies on whose releases the prior for earnings is fitted."""
    daily, dates = pd.concat(stocks), pd.read_csv(earnings, parse_dates=["date"])
    reporting = daily.merge(dates.astype({"date": daily.date.dtype})).symbol
    daily = daily[daily.symbol.isin(reporting) & (daily.status == "ok") & (daily.rv > 0)]
    return float(f"{np.exp(np.log(daily.rv).groupby(daily.symbol).mean().mean()):.2g}")


def main(data: Path) -> None:
    earnings = data / "schedules" / "us_earnings_dates.csv"
    panels = {name: jumpwatch.replay(bars(data, name), calendar=on) for name, on in FITTED.items()}
    stocks = [panels[name].with_timestamps().daily for name, on in FITTED.items() if on == "XNYS"]
    PRIORS["earnings"]["typical_variance"] = typical_variance(stocks, earnings)
    with np.errstate(all="ignore"):
        x, y = zip(*map(origins, daily_panels(data)), strict=True)
        constants = level_constants(np.hstack(x), np.vstack(y))
        PRIORS["term_structure"].update(constants)  # the walks below use it
        constants |= interval_constants(panels, earnings, constants)
    rounded = json.loads(json.dumps(constants), parse_float=lambda text: round(float(text), 3))
    FILE.write_text(json.dumps(PRIORS | {"term_structure": rounded}, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
