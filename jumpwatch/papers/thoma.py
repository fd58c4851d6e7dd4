"""Thoma (2016): pooled log-HAR with jumps, their signs, and co-jumps."""

from collections.abc import Iterator

from jumpwatch.library.forecasting import fit
from jumpwatch.papers.recipe import Finding, Recipe, Sample, coefficients, mean_by_day, rejected
from model_store.daily.derived import split

_ALPHA, _LAGS = 0.05, 44  # sections 5.4 and 6.1
# Each table's model, and what it needs besides rv.
_MODELS = {
    "6.1": ("log-har", ()),
    "6.2": ("log-har-j", ("skip_bipower", "bns_p")),
    "6.3": ("log-har-jump", ("skip_bipower", "bns_p")),
    "6.4": ("log-har-rs", ("rs_neg",)),
    "6.5": ("log-har-sj", ("skip_bipower", "rs_neg")),
    "6.6": ("log-har-sj-split", ("skip_bipower", "rs_neg")),
    "6.7": ("log-har-cojump-sector", ("skip_bipower", "cojump_sector")),
    "6.8": ("log-har-jump-cojump-sector", ("skip_bipower", "bns_p", "cojump_sector")),
    "6.9": ("log-har-cojump", ("skip_bipower", "cojump_market")),
    "6.10": ("log-har-cojump-signed", ("skip_bipower", "cojump_market")),
}


def findings(sample: Sample) -> Iterator[Finding]:
    daily = sample.daily
    if sample.has("skip_bipower"):  # his only bipower (2.28). The adjacent one flips Tables 6.2 and 6.3
        daily = daily.assign(bpv=daily.skip_bipower)
    if sample.needs("5.3", "skip_bipower", "bns_p"):
        jumped = rejected(daily.bns_p, _ALPHA)
        parts = split(daily.rv.to_numpy(), daily.bpv.to_numpy(), jumped.to_numpy())
        # The models take log(1 + J) in percent squared, and he takes it in decimals.
        daily = daily.assign(jump_day=jumped, jump_variation=parts["jump_variation"] * 1e-4)
        yield mean_by_day("5.3", "", "relative_jump", (1 - daily.bpv / daily.rv) + 0 * jumped, daily.date)
        yield mean_by_day("5.3", "", "jump_days", jumped, daily.date)
    for table, (model, columns) in _MODELS.items():
        if sample.needs(table, *columns):
            (estimate,) = fit(daily, model, panel="market", lags=_LAGS)
            yield from coefficients(table, "", estimate)
    sample.notes.append(
        "Our errors allow for shocks common to all tickers and his do not, so our t is smaller."
    )
    if sample.has("cojump_sector"):
        sample.notes.append(
            "Tables 6.7 and 6.8 pool all sectors, beside the range of his seven. In a sector of six or more, "
            "our co-jumps come from the daily co-jump test, and his from any two tickers."
        )


THOMA = Recipe(
    "Thoma (2016), Understanding co-jumps in financial markets",
    "29 US stocks, 2004 to 2015",
    {"preset": "textbook", "alpha": _ALPHA, "cojump_alpha": 1e-4, "extra": ["skip_bipower"]},
    findings,
    {
        "5.3": "Jumps, at 5%",
        "6.1": "Pooled log-HAR",
        "6.2": "The size of a jump",
        "6.3": "A dummy for a jump",
        "6.4": "Semivariances",
        "6.5": "Signed jumps",
        "6.6": "Upward and downward jumps",
        "6.7": "Co-jumps in a sector",
        "6.8": "Jumps, and co-jumps in a sector",
        "6.9": "Co-jumps of the market, at 0.01%",
        "6.10": "Upward and downward co-jumps, at 0.01%",
    },
)
