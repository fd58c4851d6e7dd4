import shutil
from itertools import count
from threading import Event

import pytest

import jumpwatch
from jumpwatch.settings.remembered import stored_configuration
from jumpwatch.upkeep.rebuild import rebuild
from tests.crashes import ALL_TABLES, Crash, crashing
from tests.markets import assert_same_tables, walk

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
