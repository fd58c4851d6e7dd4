"""Seeded trades, and their bars as pandas builds them."""

import numpy as np
import pandas as pd

OPEN = pd.Timestamp("2025-02-14 14:30", tz="UTC")


def some_trades(count=3000, minutes=12, symbols=("A", "B", "C"), seed=1):
    """In time order, each at a microsecond of its own."""
    rng = np.random.default_rng(seed)
    micros = np.sort(rng.choice(minutes * 60 * 10**6, count, replace=False))
    return pd.DataFrame(
        {
            "symbol": rng.choice(symbols, count),
            "timestamp": OPEN + pd.to_timedelta(micros, "us"),
            "price": (100 * np.exp(rng.normal(0, 1e-4, count).cumsum())).round(2),
            "size": rng.integers(1, 500, count),
        }
    )


def expected_bars(trades):
    """In the form of `rows_of`, by time and then symbol."""
    trades = trades.sort_values("timestamp", kind="stable")
    groups = trades.groupby([trades.timestamp.dt.strftime("%Y-%m-%dT%H:%M"), "symbol"])
    bars = groups.price.ohlc().assign(volume=groups["size"].sum())
    return [(symbol, time, *values) for (time, symbol), *values in bars.itertuples()]
