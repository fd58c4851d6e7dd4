"""The sections on daily measures: over time, and by sector and ticker."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from consumers.outlets.report.charts import Band, Series, bar_chart, line_chart, sparkline
from consumers.outlets.report.contents import Contents, without_outages
from consumers.outlets.report.markup import Html, Number, card, table
from consumers.statistics.measures.power import ratio

MOST_TICKERS = 2_000
_FEWEST_FOR_BAND = 10
_NO_SECTOR = "No sector"


def over_time(contents: Contents) -> list[Html]:
    daily, (period, _), labels = without_outages(contents.daily), contents.period, contents.period_labels
    by_date = contents.volatility(contents.daily, ["rv", "bpv"])
    medians = by_date.median().reindex(contents.dates)
    named = (("Realized variance", "rv", "c0"), ("Bipower, without jumps", "bpv", "c1"))
    lines = [
        Series(name, medians[c].to_numpy(), colour) for name, c, colour in named if medians[c].notna().any()
    ]
    band = None
    if len(contents.symbols) >= _FEWEST_FOR_BAND:
        lower, upper = (by_date.rv.quantile(q).reindex(contents.dates).to_numpy() for q in (0.1, 0.9))
        band = Band("10% to 90% of tickers", lower, upper)
    explanation = f"Open to close, annualized, for {contents.whose}. Half days are scaled to a full day."
    cards = [
        card("Volatility", explanation, line_chart(contents.labels, lines, ".1%", band, wide=True), wide=True)
    ]

    def share_of_variance(values: pd.Series) -> np.ndarray:
        total = contents.per_period(daily.date, daily.rv.where(values.notna()))
        return ratio(contents.per_period(daily.date, values), total)

    if daily.jump_variation.notna().any():
        bars = [Series("Jump variation", share_of_variance(daily.jump_variation), "c1")]
        explanation = f"Its share of each {period}'s variance. {_jump_variation_is(contents)}"
        cards.append(card("Jump variation", explanation, bar_chart(labels, bars, ".1%")))
    if daily.signed_jump.notna().any():
        signed = share_of_variance(daily.signed_jump)
        bars = [Series("Upside", signed.clip(min=0), "up"), Series("Downside", signed.clip(max=0), "down")]
        explanation = f"Upside less downside semivariance, as a share of each {period}'s variance."
        cards.append(card("Signed jump variation", explanation, bar_chart(labels, bars, ".1%")))
    return cards


def by_sector_and_ticker(contents: Contents) -> list[Html]:
    daily, cards = contents.daily, []
    if contents.sectors.keys() & set(contents.symbols):
        shares = jump_shares(contents, lambda frame: frame.symbol.map(contents.sectors).fillna(_NO_SECTOR))
        cells = zip(shares.index, shares.tickers, _share_cells(shares), strict=True)
        rows = ([name, Number(tickers), *numbers] for name, tickers, numbers in cells)
        explanation = f"Jump days are those that the daily jump test flags. {_jump_variation_is(contents)}"
        cards.append(card("By sector", explanation, table(["Sector", "Tickers", *_HEADERS], rows), wide=True))

    everyone = jump_shares(contents, lambda frame: frame.symbol)
    shares = everyone.head(MOST_TICKERS)
    listed = daily[daily.symbol.isin(shares.index)]
    volatility = listed.assign(vol=listed.rv**0.5).pivot(index="symbol", columns="date", values="vol")
    with_sector = ["Sector"] if cards else []
    rows = (
        [symbol, *(contents.sectors.get(symbol, "") for _ in with_sector), sparkline(line), *numbers]
        for symbol, line, numbers in zip(
            shares.index, volatility.loc[shares.index].to_numpy(), _share_cells(shares), strict=True
        )
    )
    explanation = "Largest share of jump variation first. A heading sorts its column."
    if len(shares) < len(everyone):
        explanation += f" These are {len(shares):,} of {len(everyone):,}; --symbol reports on any other."
    headers = ["Ticker", *with_sector, "Volatility over time", *_HEADERS]
    return [
        *cards,
        card("By ticker", explanation, table(headers, rows, searchable=len(shares) > 15), wide=True),
    ]


def jump_shares(contents: Contents, group_of: Callable[[pd.DataFrame], pd.Series]) -> pd.DataFrame:
    """Per group of ticker-days, the columns of `_HEADERS`; the largest share of jump variation first."""
    daily = contents.daily
    groups = daily.assign(split_rv=daily.rv.where(daily.jump_variation.notna())).groupby(group_of(daily))
    shares = pd.DataFrame({"tickers": groups.symbol.nunique(), "days": groups.size()})
    shares["volatility"] = contents.annualized(groups.rv.sum() / groups.day_share.sum())
    shares["jump_days"] = groups.bns_jump.mean()
    shares["jump_variation"] = ratio(groups.jump_variation.sum(), groups.split_rv.sum())
    jumps = contents.alerts.get("jump")
    shares["alerts"] = (
        np.nan if jumps is None else group_of(jumps).value_counts().reindex(shares.index).fillna(0)
    )
    return shares.sort_values("jump_variation", ascending=False, kind="stable")


_HEADERS = ("Days", "Volatility", "Jump days", "Jump variation", "Alerts")


def _share_cells(shares: pd.DataFrame) -> list[list[Number]]:
    most = shares.max()
    return [
        [
            Number(row.days),
            Number(row.volatility, ".1%"),
            Number(row.jump_days, ".1%", most.jump_days),
            Number(row.jump_variation, ".1%", most.jump_variation),
            Number(row.alerts),
        ]
        for row in shares.itertuples()
    ]


def _jump_variation_is(contents: Contents) -> str:
    if contents.is_tested:
        return "Jump variation is RV above skip-one bipower, on jump days."
    return "Jump variation is RV above bipower on every day, since none was tested."
