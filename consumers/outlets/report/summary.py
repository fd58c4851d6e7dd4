"""The first screen: the totals, and what stood out. Each line leads to its section."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from consumers.outlets.alerts.events import MOVE
from consumers.outlets.report.alerts import by_breadth, distinct_cojumps, largest, local_time
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.early import early_moves
from consumers.outlets.report.forecasts import accuracy
from consumers.outlets.report.markup import Html, shown, tag
from consumers.outlets.report.measures import jump_shares
from consumers.outlets.report.moves import largest_moves, lines_of
from consumers.outlets.report.overnight import real_gaps

Finding = tuple[str, str, str]  # its name, the anchor of its section, and what is so


def summary(contents: Contents) -> Html:
    lines = (
        tag("div", tag("dt", tag("a", name, href=f"#{anchor}")), tag("dd", text))
        for findings in (_of_measures, _of_alerts, _of_forecasts)
        for name, anchor, text in findings(contents)
    )
    return tag("section", _totals(contents), tag("dl", *lines, class_="findings"), id="summary")


def _of_measures(contents: Contents) -> Iterator[Finding]:
    volatility = contents.volatility(contents.daily, ["rv"]).rv.median().dropna()
    if len(volatility):
        yield (
            "Volatility",
            "measures",
            f"{volatility.median():.1%} a year on a typical day, for {contents.whose}. The most was "
            f"{volatility.max():.1%}, on {volatility.idxmax():%Y-%m-%d}.",
        )
    shares = jump_shares(contents, lambda frame: frame.symbol).jump_variation
    if len(shares) > 1 and len(most := shares[shares > 0].head(3)):
        named = ", ".join(f"{symbol} {share:.1%}" for symbol, share in most.items())
        yield "Most given to jumps", "jump-shares", f"{named} of their variance."


def _of_alerts(contents: Contents) -> Iterator[Finding]:
    if not contents.alerts:
        return
    for time, title, _ in lines_of(contents, MOVE, largest_moves(contents).head(1)):
        yield "Largest move", "moves", f"{title}, at {time}."
    jumps, gaps = contents.alerts["jump"].query("suspect != True"), real_gaps(contents)
    for row in largest(jumps).head(1).itertuples():
        when = local_time(contents, row.interval_end)
        yield "Largest jump", "alerts", f"{row.symbol} {_change(row.ret)} in the interval to {when}."
    for row in by_breadth(distinct_cojumps(contents.alerts["cojump"])).head(1).itertuples():
        tickers = f"{row.named} tickers" + ("" if row.scope == "market" else f" of {row.scope}")
        when = local_time(contents, row.interval_end)
        yield "Largest co-jump", "co-jumps", f"{tickers}, {_change(row.ret)} in the interval to {when}."
    for row in largest(gaps).head(1).itertuples():
        yield (
            "Largest gap",
            "overnight",
            f"{row.symbol} {_change(row.ret)} at the open of {row.date:%Y-%m-%d}.",
        )


def _of_forecasts(contents: Contents) -> Iterator[Finding]:
    scores = accuracy(contents)
    if scores:
        model = "auto" if "auto" in scores else next(iter(scores))
        found = scores[model]
        yield (
            "Forecasts",
            "forecasts",
            f"Of {found['n']:,.0f} next-day forecasts by {model}, {shown(found['coverage'], '.1%')} had the "
            f"outcome inside their interval. Their bias was {shown(found['bias'], '+.1%')}.",
        )


def _change(ret: float) -> str:
    return shown(np.expm1(ret), "+.2%")


def _totals(contents: Contents) -> Html:
    overall = jump_shares(contents, lambda frame: pd.Series(0, frame.index)).iloc[0]
    thin = f"{contents.n_thin:,} thin ones left out" if contents.n_thin else "none thin"
    if contents.n_thin == contents.n_ticker_days:
        thin = "all thin, so none was tested"
    tiles = [
        ("Tickers", len(contents.symbols), ",", f"{len(contents.dates):,} days"),
        ("Ticker-days", overall.days, ",.0f", thin),
        ("Jump days", overall.jump_days, ".1%", "of ticker-days, by the daily jump test (BNS)"),
        ("Jump variation", overall.jump_variation, ".1%", "of realized variance"),
    ]
    if alerts := contents.alerts:
        rate = len(alerts["jump"]) / contents.n_ticker_days
        tiles.append(("Alerts", len(alerts["jump"]), ",", f"{rate:.2f} a ticker-day"))
        others = {"Early alerts": early_moves(contents), "Overnight jumps": real_gaps(contents)}
        for name, dates in ((name, rows.date) for name, rows in others.items() if len(rows)):
            rate = contents.rate(dates, dates.min() if name == "Early alerts" else contents.dates[0])
            tiles.append((name, len(dates), ",", f"{shown(rate, '.3f')} a ticker-day"))
        signs = distinct_cojumps(alerts["cojump"]).direction
        tiles.append(("Co-jumps", len(signs), ",", f"{(signs > 0).sum():,} up, {(signs < 0).sum():,} down"))
    shown_tiles = (
        tag("div", tag("dt", name), tag("dd", shown(value, pattern)), tag("dd", detail, class_="note"))
        for name, value, pattern, detail in tiles
        if np.isfinite(value)
    )
    return tag("dl", *shown_tiles, class_="totals")
