"""The way back for a store that an earlier release let wrong timestamps take into the future."""

import pandas as pd
import pytest

import jumpwatch
from consumers.engine.configuration import Configuration
from consumers.engine.ticker.timestamp_filter import RUN
from jumpwatch.running.local import open_monitor, open_store
from model_store.storage.kept_bars import KeptBars
from tests.markets import assert_same_tables, at, json_lines, reading, walk
from tests.support import cli

BARS = walk("ABC", days=5)
NOON, LATER = at("2024-03-05 12:00"), at("2024-03-07")


def stuck(path, *, day_has_closed):
    wrong = walk("A", 1, "2081-03-05")[:4]
    parts = BARS[BARS.timestamp < NOON], wrong, BARS[BARS.timestamp.between(NOON, LATER)]
    with (
        open_store(path, Configuration()) as (store, config),
        open_monitor(store, config, [], kept=KeptBars(path, 90)) as monitor,
    ):
        monitor.engine.tickers.intake.filter.long_run = RUN
        for part in parts:
            monitor.take(reading(part))
        if day_has_closed:
            monitor.take(at("2081-03-06").timestamp())
        monitor.commit()
    assert len(jumpwatch.read_store(path).daily) == 6 + day_has_closed
    return path


@pytest.mark.parametrize("day_has_closed", [False, True])
def test_the_next_live_run_goes_on_and_its_advice_brings_back_the_rest(tmp_path, day_has_closed):
    store = stuck(tmp_path, day_has_closed=day_has_closed)
    done = cli("run", "-", "--store", store, "--port", 0, input=json_lines(BARS[BARS.timestamp > LATER]))
    assert "start anew: A." in done.stderr and "--rebuild" in done.stderr
    tables = jumpwatch.read_store(store)
    assert tables.daily.date.astype(str).str[-2:].unique().tolist() == ["04", "05", "07", "08"]
    assert str(tables.forecasts.date.max()) == "2024-03-11" and (tables.daily.status[6:] == "ok").all()
    rebuilt = jumpwatch.replay([], store=store, rebuild=True)
    pd.testing.assert_frame_equal(rebuilt.daily[["id", "rv"]], jumpwatch.replay(BARS).daily[["id", "rv"]])


@pytest.mark.parametrize("day_has_closed", [False, True])
def test_a_rebuild_alone_cures_it(tmp_path, day_has_closed):
    rebuilt = jumpwatch.replay([], store=stuck(tmp_path, day_has_closed=day_has_closed), rebuild=True)
    assert_same_tables(rebuilt, jumpwatch.replay(BARS[BARS.timestamp < LATER]))


def test_a_simulation_of_the_future_is_not_thrown_away(tmp_path):
    before = jumpwatch.replay(walk("A", 7, "2081-03-05"), store=tmp_path)
    assert "Set the clock" in cli("run", "-", "--store", tmp_path, "--port", 0, status=2).stderr
    assert_same_tables(jumpwatch.read_store(tmp_path), before)
