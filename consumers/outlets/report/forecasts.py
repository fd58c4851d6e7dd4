"""The sections on forecasts: against what came, and the models' coefficients over time."""

import math

import numpy as np
import pandas as pd

from consumers.outlets.report.charts import Band, Series, line_chart
from consumers.outlets.report.contents import Contents, without_outages
from consumers.outlets.report.markup import Html, Number, card, note, table
from model_store.evaluation.risk_scores import risk_scores
from model_store.scoring import mean_errors, variance_errors

_TERMS_A_CHART = 7
_RECENT_DAYS = 250
_ACCURACY = {"qlike": ("QLIKE", ".4f"), "bias": ("Bias", "+.1%"), "coverage": ("Inside the interval", ".1%")}
_RISK = {
    "n_returns": ("Returns", ",.0f"),
    "close_to_close_qlike": ("Return loss", ".4f"),
    "close_to_close_bias": ("Bias", "+.1%"),
    "breach_rate": ("Value at risk breached", ".2%"),
    "shortfall_ratio": ("Loss over expected shortfall", ".2f"),
}


def forecast_cards(contents: Contents) -> list[Html]:
    if contents.forecasts.empty:
        return [note("No forecasts. --forecasts FILE draws those of `jumpwatch backtest --out FILE`.")]
    cards = _scores(contents) + _risk_cards(contents)
    for (model, horizon), rows in _with_realized(contents).groupby(["model", "horizon"]):
        # Once a day has come, only the tickers that it measured are compared.
        rows = rows[rows.rv.notna() | ~rows.date.isin(rows.date[rows.rv.notna()].unique())]
        medians = contents.volatility(rows, ["rv", "variance", "lower", "upper"]).median()
        among = " among those with a forecast" * (len(contents.symbols) > 1)
        title = _title(model, horizon)
        explanation = f"Annualized volatility of {contents.whose}{among}, on the day forecast."
        cards.append(card(title, explanation, _against_realized(medians), wide=True))
        if len(medians) > 2 * _RECENT_DAYS:
            recent = _against_realized(medians.tail(_RECENT_DAYS))
            cards.append(card(title, f"The last {_RECENT_DAYS} days.", recent, wide=True))
    return cards


def _with_realized(contents: Contents) -> pd.DataFrame:
    """Adds `rv`: what came of the measure that was forecast. Any other than RV is named with the model."""
    forecasts, daily = contents.forecasts[contents.forecasts.variance > 0], contents.daily
    measures = forecasts.get("measure", pd.Series("rv", forecasts.index)).fillna("rv")
    came = forecasts[["symbol", "date"]].merge(daily, how="left").set_axis(forecasts.index)
    realized = pd.Series(np.nan, forecasts.index)
    for name in came.columns.intersection(measures.unique()):
        realized = realized.mask((measures == name) & (came[name] > 0), came[name])
    models = forecasts.model.where(measures == "rv", forecasts.model + " of " + measures)
    return forecasts.assign(rv=realized, model=models)


def _against_realized(medians: pd.DataFrame) -> Html:
    rv, variance, lower, upper = medians.to_numpy().T
    lines = [Series("Realized", rv, "muted"), Series("Forecast", variance, "c0")]
    labels = list(medians.index.strftime("%Y-%m-%d"))
    return line_chart(labels, lines, ".1%", Band("Forecast interval", lower, upper), wide=True)


def accuracy(contents: Contents) -> dict[str, dict[str, float]]:
    """By model: the scores of its next-day forecasts, and their number `n`."""
    if contents.forecasts.empty:
        return {}
    forecasts = _with_realized(contents)
    judged = forecasts[(forecasts.horizon == 1) & forecasts.rv.notna()]
    return {
        model: mean_errors(variance_errors(*part.to_numpy(float).T)) | {"n": len(part)}
        for model, part in judged[["rv", "variance", "lower", "upper"]].groupby(judged.model)
    }


def _scores(contents: Contents) -> list[Html]:
    rows = [
        [model, Number(scores["n"]), *(Number(scores[name], form) for name, (_, form) in _ACCURACY.items())]
        for model, scores in accuracy(contents).items()
    ]
    if not rows:
        return []
    headers = ["Model", "Forecasts", *(label for label, _ in _ACCURACY.values())]
    explanation = (
        "Every next-day forecast whose day was measured, the first ones included. A lower QLIKE is better. "
        "Bias is the mean of outcome over forecast, less 1."
    )
    return [card("Accuracy", explanation, table(headers, rows), wide=True)]


def _risk_cards(contents: Contents) -> list[Html]:
    """The forecasts from close to close, against the returns that came."""
    if "value_at_risk_99" not in contents.forecasts:
        return []
    returns = contents.daily[["symbol", "date", "ret_cc"]]
    judged = contents.forecasts.merge(returns).dropna(subset=["value_at_risk_99", "ret_cc"])
    if judged.empty:
        return []
    rows, charts = [], []
    for model, part in judged.groupby("model"):
        scores = risk_scores(part.set_index(["symbol", "date"]).sort_index())
        rows.append([model, *(Number(scores[name], form) for name, (_, form) in _RISK.items())])
        days = without_outages(part).groupby("date")[["ret_cc", "value_at_risk_99", "expected_shortfall_99"]]
        medians = days.median().tail(_RECENT_DAYS)
        ret, value, shortfall = medians.to_numpy().T
        lines = [
            Series("Return", ret, "muted"),
            Series("99% value at risk", -value, "c0"),
            Series("Expected shortfall", -shortfall, "c1"),
        ]
        chart = line_chart(list(medians.index.strftime("%Y-%m-%d")), lines, ".1%", wide=True)
        explanation = (
            f"Log returns of {contents.whose}, and the losses forecast, on the last {len(ret)} days."
        )
        charts.append(card(f"{model}, from close to close", explanation, chart, wide=True))
    explanation = (
        "A loss should pass the 99% value at risk on 1% of days, and on those days should equal the expected "
        "shortfall on average. A positive bias means that variance was forecast too low. Return loss is the "
        "mean of ln f + r²/f, for the variance f and the return r. Lower is better."
    )
    headers = ["Model", *(label for label, _ in _RISK.values())]
    return [card("Risk from close to close", explanation, table(headers, rows), wide=True), *charts]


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
