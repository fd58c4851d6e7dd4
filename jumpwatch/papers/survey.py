"""The survey of volatility measures and jump tests: how they compare on five-minute returns."""

from collections.abc import Iterator

import pandas as pd

from consumers.statistics.jumps.bns import bns_statistic
from consumers.statistics.tails import normal_tail
from jumpwatch.papers.recipe import Finding, Recipe, Sample, mean_by_day, rejected

_MEASURES = ("bpv", "tripower", "medrv", "minrv", "truncated_rv")


def findings(sample: Sample) -> Iterator[Finding]:
    daily = sample.daily[sample.daily.status == "ok"]
    for name in _MEASURES:
        if sample.needs("1 in part", name):
            means = daily[[name, "rv"]].groupby(daily.symbol).mean()
            yield Finding("1", "mean over that of rv", name, (means[name] / means.rv).median())
    if sample.needs("6", "ait_sahalia_jacod_p"):
        yield mean_by_day("6", "at 5%", "asj_days", rejected(daily.ait_sahalia_jacod_p, 0.05), daily.date)
    if sample.needs("7, 10", "bpv", "quadpower_quarticity", "n_returns"):
        # Its equation 39: the ratio form on raw, adjacent returns, with quadpower quarticity.
        columns = daily[["rv", "bpv", "quadpower_quarticity", "n_returns"]].to_numpy().T
        p_values = pd.Series(normal_tail(bns_statistic(*columns)), daily.index)
        for alpha in (0.05, 0.1):
            yield mean_by_day("7", f"at {alpha:.0%}", "bns_days", rejected(p_values, alpha), daily.date)
        jumps = rejected(p_values, 0.05) * (1 - daily.bpv / daily.rv)
        yield mean_by_day("10", "at 5%", "jump_share", jumps, daily.date)
    sample.notes += [
        "Its bipower is half the true one, by a wrong factor, so Table 1 must differ there. It also tests "
        "BNS on both tails, and we on one. Table 10 is compared with its years after 2009 alone.",
        "Its Lee-Mykland tables are no reference: their window of 10 returns alarms on most days.",
    ]


SURVEY = Recipe(
    "A survey of integrated volatility measures, jump tests and co-jump tests",
    "six US stocks and two funds, 2006 to 2013",
    {
        "preset": "textbook",
        "extra": ["tripower", "truncated_rv", "quadpower_quarticity", "ait_sahalia_jacod"],
    },
    findings,
    {
        "1": "Measures",
        "6": "Days with a jump, by Aït-Sahalia and Jacod at one minute",
        "7": "Days with a jump, by BNS",
        "10": "The jumps' share of a day's variance, by BNS",
    },
)
