"""Replay against only reading the file, and a single pair against the wide panel."""

import sys

import pyarrow.parquet as pq

from tests.benchmarks.measuring import CACHE, Row, cost, medians, replaying, simulated
from tests.support import JUMPWATCH, ROOT

REWRITE = "import pandas, sys; pandas.read_parquet(sys.argv[1]).astype({'symbol': str}).sort_values('symbol', kind='stable').to_parquet(sys.argv[2], index=False)"  # noqa: E501


def reading(path):
    return [sys.executable, "-c", "import pandas, sys; pandas.read_parquet(sys.argv[1])", path]


def run():
    wide, by_symbol = simulated(2000, 15), CACHE / "by-symbol.parquet"
    if not by_symbol.exists():
        cost(sys.executable, "-c", REWRITE, wide, by_symbol)
    pair = ROOT.parent / "shared/data/bars/eurusd_2016_2020.parquet"
    pair, name = (pair, "EURUSD") if pair.exists() else (simulated(1, 1300, "FX"), "a simulated pair")
    commands = [replaying(wide), reading(wide), replaying(by_symbol), reading(by_symbol)]
    *costs, single, usage = medians(
        *commands, replaying(pair, "--calendar", "FX"), [*JUMPWATCH, "--help"], repeats=7
    )
    for order, ours, pandas in (("in time order", *costs[:2]), ("sorted by symbol", *costs[2:])):
        yield Row(
            f"`replay` of 2,000 tickers × 15 days, {order}",
            f"{ours.seconds:.2f} s",
            f"`pandas.read_parquet`: {pandas.seconds:.2f} s",
            f"{ours.seconds / pandas.seconds:.2f}",
            "at most 2.5",
        )
    rate = pq.read_metadata(pair).num_rows / single.seconds
    wide_rate = pq.read_metadata(wide).num_rows / costs[0].seconds
    yield Row(
        f"`replay` of {name} over five years",
        f"{single.seconds:.2f} s, {rate / 1e6:.2f}M bars/s",
        f"the wide panel: {wide_rate / 1e6:.2f}M bars/s",
        f"{rate / wide_rate:.2f}",
        "at least 0.2",
    )
    yield Row("`--help`", f"{usage.seconds:.2f} s")
