import shutil
from itertools import count
from threading import Event

import pandas as pd
import pytest

import jumpwatch
from jumpwatch.settings.remembered import stored_configuration
from jumpwatch.upkeep.rebuild import rebuild
from tests.crashes import ALL_TABLES, Crash, crashing
from tests.markets import assert_same_tables, at, json_lines, walk
from tests.support import cli

BARS = walk("AB", days=2)


@pytest.fixture
def files(tmp_path):
    """A file for each ticker, of which the store has the first."""
    paths = [tmp_path / "one.parquet", tmp_path / "two.parquet"]
    for path, symbol in zip(paths, "AB", strict=True):
        BARS[BARS.symbol == symbol].drop(columns="symbol").to_parquet(path)
    jumpwatch.replay(paths[0], store=tmp_path / "store", symbol="A")
    return paths


@pytest.mark.parametrize("step", [4, pytest.param(1, marks=pytest.mark.long)])
def test_a_crash_at_every_rename(files, tmp_path, step):
    whole = jumpwatch.replay(BARS)
    for crash_at in count(0, step):
        store = shutil.copytree(tmp_path / "store", tmp_path / str(crash_at))
        try:
            with crashing(crash_at, unless=lambda target: ".rebuild" in target.parts):
                jumpwatch.replay(files[1], store=store, symbol="B", rebuild=True)
            break
        except Crash:
            assert_same_tables(
                jumpwatch.replay(files[1], store=store, symbol="B", rebuild=True), whole, ALL_TABLES
            )
            assert set(jumpwatch.read_store(store / "replaced" / "1").daily.symbol) == {"A"}
    assert crash_at > 20


def test_other_settings_need_no_files(files, tmp_path):
    (tmp_path / "store" / "notes.txt").write_text("mine")
    tables = jumpwatch.replay([], store=tmp_path / "store", interval=10, rebuild=True)
    assert_same_tables(tables, jumpwatch.replay(files[0], symbol="A", interval=10))
    assert (tmp_path / "store" / "notes.txt").exists()


def test_days_whose_file_is_gone_are_not_given_up(files, tmp_path):
    before = jumpwatch.read_store(tmp_path / "store")
    files[0].unlink()
    with pytest.raises(
        jumpwatch.StoreError, match=r"would lose 2 ticker-days \(A from.*one\.parquet.*is gone"
    ):
        jumpwatch.replay(files[1], store=tmp_path / "store", symbol="B", rebuild=True)
    assert_same_tables(jumpwatch.read_store(tmp_path / "store"), before)


def test_a_stopped_rebuild_leaves_the_store_as_it_was(files, tmp_path):
    store, stop = tmp_path / "store", Event()
    before = sorted(store.rglob("*"))
    stop.set()
    assert rebuild(store, stored_configuration(store), stop=stop) is None
    assert sorted(store.rglob("*")) == before


LONG = walk("ABC", days=4)
NOON = at("2024-03-05 12:00")


def misdated(year, symbols="ABCA"):
    times = pd.date_range(at(f"{year}-03-05 12:00"), periods=4, freq="min")
    return pd.DataFrame({"symbol": list(symbols), "timestamp": times, "open": 1.0, "close": 1.0})


def piped(bars, store):
    cli("run", "-", "--store", store, "--port", 0, input=json_lines(bars))
    return jumpwatch.read_store(store)


@pytest.mark.parametrize("year", [2019, 2025, 2081])
def test_a_rebuild_equals_the_live_run_that_set_wrong_years_aside(tmp_path, year):
    bars = pd.concat([LONG, misdated(year).set_axis([1500, 1900, 2500, 3000])]).sort_index(kind="stable")
    live = piped(bars, tmp_path)
    assert len(live.daily) == 12
    assert_same_tables(jumpwatch.replay([], store=tmp_path, rebuild=True), live)
    assert len(jumpwatch.replay(walk("ABC", 1, "2024-03-08"), store=tmp_path).daily) == 15


def test_a_file_with_a_whole_day_in_the_future_does_not_take_the_store_there(tmp_path):
    tables = jumpwatch.replay(pd.concat([LONG[:2340], walk("A", 1, "2081-03-05")]), store=tmp_path)
    assert len(tables.rejected) == 390
    assert_same_tables(jumpwatch.replay(LONG[2340:], store=tmp_path), jumpwatch.replay(LONG))


def test_a_rebuild_after_a_kill_has_the_bars_of_the_journal(tmp_path):
    with pytest.raises(KeyboardInterrupt), jumpwatch.Monitor(store=tmp_path) as monitor:
        monitor.push(LONG[LONG.timestamp < NOON][:1000])
        raise KeyboardInterrupt
    jumpwatch.replay([], store=tmp_path, rebuild=True)
    assert_same_tables(jumpwatch.replay(LONG[1000:], store=tmp_path), jumpwatch.replay(LONG))


@pytest.mark.filterwarnings("ignore:No bars for")
@pytest.mark.parametrize(("interval", "end"), [(5, len(LONG)), (1, len(LONG)), (5, 2000), (15, 2000)])
def test_a_day_whose_bars_are_partly_gone_is_not_shrunk(tmp_path, interval, end):
    paths, store = [tmp_path / "early.parquet", tmp_path / "late.parquet"], tmp_path / "store"
    gone = (LONG.timestamp >= at("2024-03-05 11:00")) & (LONG.timestamp < NOON)
    LONG[~gone][:end].to_parquet(paths[0])
    LONG[gone].to_parquet(paths[1])
    jumpwatch.replay(paths, store=store)
    paths[1].unlink()
    with pytest.raises(
        jumpwatch.StoreError, match=r"lose part of 3 ticker-days \(A on 2024-03-05.*late\.parq"
    ):
        jumpwatch.replay([], store=store, rebuild=True, interval=interval)


def test_the_days_that_an_older_checkpoint_lacks_are_named(tmp_path, caplog):
    paths, store = [tmp_path / f"{day}.parquet" for day in range(4)], tmp_path / "store"
    for path, (_, bars) in zip(paths, LONG.groupby(LONG.timestamp.dt.date), strict=True):
        bars.to_parquet(path)
    for path in paths[:3]:
        jumpwatch.replay(path, store=store)
    (store / "checkpoint.previous.bin").replace(store / "checkpoint.bin")
    without_files = shutil.copytree(store, tmp_path / "copy")
    with pytest.raises(jumpwatch.StoreError, match="the engine lacks 2024-03-06"):
        jumpwatch.replay(paths[3], store=store)
    assert_same_tables(jumpwatch.replay(paths[2:], store=store), jumpwatch.replay(LONG))
    paths[2].unlink()
    with pytest.warns(match="the engine lacks 2024-03-06"):
        jumpwatch.replay(paths[3], store=without_files)
