"""Forecasts on workers of their own."""

import numpy as np

from consumers.runners.kafka.task import EVENTS_AT_ONCE
from consumers.runners.kafka.work_messages import STATE, WORK
from tests.consumers.runners.kafka.harness import assert_same_events, replayed
from tests.markets import at, moved, walk
from tests.support import wait_for


def test_a_wide_market_whose_forecasts_start_late(kafka, tmp_path):
    bars = walk([f"T{i}" for i in range(2 * EVENTS_AT_ONCE + 1)], days=2)
    bars = moved(bars, ["T1"], at("2024-03-05 09:59"), 1.2)
    bars = bars[(bars.timestamp.dt.hour == 14) & bars.timestamp.dt.minute.isin(range(40, 60))]
    bars = bars.round({"open": 4, "close": 4})
    expected = replayed(bars, tmp_path / "replay")
    kafka.publish(bars, "--partitions", 2)
    for process in [kafka.start("--until-end", role=role) for role in ("tickers", "cojumps")]:
        process.succeeds()
    assert "early_jump/2024-03-05T15:00:00Z/T1" in {event["id"] for event in kafka.events()}
    assert not kafka.events("forecast")

    kafka.start("--until-end", role="forecasts").succeeds()
    assert_same_events(wait_for(lambda: len(found := kafka.events()) >= len(expected) and found), expected)
    assert all(kafka.records(suffix, partition) for suffix in (WORK, STATE) for partition in range(3))
    # The marker that ends a transaction takes an offset.
    offsets = np.array([record.offset for record in kafka.records("events")])
    assert max(map(len, np.split(offsets, np.flatnonzero(np.diff(offsets) > 1) + 1))) <= EVENTS_AT_ONCE
