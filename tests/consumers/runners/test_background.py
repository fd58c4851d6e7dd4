"""A live run's forecasts, on their own thread."""

import threading
from contextlib import closing

import pytest

import jumpwatch
from consumers.engine.configuration import Configuration
from consumers.runners.local import LocalRunner
from model_store.forecasting.forecaster import Forecaster
from model_store.storage.store import Store
from tests.markets import assert_same_tables, at, moved, reading, walk

BARS = moved(walk("ABC", days=3), "A", at("2024-03-06 11:02"), 1.03)
FIRST, NOON = at("2024-03-05 12:00"), at("2024-03-06 12:00")


@pytest.mark.parametrize("killed", [False, True])
def test_alerts_go_on_while_a_close_is_forecast(tmp_path, monkeypatch, killed):
    may_go_on, close_day, config = threading.Event(), Forecaster.close_day, Configuration()

    def started():
        runner = LocalRunner(store, config, journaled=True, live=True, background=True)
        runner.recover()
        return runner

    with closing(Store(tmp_path, config.info())) as store:
        runner = started()
        runner.take(reading(BARS[BARS.timestamp < FIRST]))
        runner.commit()
        monkeypatch.setattr(Forecaster, "close_day", lambda *a: may_go_on.wait(60) and close_day(*a))
        runner.take(reading(BARS[BARS.timestamp.between(FIRST, NOON, inclusive="left")]))
        monkeypatch.setattr(runner, "_refreshed_at", 0.0)
        runner.rest(quiet=True)
        so_far = jumpwatch.read_store(tmp_path)
        assert so_far.jumps.symbol.tolist() == ["A"] and len(so_far.daily) == 6 and len(so_far.forecasts) == 3
        may_go_on.set()
        if killed:
            runner.close()
            runner = started()
        runner.take(reading(BARS[BARS.timestamp >= NOON]))
        runner.finish()
        runner.close()
    assert_same_tables(jumpwatch.read_store(tmp_path), jumpwatch.replay(BARS))
