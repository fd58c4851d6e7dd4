"""The section on jumps in volatility: HAR-V-J, fitted to the report's days."""

import numpy as np
import pandas as pd

from consumers.outlets.report.charts import Series, line_chart
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.markup import Html, Number, card, table
from model_store.daily.measures import read_daily
from model_store.evaluation.jump_fits import FEWEST_DAYS, JumpEstimate, fit_jumps
from model_store.forecasting.history import day_number
from model_store.har.model import MONTH
from model_store.settings import ForecastSettings
from model_store.volatility_jumps.sample import MEASURES

_MOST_TICKERS = 8  # each takes a search for the maximum likelihood
_LISTED = 10


def volatility_jumps(contents: Contents) -> list[Html]:
    days = contents.daily.symbol.value_counts().sort_index()
    chosen = days[days >= FEWEST_DAYS + MONTH].nlargest(_MOST_TICKERS).index
    rows = contents.daily[contents.daily.symbol.isin(chosen)]
    if not (rows.rv > 0).any():
        return []
    daily = read_daily(rows[["symbol", "date", "day_share", *contents.having(["ret", *MEASURES])]])
    settings, last = ForecastSettings(window=max(days.max(), 500)), day_number(contents.dates[-1])
    with np.errstate(all="ignore"):
        estimates = fit_jumps(daily, settings, None, last + 1, contents.calendar.days_per_year)
    if not estimates:
        return []
    some = f" Only {len(estimates)} of the {len(days):,} tickers are fitted; --symbol chooses others."
    explanation = (
        "HAR-V-J (Caporin, Rossi and Santucci de Magistris) lets log variance jump, at a rate that changes. "
        "The upper tail should be passed on 1% of days. All figures are in sample. The data fix that "
        "tail better than how it divides into jumps and noise, so the mean rate is held to about 0.6 a day."
    ) + some * (len(estimates) < len(days))
    past = pd.concat({e.name: e.days[:-1] for e in estimates}, names=["symbol"]).reset_index()
    return [
        card("Estimates", explanation, _estimates(estimates), wide=True),
        _chances(past),
        _surprises(past),
    ]


def _estimates(estimates: list[JumpEstimate]) -> Html:
    headers = [
        "Ticker", "Measure", "Days", "Jumps a day", "Persistence of that rate",
        "A jump multiplies variance by", "Upper 1% tail passed", "Without jumps",
    ]  # fmt: skip
    rows = (
        [
            e.name, e.measure, Number(e.n), Number(e.days.intensity.mean(), ".2f"),
            Number(e.coefficients.coefficient["lambda_1"], ".2f"),
            Number(np.exp(e.coefficients.coefficient["zeta_0"]), ".2f"),
            Number(e.tail_coverage().rate, ".1%"), Number(e.tail_coverage(gaussian=True).rate, ".1%"),
        ]
        for e in estimates
    )  # fmt: skip
    return table(headers, rows)


def _chances(past: pd.DataFrame) -> Html:
    means = past.groupby("date")[["jump_probability_after", "jump_probability"]].mean()
    after, before = means.to_numpy().T
    lines = [Series("Once the day was seen", after, "muted"), Series("The day before", before, "c0")]
    chart = line_chart(list(means.index.strftime("%Y-%m-%d")), lines, ".0%", wide=True)
    return card("Chance of a jump in volatility", "The mean over the tickers fitted.", chart, wide=True)


def _surprises(past: pd.DataFrame) -> Html:
    largest = past.assign(ratio=np.exp(past.log_measure) / past.expected_measure).nlargest(_LISTED, "ratio")
    rows = (
        [f"{r.date:%Y-%m-%d}", r.symbol, Number(r.ratio, ".1f"),
         Number(r.jump_probability, ".0%"), Number(r.jump_probability_after, ".0%")]
        for r in largest.itertuples()
    )  # fmt: skip
    headers = ["Day", "Ticker", "Variance over expected", "Chance before", "Chance after"]
    return card(
        "Largest surprises",
        "With the chance that each was a jump in volatility.",
        table(headers, rows),
        wide=True,
    )
