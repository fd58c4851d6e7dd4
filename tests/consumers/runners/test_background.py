"""A live run's forecasts and its writing, each on its own thread."""

import shutil
import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

import jumpwatch
from consumers.engine.configuration import REMEMBERED, Configuration
from consumers.runners.local import LocalRunner
from model_store.forecasting.forecaster import Forecaster
from model_store.recorder import Recorder
from model_store.storage.store import Store, read_checkpoint
from stream.errors import StoreError
from tests.markets import assert_same_tables, at, moved, reading, walk
from tests.support import wait_for

BARS = moved(walk("ABC", days=3), "A", at("2024-03-06 11:02"), 1.03)
FIRST, MORNING, NOON = at("2024-03-05 12:00"), at("2024-03-06 10:00"), at("2024-03-06 12:00")


@contextmanager
def running(path, outlets=()):
    config = Configuration()
    with (
        closing(Store(path, config.info(), REMEMBERED)) as store,
        closing(LocalRunner(store, config, outlets, journaled=True, live=True, background=True)) as runner,
    ):
        runner.recover()
        if runner.is_new:
            feed(runner, BARS.timestamp.min(), FIRST)
            runner.commit()
        yield runner


def feed(runner, start, stop):
    runner.take(reading(BARS[BARS.timestamp.between(start, stop, inclusive="left")]))


def rest(runner):
    runner._refreshed_at = 0.0
    runner.rest(quiet=True)


def assert_ends_as_a_replay(runner, path):
    runner.take(reading(BARS[BARS.timestamp >= NOON]))
    runner.finish()
    assert_same_tables(jumpwatch.read_store(path), jumpwatch.replay(BARS))


@pytest.mark.parametrize("killed", [False, True])
def test_alerts_go_on_while_a_close_is_forecast(tmp_path, monkeypatch, killed):
    may_go_on, close_day = threading.Event(), Forecaster.close_day
    with running(tmp_path) as runner:
        monkeypatch.setattr(Forecaster, "close_day", lambda *a: may_go_on.wait(60) and close_day(*a))
        feed(runner, FIRST, NOON)
        wait_for(lambda: rest(runner) or len(jumpwatch.read_store(tmp_path).jumps))
        runner.flush()
        so_far = jumpwatch.read_store(tmp_path)
        assert so_far.jumps.symbol.tolist() == ["A"] and len(so_far.daily) == 6 and len(so_far.forecasts) == 3
        may_go_on.set()
        if not killed:
            assert_ends_as_a_replay(runner, tmp_path)
    if killed:
        with running(tmp_path) as runner:
            assert_ends_as_a_replay(runner, tmp_path)


def test_alerts_go_on_while_a_checkpoint_is_written(tmp_path, monkeypatch):
    begun, may_go_on, write = threading.Event(), threading.Event(), Store.write_checkpoint
    live, kinds = tmp_path / "live", []
    outlet = SimpleNamespace(publish=lambda update: kinds.extend(rows.kind for rows in update.rows))
    with running(live, [outlet]) as runner, monkeypatch.context() as patch:
        patch.setattr(Store, "write_checkpoint", lambda *a: begun.set() or (may_go_on.wait(60) and write(*a)))
        feed(runner, FIRST, MORNING)
        wait_for(lambda: rest(runner) or begun.is_set())
        assert "jump" not in kinds
        feed(runner, MORNING, NOON)
        rest(runner)
        assert "jump" in kinds and read_checkpoint(live)["journal"] == 1
        shutil.copytree(live, tmp_path / "killed before")
        may_go_on.set()
        runner.flush()
        assert read_checkpoint(live)["journal"] == 2
    shutil.copytree(live, tmp_path / "killed after")
    (shutil.copytree(live, tmp_path / "damaged") / "checkpoint.previous.bin").replace(
        tmp_path / "damaged" / "checkpoint.bin"
    )
    for name in ("killed before", "killed after", "damaged"):
        with running(tmp_path / name) as runner:
            assert_ends_as_a_replay(runner, tmp_path / name)


def test_no_checkpoint_follows_tables_that_could_not_be_written(tmp_path, monkeypatch):
    may_fail = threading.Event()

    def full_disk(recorder):
        may_fail.wait(60)
        raise StoreError("No space left on device")

    with running(tmp_path) as runner, monkeypatch.context() as patch:
        feed(runner, FIRST, NOON)
        wait_for(lambda: not runner._is_forecasting)
        patch.setattr(Recorder, "flush", full_disk)
        rest(runner)  # asks for the tables, and then the checkpoint
        may_fail.set()
        with pytest.raises(StoreError, match="No space"):
            wait_for(lambda: rest(runner))
    assert read_checkpoint(tmp_path)["journal"] == 1
    with running(tmp_path) as runner:
        assert_ends_as_a_replay(runner, tmp_path)
