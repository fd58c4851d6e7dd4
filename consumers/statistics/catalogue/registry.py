"""The registry of the measures and tests that `--extra NAME` switches on at the close."""

import difflib
from collections.abc import Sequence
from functools import partial

import numpy as np

from consumers.statistics.catalogue import across_days
from consumers.statistics.catalogue.entries import (
    AcrossDays,
    AcrossTickers,
    DayStatistics,
    DayTest,
    Entry,
    Measure,
)
from consumers.statistics.catalogue.market_day import MarketDay
from consumers.statistics.catalogue.ticker_day import Columns, TickerDay
from consumers.statistics.cojumps.scopes import as_rows
from consumers.statistics.jumps.ait_sahalia_jacod import ait_sahalia_jacod
from consumers.statistics.jumps.bns import bns_test
from consumers.statistics.jumps.jiang_oomen import jiang_oomen
from consumers.statistics.jumps.podolskij_ziggel import podolskij_ziggel
from consumers.statistics.jumps.sequential_bns import sequential_bns
from consumers.statistics.measures import noise, quarticity, ranges, threshold, variance
from model_store.daily.columns import PAIR
from stream.errors import InputError
from stream.events import Rows
from stream.support.arrays import Strings

CATALOGUE: dict[str, Entry] = {
    "skip_bipower": Measure(lambda day: variance.bipower_variation(day.returns, skip=1)),
    "average_bipower": Measure(lambda day: variance.average_bipower(day.returns)),
    "tripower": Measure(lambda day: variance.tripower_variation(day.returns)),
    "truncated_rv": Measure(lambda day: threshold.truncated_rv(day.returns, pattern=day.pattern)),
    "threshold_bipower": Measure(lambda day: threshold.threshold_bipower(day.returns, pattern=day.pattern)),
    "subsampled_rv": Measure(lambda day: noise.subsampled_rv(day.minute_returns, day.session.interval)),
    "subsampled_rs_pos": Measure(lambda day: day.subsampled_semivariances.rs_pos),
    "subsampled_rs_neg": Measure(lambda day: day.subsampled_semivariances.rs_neg),
    "subsampled_bipower": Measure(
        lambda day: noise.subsampled_bipower(day.minute_returns, day.session.interval)
    ),
    "two_scale_rv": Measure(lambda day: noise.two_scale_rv(day.minute_returns)),
    "multi_scale_rv": Measure(lambda day: noise.multi_scale_rv(day.minute_returns)),
    "realized_kernel": Measure(lambda day: noise.realized_kernel(day.minute_returns)),
    "subsampled_kernel": Measure(lambda day: noise.subsampled_kernel(day.minute_returns)),
    "modulated_bipower": Measure(lambda day: noise.modulated_bipower(day.minute_returns)),
    "realized_range": Measure(lambda day: ranges.realized_range(*day.ranges), needs_range=True),
    "range_bipower": Measure(lambda day: ranges.range_bipower(*day.ranges), needs_range=True),
    "quadpower_quarticity": Measure(
        lambda day: quarticity.quadpower_quarticity(day.returns), is_quarticity=True
    ),
    "min_rq": Measure(lambda day: quarticity.min_rq(day.returns), is_quarticity=True),
    "med_rq": Measure(lambda day: quarticity.med_rq(day.returns), is_quarticity=True),
    "bns_linear": DayTest(partial(bns_test, form="linear")),
    "bns_log": DayTest(partial(bns_test, form="log")),
    "bns_ratio": DayTest(partial(bns_test, form="ratio")),
    "bns_linear_quadpower": DayTest(partial(bns_test, form="linear", quarticity="quadpower")),
    "bns_log_quadpower": DayTest(partial(bns_test, form="log", quarticity="quadpower")),
    "bns_ratio_quadpower": DayTest(partial(bns_test, form="ratio", quarticity="quadpower")),
    "jiang_oomen": DayTest(jiang_oomen),
    "jiang_oomen_difference": DayTest(partial(jiang_oomen, form="difference")),
    "jiang_oomen_log": DayTest(partial(jiang_oomen, form="log")),
    "podolskij_ziggel": DayTest(podolskij_ziggel),
    "ait_sahalia_jacod": DayTest(ait_sahalia_jacod, on_minutes=True),  # little power on 78 returns
    "sequential_bns": DayStatistics(lambda r, alpha: {"jumps": sequential_bns(r, alpha).count}),
    "tricity": AcrossDays(across_days.tricity_sample, across_days.tricity_columns),
    "wsd": AcrossDays(across_days.wsd_sample, across_days.wsd_columns, np.float16),
    "realized_covariance": AcrossTickers(MarketDay.realized_covariance),
    "realized_correlation": AcrossTickers(MarketDay.realized_correlation),
    "jacod_todorov": AcrossTickers(MarketDay.jacod_todorov),
    "mancini_gobbi": AcrossTickers(MarketDay.mancini_gobbi),
    "gst": AcrossTickers(MarketDay.gst),
    "caporin_kolokolov_reno": AcrossTickers(MarketDay.caporin_kolokolov_reno),
}


def check_extras(names: Sequence[str]) -> None:
    for name in names:
        if name != "all" and name not in CATALOGUE and not partners([name]):
            near = difflib.get_close_matches(str(name).lower().replace("-", "_"), CATALOGUE, n=1, cutoff=0.5)
            hint = f" Did you mean {near[0]}?" if near else ""
            choices = ", ".join(["all", *CATALOGUE, f"{PAIR}TICKER"])
            raise InputError(f"Unknown --extra {name!r}.{hint} Choose from: {choices}.")


def partners(names: Sequence[str]) -> list[str]:
    """The tickers that `correlation:TICKER` names among these."""
    return [name.removeprefix(PAIR) for name in names if name.startswith(PAIR) and name != PAIR]


def absent_partners(names: Sequence[str], symbols: Strings) -> list[str]:
    """A warning for each of `partners` that had no bar in a day: it may be mistyped."""
    absent = (ticker for ticker in partners(names) if ticker not in symbols)
    return [f"--extra {PAIR}{ticker} is null on days when {ticker} has no bar." for ticker in absent]


def needs_range(names: Sequence[str]) -> bool:
    """Whether a measure among these uses highs and lows."""
    return any(isinstance(entry, Measure) and entry.needs_range for _, entry in _chosen(names))


def ticker_extras(names: Sequence[str], day: TickerDay) -> Columns:
    """Further columns of `daily`. A row's values do not depend on the other rows."""
    columns: Columns = {}
    for name, entry in _chosen(names):
        if not isinstance(entry, AcrossTickers):
            columns |= entry.columns(name, day)
    return columns


def kept_across_days(names: Sequence[str]) -> dict[str, AcrossDays]:
    return {name: entry for name, entry in _chosen(names) if isinstance(entry, AcrossDays)}


def market_extras(names: Sequence[str], day: MarketDay) -> tuple[Columns, list[Rows]]:
    """Further columns of `daily` for the tickers that are not thin, and further co-jumps."""
    columns: Columns = {}
    for _, entry in _chosen(names):
        if isinstance(entry, AcrossTickers):
            columns |= entry.compute(day)
    return columns, as_rows(day.session, day.found)


def _chosen(names: Sequence[str]) -> list[tuple[str, Entry]]:
    chosen = [(name, entry) for name, entry in CATALOGUE.items() if name in names or "all" in names]
    return chosen + [(PAIR + ticker, _pair(ticker)) for ticker in partners(names)]


def _pair(ticker: str) -> AcrossTickers:
    return AcrossTickers(lambda day: {PAIR + ticker: day.correlation_with(ticker)})
