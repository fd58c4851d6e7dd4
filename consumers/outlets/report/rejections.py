"""The section on the tests: how often each rejects, and how often they agree."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from consumers.outlets.report.contents import COJUMP_TESTS, JUMP_TESTS, TRICITY, Contents
from consumers.outlets.report.descriptive import MOMENTS, moments_of_columns
from consumers.outlets.report.markup import Html, Number, card, percent, table
from consumers.outlets.report.measures import MOST_TICKERS
from consumers.statistics.jumps.corradi_silvapulle_swanson import FEWEST_DAYS, css_of_last_third

_LEVELS = (0.1, 0.05, 0.01, 0.001)
_ALERTS = "lee_mykland"


def rejection_tables(contents: Contents) -> list[Html]:
    p_values, daily = _jump_p_values(contents), contents.daily
    cards = _jump_cards(contents, p_values) if len(p_values.columns) else []
    if names := contents.having(COJUMP_TESTS):
        explanation = (
            "jt is Jacod-Todorov and mg is Mancini-Gobbi, each ticker against the mean of the others; "
            "jt tests only days on which both jumped. ckr is Caporin-Kolokolov-Renò, for the ticker's market "
            "or sector."
        )
        rows = ([name.removesuffix("_p"), *_shares(daily[name], 1)] for name in names)
        listing = table(["Test", "Ticker-days", *_level_names()], rows)
        cards.append(card("How often each co-jump test rejects", explanation, listing, wide=True))
    return cards + _long_span(contents)


def _jump_p_values(contents: Contents) -> pd.DataFrame:
    """A column for each test. Of Lee-Mykland a store has only the alerts, so any other day gets 1."""
    daily = contents.daily
    columns = contents.having(f"{name}_p" for name in JUMP_TESTS)
    p_values = daily[columns].rename(columns=lambda name: name.removesuffix("_p"))
    if "bns" in p_values and (jumps := contents.alerts.get("jump")) is not None:
        least = jumps.groupby(["symbol", "date"]).p_value.min()
        found = least.reindex(pd.MultiIndex.from_frame(daily[["symbol", "date"]]), fill_value=1.0)
        p_values.insert(0, _ALERTS, np.where(p_values.bns.notna(), found, np.nan))
    return p_values


def _jump_cards(contents: Contents, p_values: pd.DataFrame) -> list[Html]:
    daily, level = contents.daily, percent(contents.alpha)
    rejected = (p_values < contents.alpha).astype(float).where(p_values.notna())
    relative_jump = contents.relative_jump.clip(lower=0)
    rows = (
        [name, *_shares(p_values[name], contents.alpha if name == _ALERTS else 1),
         Number((rejected[name] * relative_jump).mean(), ".1%")]
        for name in map(str, p_values)
    )  # fmt: skip
    explanation = (
        "The share of tested ticker-days with a p-value below each level. bns is the daily test of "
        "Barndorff-Nielsen and Shephard, and --extra adds others. Jump share is the mean of (rv − bpv)/rv, "
        f"taken as 0 where negative or not rejected at {level}."
    )
    if _ALERTS in p_values:
        explanation += f" {_ALERTS} counts days with an alert, so it is known only up to {level}."
    listing = table(["Test", "Ticker-days", *_level_names(), "Jump share"], rows)
    cards = [card("How often each jump test rejects", explanation, listing, wide=True)]

    numbered = [f"{number}. {name}" for number, name in enumerate(p_values, 1)]
    headers = numbered if len(numbered) <= 4 else [str(number + 1) for number in range(len(numbered))]
    if len(numbered) > 1:
        explanation = (
            f"Of the days on which the row's test rejects at {level}, the share on which the column's does."
        )
        listing = table(["Test", "Rejections", *headers], _agreement(rejected, numbered))
        cards.append(card("How often the tests agree", explanation, listing, wide=True))
    if len(contents.symbols) > 1:
        shares = rejected.groupby(daily.symbol).mean().head(MOST_TICKERS)
        lines = ([symbol, *(Number(share, ".1%") for share in row)] for symbol, *row in shares.itertuples())
        listing = table(["Ticker", *headers], lines, searchable=len(shares) > 15)
        explanation = f"The share of its days on which each test rejects at {level}."
        explanation += " The tests are numbered as above." * (headers != numbered)
        cards.append(card("Rejections of each ticker", explanation, listing, wide=True))
    if names := contents.having(f"{name}_z" for name in JUMP_TESTS):
        listing = table(["Statistic", "Ticker-days", *MOMENTS], moments_of_columns(daily[names], ",.2f"))
        explanation = "Without jumps, and with many returns a day, each would be standard normal."
        cards.append(card("Test statistics", explanation, listing, wide=True))
    return cards


def _agreement(rejected: pd.DataFrame, names: list[str]) -> Iterator[list[object]]:
    for name, column in zip(names, rejected, strict=True):
        days = rejected[rejected[column] == 1]
        yield [name, Number(len(days)), *(Number(share, ".0%") for share in days.mean())]


def _long_span(contents: Contents) -> list[Html]:
    if len(contents.having(TRICITY)) < len(TRICITY):
        return []
    sums = [contents.daily.pivot(index="symbol", columns="date", values=name) for name in TRICITY]
    result = css_of_last_third(*(part.to_numpy() for part in sums))
    found = pd.DataFrame({"days": sums[0].count(axis=1), "z": result.z, "p": result.p_value})
    rows = (
        [symbol, Number(days), Number(z, "+.2f"), Number(p_value, ".4f")]
        for symbol, days, z, p_value in found.sort_values("p", kind="stable").head(MOST_TICKERS).itertuples()
    )
    explanation = (
        "The long-span test of Corradi, Silvapulle and Swanson. A small p-value says that the price jumped "
        f"in the last third of its days; the others correct for skew. It needs {FEWEST_DAYS} days, and "
        "months to have power."
    )
    listing = table(["Ticker", "Days", "z", "p-value"], rows, searchable=len(found) > 15)
    return [card("Does the price jump at all?", explanation, listing, wide=True)]


def _shares(p_values: pd.Series, known_up_to: float) -> list[Number]:
    tested = p_values.dropna()
    shares = ((tested < level).mean() if level <= known_up_to else np.nan for level in _LEVELS)
    return [Number(len(tested)), *(Number(share, ".2%") for share in shares)]


def _level_names() -> list[str]:
    return [f"At {percent(level)}" for level in _LEVELS]
