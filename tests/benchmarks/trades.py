"""Replay of 2.8M trades against only reading the file."""

import numpy as np
import pandas as pd

from tests.benchmarks.measuring import CACHE, Row, medians, replaying
from tests.benchmarks.replay import reading
from tests.support import ROOT

COUNT = 2_800_000


def simulated_trades():
    """Four tickers over five days, sorted by symbol as the real file is."""
    path = CACHE / "trades.parquet"
    if not path.exists():
        rng, shape = np.random.default_rng(1), (4, COUNT // 4)
        day, millis = np.divmod(np.sort(rng.integers(0, 5 * 23_400_000, shape)).ravel(), 23_400_000)
        frame = {
            "symbol": np.repeat(list("ABCD"), shape[1]),
            "timestamp": pd.Timestamp("2025-02-10 14:30Z") + pd.to_timedelta(day * 86_400_000 + millis, "ms"),
            "price": (100 * np.exp(rng.normal(0, 3e-5, shape).cumsum(axis=1))).round(2).ravel(),
            "size": 100 * rng.integers(1, 10, COUNT),
            "exchange": rng.choice(list("DNPQZ"), COUNT),
            "condition": rng.choice(["1", "20000020"], COUNT),
        }
        CACHE.mkdir(exist_ok=True)
        pd.DataFrame(frame).to_parquet(path)
    return path


def run():
    real = ROOT.parent / "shared/data/trades/trades_us_2013.parquet"
    path, kind = (real, "real") if real.exists() else (simulated_trades(), "simulated")
    ours, pandas = medians(replaying(path), reading(path), repeats=7)
    yield Row(
        f"`replay` of 2.8M {kind} trades",
        f"{ours.seconds:.2f} s",
        f"`pandas.read_parquet`: {pandas.seconds:.2f} s",
        f"{ours.seconds / pandas.seconds:.2f}",
        "at most 3",
    )
