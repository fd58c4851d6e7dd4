"""The sections on forecasts: against what came, and the models' coefficients over time."""

import math

import numpy as np
import pandas as pd

from consumers.outlets.report.charts import Band, Series, line_chart
from consumers.outlets.report.contents import Contents, without_outages
from consumers.outlets.report.markup import Html, Number, card, note, table
from model_store.har.losses import qlike

_TERMS_A_CHART = 7
_RECENT_DAYS = 250


def forecast_cards(contents: Contents) -> list[Html]:
    if contents.forecasts.empty:
        return [note("No forecasts. --forecasts FILE draws those of `jumpwatch backtest --out FILE`.")]
    realized = contents.daily.loc[contents.daily.rv > 0, ["symbol", "date", "rv"]]
    forecasts = contents.forecasts[contents.forecasts.variance > 0].merge(realized, how="left")
    whose = contents.symbols[0] if len(contents.symbols) == 1 else "the median ticker"
    cards = _scores(forecasts)
    for (model, horizon), rows in forecasts.groupby(["model", "horizon"]):
        # Once a day has come, only the tickers that it measured are compared.
        rows = rows[rows.rv.notna() | ~rows.date.isin(rows.date[rows.rv.notna()].unique())]
        rows = without_outages(rows)
        medians = contents.annualized(rows.groupby("date")[["rv", "variance", "lower", "upper"]].median())
        title, explanation = _title(model, horizon), f"Annualized volatility of {whose}, on the day forecast."
        cards.append(card(title, explanation, _against_realized(medians), wide=True))
        if len(medians) > 2 * _RECENT_DAYS:
            recent = _against_realized(medians.tail(_RECENT_DAYS))
            cards.append(card(title, f"The last {_RECENT_DAYS} days.", recent, wide=True))
    return cards


def _against_realized(medians: pd.DataFrame) -> Html:
    rv, variance, lower, upper = medians.to_numpy().T
    lines = [Series("Realized", rv, "muted"), Series("Forecast", variance, "c0")]
    labels = list(medians.index.strftime("%Y-%m-%d"))
    return line_chart(labels, lines, ".1%", Band("Forecast interval", lower, upper), wide=True)


def _scores(forecasts: pd.DataFrame) -> list[Html]:
    judged = forecasts[(forecasts.horizon == 1) & forecasts.rv.notna()]
    if judged.empty:
        return []
    rows = (
        [model, Number(len(part)), Number(qlike(part.rv, part.variance).mean(), ".4f"),
         Number(part.variance.sum() / part.rv.sum(), ".2f"),
         Number(part.rv.between(part.lower, part.upper)[part.lower.notna()].mean(), ".1%")]
        for model, part in judged.groupby("model")
    )  # fmt: skip
    headers = ["Model", "Forecasts", "QLIKE", "Mean forecast over mean RV", "Inside the interval"]
    explanation = (
        "Every next-day forecast whose day was measured, the first ones included. A lower QLIKE is better."
    )
    return [card("Accuracy", explanation, table(headers, rows), wide=True)]


def coefficient_cards(contents: Contents) -> list[Html]:
    if contents.coefficients.empty:
        return []
    cards = []
    for (model, horizon), rows in contents.coefficients.groupby(["model", "horizon"]):
        # The constant is in the units of the target, and would flatten the slopes.
        slopes = (
            rows[rows.term != "const"].pivot_table("value", "date", "term", "last", sort=False).sort_index()
        )
        slopes = slopes.loc[:, slopes.abs().max() > 0]
        charts = math.ceil(slopes.shape[1] / _TERMS_A_CHART)
        for chart in range(charts):
            terms = np.array_split(slopes.columns.to_numpy(), charts)[chart]
            lines = [Series(term, slopes[term].to_numpy(), f"c{i}") for i, term in enumerate(terms)]
            title = _title(model, horizon) + f" ({chart + 1} of {charts})" * (charts > 1)
            explanation = "At each refit: the median over tickers, or pooled while none has its own."
            wide = chart == charts - 1 and charts % 2 == 1
            cards.append(
                card(
                    title,
                    explanation,
                    line_chart(list(slopes.index.strftime("%Y-%m-%d")), lines, ".3f", wide=wide),
                    wide=wide,
                )
            )
    return cards


def _title(model: str, horizon: float) -> str:
    return f"{model}, {horizon:.0f} day{'s' * (horizon != 1)} ahead"
