"""Shards give what one process gives, to the last bit, however the tickers are dealt."""

import random
import zlib

import numpy as np
import pytest

from model_store.forecasting.coordinator import Coordinator
from model_store.forecasting.exchange import Exchange, coordinator_part, shard_part
from model_store.forecasting.forecaster import Forecaster
from model_store.forecasting.shards.jobs import CHANGES, Job, Result
from model_store.forecasting.warm_start import warm_start
from model_store.settings import ForecastSettings
from stream.calendars.calendar import Calendar
from stream.support.codec import pack, unpack
from tests.model_store.measures import simulated, steps

SECTORS = {f"T{i:02}": "AB"[i % 2] for i in range(7)}


class Spread:
    """Stands in for a forecaster. All that passes between its parts is packed, as on Kafka."""

    def __init__(self, whole, count):
        self.days_ahead, self._count, self._rng = whole.days_ahead, count, random.Random(count)
        self._coordinator = Coordinator(whole.settings, SECTORS)
        self._coordinator.restore(unpack(pack(coordinator_part(whole.state())), dict))
        self._shards = [Coordinator(whole.settings, SECTORS).shard for _ in range(count)]
        for number, shard in enumerate(self._shards):
            shard.history.restore(unpack(pack(shard_part(whole.state(), self.homes, number)), dict))

    def homes(self, symbols):
        return np.array([zlib.crc32(symbol.encode()) % self._count for symbol in symbols], int)

    def close_day(self, day):
        exchange = Exchange(self._coordinator, day, self.homes, self._count)
        while jobs := list(exchange.jobs().items()):
            for number, own in self._rng.sample(jobs, len(jobs)):
                for job in own:
                    with np.errstate(all="ignore"):
                        result = self._shards[number].do(unpack(pack(job), Job))
                    if job.name not in CHANGES:
                        exchange.receive(number, unpack(pack(result), Result))
        return exchange.step


def ragged():
    """Tickers that come late, leave for good, skip days and begin thin."""
    frame = simulated(7, 130)
    day = frame.index // 7
    frame.loc[(frame.symbol == "T03") & (day < 70), "status"] = "thin"
    absent = {"T00": day < 85, "T01": day > 55, "T02": day % 7 == 3, "T03": day < 64}
    return frame[~sum((frame.symbol == symbol) & days for symbol, days in absent.items()).astype(bool)]


@pytest.mark.parametrize(
    ("shards", "settings"),
    [
        (3, {"models": ("auto", "har"), "horizons": (1, 5)}),
        (9, {"models": ("har",), "panel": "sector", "weighting": "wls"}),
        (2, {"models": ("log-har",), "panel": "market", "weighting": "equal-days"}),
        (2, {"models": ("auto",), "volatility_jumps": True}),
    ],
)
@pytest.mark.parametrize("warm", [False, True])
def test_any_shards(tmp_path, shards, settings, warm):
    frame, whole = ragged(), Forecaster(ForecastSettings(window=40, refit_every=30, **settings), SECTORS)
    if warm:  # with an overlap, which the first close takes back
        frame[frame.date < "2021-06-01"].to_parquet(tmp_path / "daily.parquet")
        warm_start(whole, tmp_path / "daily.parquet", Calendar("FX"))
        frame = frame[frame.date >= "2021-05-20"]
    spread, sources = Spread(whole, shards), set()
    for expected, found in zip(steps(frame, whole), steps(frame, spread), strict=True):
        assert pack(found) == pack(expected)
        sources |= {source for rows in found.rows for source in rows.columns["source"]}
    assert "own" in sources and len(sources) > 1
