"""The replay of a wide market, in which the early test and the later stages lag on threads of their own."""

import threading
import time

import pytest

import jumpwatch
from consumers.engine.market.stage import MarketStage
from consumers.engine.ticker.early import EarlyAlerts
from model_store.storage.store import read_checkpoint
from tests.crashes import ALL_TABLES, Crash
from tests.markets import assert_same_tables, rough_market

BARS, SECTORS = rough_market()
PARTS = [(EarlyAlerts, "test"), (MarketStage, "accept")]


@pytest.fixture(scope="module")
def on_one_thread():
    return jumpwatch.replay(BARS, sectors=SECTORS)


@pytest.fixture
def expected(on_one_thread, monkeypatch):
    monkeypatch.setattr("consumers.runners.local.WIDE_TICKERS", 1)
    monkeypatch.setattr("stream.files.order.merge.BATCH_BARS", 2000)
    return on_one_thread


def before_each_call(monkeypatch, part, action):
    original = getattr(*part)
    monkeypatch.setattr(*part, lambda *arguments: action() or original(*arguments))


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("checkpoint_seconds", [10, 0])
def test_the_tables_are_the_same_whichever_thread_is_slow(expected, monkeypatch, part, checkpoint_seconds):
    threads = set()
    monkeypatch.setattr("consumers.runners.local.CHECKPOINT_SECONDS", checkpoint_seconds)
    before_each_call(monkeypatch, part, lambda: threads.add(threading.current_thread()) or time.sleep(0.01))
    assert_same_tables(jumpwatch.replay(BARS, sectors=SECTORS), expected, ALL_TABLES)
    assert threads - {threading.current_thread()}


@pytest.mark.parametrize("part", PARTS)
def test_a_failure_that_lags_is_raised_and_nothing_after_it_is_saved(expected, monkeypatch, tmp_path, part):
    monkeypatch.setattr("consumers.runners.local.CHECKPOINT_SECONDS", 1e9)
    calls = []

    def failing():
        calls.append(None)
        if len(calls) == 20:
            raise Crash

    before_each_call(monkeypatch, part, failing)
    with pytest.raises(Crash):
        jumpwatch.replay(BARS, sectors=SECTORS, store=tmp_path)
    assert len(calls) == 20 and read_checkpoint(tmp_path) is None
    assert_same_tables(jumpwatch.replay(BARS, sectors=SECTORS, store=tmp_path), expected, ALL_TABLES)
