"""The section on the nights: their share of the variance, and the gaps that alerted."""

import pandas as pd

from consumers.outlets.report.alerts import by_sign, largest, price_change, verdict
from consumers.outlets.report.charts import Series, bar_chart
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.markup import Html, Number, card, table
from consumers.statistics.measures.power import ratio

KIND = "overnight_jump"


def real_gaps(contents: Contents) -> pd.DataFrame:
    return contents.alerts[KIND].query("suspect != True")


def overnight(contents: Contents) -> list[Html]:
    cards = _share_of_variance(contents)
    gaps = contents.alerts.get(KIND)
    if gaps is None or gaps.empty:
        return cards
    real = real_gaps(contents)
    explanation = f"Each {contents.period[0]}, without suspect ones; downward gaps are below zero."
    cards.append(card("Overnight jumps", explanation, by_sign(contents, real.date, real.ret)))
    widest = (
        [f"{row.date:%Y-%m-%d}", row.symbol, price_change(row.ret), Number(row.z, "+.1f"),
         price_change(row.market_ret), verdict(row)]
        for row in largest(gaps).itertuples()
    )  # fmt: skip
    listing = table(["Day", "Ticker", "Gap", "z", "Market", "Severity"], widest)
    cards.append(card("Largest gaps", "From the last close to the day's first price.", listing, wide=True))
    if len(together := real[real.market_gap.eq(True)]):
        days = together.groupby("date").market_ret.agg(["first", "size"])
        rows = (
            [f"{date:%Y-%m-%d}", price_change(ret), Number(count)]
            for date, ret, count in largest(days, "first").itertuples()
        )
        listing = table(["Day", "Median gap", "Tickers that alerted"], rows)
        cards.append(card("Gaps of the whole market", f"{len(days):,} in all; the largest first.", listing))
    return cards


def _share_of_variance(contents: Contents) -> list[Html]:
    daily = contents.daily[contents.daily.overnight_ret.notna()]
    night: pd.Series = daily.overnight_ret**2
    if not night.any():
        return []
    share = ratio(contents.per_period(daily.date, night), contents.per_period(daily.date, night + daily.rv))
    explanation = (
        f"Squared overnight returns as a share of each {contents.period[0]}'s variance, nights included: "
        f"{night.sum() / (night + daily.rv).sum():.0%} in all."
    )
    chart = bar_chart(contents.period_labels, [Series("Overnight", share, "c1")], ".0%")
    return [card("Variance that came overnight", explanation, chart)]
