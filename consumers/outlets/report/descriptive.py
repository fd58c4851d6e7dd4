"""The papers' descriptive tables: the moments of each measure, and of each ticker's returns and variance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from consumers.outlets.report.contents import VARIANCES, Contents
from consumers.outlets.report.markup import Html, Number, card, table
from consumers.outlets.report.measures import MOST_TICKERS

MOMENTS = ("Mean", "Std. dev.", "Skewness", "Kurtosis", "Minimum", "Maximum")
_KURTOSIS = "A normal distribution has a kurtosis of 3."
_PERCENT_SQUARED = 1e4


def descriptive_tables(contents: Contents) -> list[Html]:
    daily = contents.daily
    daily = daily[daily.symbol.isin(contents.symbols[:MOST_TICKERS])]
    cut = f" These are the first {MOST_TICKERS:,} tickers." * (len(contents.symbols) > MOST_TICKERS)
    searchable = len(contents.symbols) > 15

    rows = moments_of_columns(contents.daily[contents.having(VARIANCES)] * _PERCENT_SQUARED, ",.3f")
    explanation = f"Over all ticker-days, in percent squared: 1 is a daily volatility of 1%. {_KURTOSIS}"
    cards = [
        card("Daily measures", explanation, table(["Measure", "Ticker-days", *MOMENTS], rows), wide=True)
    ]

    if returns := contents.having(["ret", "ret_cc"]):
        found = moments(daily[returns[0]], daily.symbol)
        span = "open to close" if returns[0] == "ret" else "close to close"
        listing = table(["Ticker", "Days", *MOMENTS], _rows(found, ".2%"), searchable=searchable)
        cards.append(card("Daily returns", f"Log returns from {span}.{cut}", listing, wide=True))

    name = contents.having(["range_bipower", "rv"])[0]
    variance = daily[name].where(daily[name] > 0)
    found = moments(np.log(variance), daily.symbol)
    volatility = contents.annualized(variance).groupby(daily.symbol).mean()
    relative_jump = contents.relative_jump.groupby(contents.daily.symbol).mean()
    lines = (
        [*row, Number(volatility[symbol], ".1%"), Number(relative_jump[symbol], ".1%")]
        for symbol, row in zip(found.index, _rows(found, ".2f"), strict=True)
    )
    headers = ["Ticker", "Days", *MOMENTS, "Mean volatility", "Relative jump"]
    explanation = (
        f"The logarithm of {name}. Volatility is its root, annualized. Relative jump is the mean of "
        f"(rv − bpv)/rv over all days, with or without a jump.{cut}"
    )
    return [
        *cards,
        card("Log variance", explanation, table(headers, lines, searchable=searchable), wide=True),
    ]


def moments(values: pd.Series, by: pd.Series) -> pd.DataFrame:
    """The count, and then MOMENTS, of each group. Skewness and kurtosis have no small-sample correction."""
    groups = values.groupby(by)
    centred = values - groups.transform("mean")
    second, third, fourth = ((centred**power).groupby(by).mean() for power in (2, 3, 4))
    second = second.where(groups.max() > groups.min())
    found = groups.mean(), groups.std(), third / second**1.5, fourth / second**2, groups.min(), groups.max()
    return pd.concat([groups.count(), *found], axis=1, keys=["count", *MOMENTS])


def moments_of_columns(frame: pd.DataFrame, pattern: str) -> Iterator[list[object]]:
    for name, values in frame.items():
        for _, *cells in _rows(moments(values, pd.Series(0, frame.index)), pattern):
            yield [name, *cells]


def _rows(found: pd.DataFrame, pattern: str) -> Iterator[list[object]]:
    patterns = ",.0f", pattern, pattern, ".2f", ",.2f", pattern, pattern
    for name, *values in found.itertuples():
        yield [name, *map(Number, values, patterns)]
