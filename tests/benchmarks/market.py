"""A simulated market with two years of history, and a store that has read that history."""

import datetime as dt
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from stream.bars import BarBatch
from stream.calendars.calendar import Calendar
from tests.benchmarks.measuring import CACHE, cost
from tests.support import JUMPWATCH

FIRST_DAY, HISTORY_DAYS = dt.date(2023, 1, 3), 504


@dataclass(frozen=True)
class Market:
    tickers: int
    calendar: str = "XNYS"
    settings: tuple[str, ...] = ()

    @property
    def flags(self):
        return ["--calendar", self.calendar, *self.settings]

    @cached_property
    def symbols(self):
        return [f"T{i:05}" for i in range(self.tickers)]

    @property
    def history(self):
        return CACHE / f"history-{self._name}.parquet"

    @property
    def _name(self):
        return "-".join([str(self.tickers), *self.flags]).replace("/", "").replace("--", "")

    def sessions(self):
        """Those after the history."""
        return islice(Calendar(self.calendar).sessions(FIRST_DAY), HISTORY_DAYS, None)

    def minutes(self, session, rng, price, offsets):
        """Every ticker's bar for these minutes of the session, one batch each. `price` moves with them."""
        n = self.tickers
        for offset in offsets:
            before = price.copy()
            price *= np.exp(6e-4 * (rng.standard_normal(n) + 0.6 * rng.standard_normal()))
            code, minute = np.arange(n, dtype=np.int32), np.full(n, session.open + offset)
            yield BarBatch(self.symbols, code, minute, price.round(4), before.round(4))

    def warm_store(self):
        """It has the history and no bars yet."""
        store = CACHE / f"store-{self._name}"
        if not (store / "checkpoint.bin").exists():
            CACHE.mkdir(exist_ok=True)
            cost(sys.executable, "-m", __name__, self.tickers, self.calendar, self.history)
            command = [*JUMPWATCH, "run", "-", "--store", store, "--port", "0", "--history", self.history]
            subprocess.run([*command, *self.flags], input=b"", capture_output=True, check=True)
        return store


def write_history(market, path):
    import pandas as pd

    rng = np.random.default_rng(0)
    dates = [s.date for s in islice(Calendar(market.calendar).sessions(FIRST_DAY), HISTORY_DAYS)]
    noise = pd.DataFrame(rng.standard_normal((HISTORY_DAYS, market.tickers)))
    level = noise.ewm(halflife=10).mean().to_numpy()
    rv = 2e-4 * np.exp(2 * level + 0.3 * rng.standard_normal(level.shape)).ravel()
    columns = {
        "symbol": pd.Categorical.from_codes(np.tile(np.arange(market.tickers), HISTORY_DAYS), market.symbols),
        "date": np.repeat(np.array(dates, "datetime64[D]"), market.tickers),
        "rv": rv,
        "bpv": rv * rng.uniform(0.8, 1.05, rv.size),
        "rs_neg": rv * rng.uniform(0.3, 0.7, rv.size),
        "ret": np.sqrt(rv) * rng.standard_normal(rv.size),
    }
    pd.DataFrame(columns).to_parquet(path)


WIDE = Market(10_000)

if __name__ == "__main__":
    write_history(Market(int(sys.argv[1]), sys.argv[2]), sys.argv[3])
