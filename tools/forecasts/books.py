"""Fits the constants of book risk, and scores them: python -m tools.forecasts.books DATA

It prints the best `Tuning` of model_store/covariance/correlations.py and the tails of
model_store/book/risk.py. They are fitted on seeded random books, on days before 2020.
"""

import datetime as dt
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import jumpwatch
from consumers.engine.configuration import Configuration
from consumers.engine.reports import SettledDay
from model_store.book.risk import tail
from model_store.covariance.correlations import Correlations, Tuning
from model_store.covariance.sampling import observations
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from tools.forecasts.panels import bars

PANELS = ("us_large_2019_2020", "us_sp500_2017", "us_tech_2025")
FITTED_BEFORE = dt.date(2020, 1, 1)
BOOKS, NAMES, WARM_UP_DAYS, SEED = 100, 40, 5, 7
NEGLIGIBLE = 0.001  # of log loss. The smallest candidate that is this near the best is taken
CANDIDATES = {
    "step": (0.02, 0.04, 0.08),
    "recent": (0.3, 0.5, 0.7, 0.9),
    "fall": (0.0, 0.1, 0.2, 0.3),
}

Panel = list[tuple[SettledDay, pd.DataFrame]]  # each day, with the forecasts made at its close


def load(path: Path) -> Panel:
    config, forecasts = Configuration(), jumpwatch.replay(path).forecasts
    stage, readings = config.ticker_stage(), OrderedBars([path], InputOptions(), config.analysis.bar_columns)
    days = [day for reading in readings for step in stage.feed(reading.bars) for day in step.days]
    following = (next(config.calendar.sessions(day.session.date + dt.timedelta(1))).date for day in days)
    return [(day, forecasts[forecasts.date == date]) for day, date in zip(days, following, strict=True)]


def books(tickers: int) -> np.ndarray:
    """Values by book and ticker. Odd books are neutral, and even ones long."""
    rng, values = np.random.default_rng(SEED), np.zeros((2 * BOOKS, tickers))
    for number, book in enumerate(values):
        held = rng.choice(tickers, min(NAMES, 2 * tickers // 3), replace=False)
        book[held] = rng.uniform(0.2, 1, len(held))
        if number % 2:
            book[held[::2]] *= -book[held[1::2]].sum() / book[held[::2]].sum()
    return values


def outcomes(panel: Panel, tuning: Tuning) -> Iterator[pd.DataFrame]:
    symbols = np.unique(np.concatenate([day.daily.columns["symbol"] for day, _ in panel]))
    values, model, forecast = books(len(symbols)), Correlations({}, tuning), None
    for number, (day, ahead) in enumerate(panel):
        daily, date = day.daily.columns, day.session.date
        ret = daily["ret"] + daily["overnight_ret"]
        if forecast is not None and forecast.date == date and number >= WARM_UP_DAYS:
            rows = forecast.rows_of(daily["symbol"])
            known = np.isfinite(ret) & (rows >= 0)
            weights, rows = values[:, symbols.searchsorted(daily["symbol"][known])], rows[known]
            vol = np.sqrt(((weights @ forecast.matrix(rows)) * weights).sum(axis=1))
            market = weights @ (forecast.sd[rows] * forecast.loadings[rows, 0])
            columns = {"date": date, "vol": vol, "pnl": weights @ np.expm1(ret[known]), "market": market}
            if known.mean() > 0.9 and len(known) > 0.5 * len(symbols):
                yield pd.DataFrame(columns).assign(style=np.tile(["long", "neutral"], BOOKS))
        model.observe(daily["symbol"], observations(day.ret, daily["overnight_ret"]), ret)
        if len(ahead):
            variances = ahead.symbol.to_numpy(object), ahead.close_to_close_variance.to_numpy()
            forecast = model.forecast(ahead.date.iloc[0], *variances)


def scored(panels: dict[str, Panel], tuning: Tuning) -> pd.DataFrame:
    rows = pd.concat(
        {name: pd.concat(outcomes(panel, tuning)) for name, panel in panels.items() if panel}, names=["panel"]
    )
    return rows.assign(z=rows.pnl / rows.vol, loss=np.log(rows.vol**2) + (rows.pnl / rows.vol) ** 2)


def main(data: Path) -> None:
    panels = {name: load(bars(data, name)) for name in PANELS}
    early = {
        name: [day for day in panel if day[0].session.date < FITTED_BEFORE] for name, panel in panels.items()
    }
    best = Tuning()
    for name, candidates in CANDIDATES.items():
        tried = [replace(best, **{name: value}) for value in candidates]
        losses = np.array([scored(early, tuning).loss.mean() for tuning in tried])
        best = tried[np.argmax(losses <= losses.min() + NEGLIGIBLE)]
        print(name, dict(zip(candidates, (losses - losses.min()).round(4).tolist(), strict=True)))
    print(best)
    (_, long), (_, neutral) = scored(early, best).groupby("style")
    own, weight = -neutral.z.quantile(0.01), ((long.market / long.vol) ** 3).mean()
    # Long books all breach on the same few days, too few to show a shortfall of their own.
    market, shortfall = own + (-long.z.quantile(0.01) - own) / weight, -neutral.z[neutral.z < -own].mean()
    print(f"OWN_TAIL {own:.2f}, MARKET_TAIL {market:.2f}, SHORTFALL {shortfall / own:.2f}")

    rows = scored(panels, Tuning())
    limit, shortfall = np.array([tail(correlation) for correlation in rows.market / rows.vol]).T
    rows = rows.assign(fitted=rows.date < FITTED_BEFORE, breaches=rows.z < -limit, squares=rows.z**2)
    rows["loss_over_shortfall"] = (-rows.z / shortfall).where(rows.breaches)
    print("With the constants in use:")
    print(
        rows.groupby(["panel", "fitted", "style"])[["breaches", "loss_over_shortfall", "squares"]]
        .mean()
        .round(3)
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
