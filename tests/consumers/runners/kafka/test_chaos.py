"""Whatever is done to the processes and the broker, the events are those of a replay, once each."""

import random
import signal
import time
from functools import partial

import pytest

import jumpwatch
from tests.consumers.runners.kafka.harness import Process, assert_same_events, stored_events
from tests.markets import assert_same_tables, rough_market
from tests.support import shared, wait_for


def survive(kafka, bars, flags, *, kills, speed, seed):
    """The feed is paced so that every blow falls while there is work in hand."""
    rng, desk_store = random.Random(seed), kafka.folder / "desk"

    def start(role, *more):
        # Only the desk keeps its disk, and not always.
        return kafka.start(*flags, *more, role=role, store=desk_store if role == "desk" else None)

    roles = ["tickers", "tickers", "market", "market", "desk"]
    running = [start(role) for role in roles]
    for process in running:
        process.ready()
    feed = Process(["publish", bars, *kafka.flags, "--speed", speed], kafka.folder / "publish.log")
    kafka.processes.append(feed)

    def kill(index):
        running[index].ready()
        time.sleep(rng.uniform(0, 2))
        running[index].kill()
        running[index].wait()
        running[index] = start(roles[index])

    def join_and_leave():
        visitor = start("tickers").ready()
        wait_for(lambda: visitor.metric("kafka_commits_total") or feed.poll() is not None)
        visitor.send_signal(signal.SIGTERM)
        visitor.succeeds()

    def pause():
        paused = [running[0].ready(), running[2].ready()]
        for process in paused:
            process.send_signal(signal.SIGSTOP)
        time.sleep(7)
        for process in paused:
            process.send_signal(signal.SIGCONT)

    def restart_broker():
        kafka.broker.stop(signal.SIGKILL)
        kafka.broker.start()

    wait_for(lambda: running[4].metric("bars_total"))
    blows = [partial(kill, i % len(roles)) for i in range(kills)] + [
        join_and_leave,
        pause,
        restart_broker,
    ]
    rng.shuffle(blows)
    for blow in blows:
        blow()
    fed_throughout = feed.poll() is None
    feed.succeeds()
    for process in running:
        assert process.poll() is None, process.log.read_text()
        process.kill()
    for process in [start(role, "--until-end") for role in ("tickers", "market", "desk")]:
        process.succeeds()
    return desk_store, fed_throughout


def check(kafka, desk_store, replay_store):
    assert_same_events(kafka.events(), stored_events(replay_store))
    assert_same_tables(jumpwatch.read_store(desk_store), jumpwatch.read_store(replay_store))


def test_the_short_form(kafka, tmp_path):
    bars, _ = rough_market(days=12)
    bars.to_parquet(tmp_path / "bars.parquet")
    jumpwatch.replay(bars, store=tmp_path / "replay")
    desk_store, _ = survive(
        kafka, tmp_path / "bars.parquet", ["--partitions", 4], kills=5, speed=5000, seed=1
    )
    check(kafka, desk_store, tmp_path / "replay")


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    bars, sectors = shared("bars/us_sp500_2017.parquet"), shared("bars/us_sp500_2017_sectors.csv")
    store = tmp_path_factory.mktemp("replay")
    jumpwatch.replay(bars, sectors=sectors, store=store)
    return bars, ["--sectors", sectors], store


@pytest.mark.long
@pytest.mark.parametrize(("partitions", "workers"), [(1, 1), (1, 3), (8, 1), (8, 3)])
def test_the_2017_panel_with_any_partitions_and_workers(kafka, panel, partitions, workers):
    bars, flags, replay_store = panel
    kafka.publish(bars, "--partitions", partitions)
    roles = ["all"] + ["tickers"] * (workers - 1)
    for process in [kafka.start(*flags, "--until-end", role=role) for role in roles]:
        process.succeeds()
    check(kafka, kafka.folder / "all-0", replay_store)


@pytest.mark.long
def test_the_2017_panel_through_25_kills(kafka, panel):
    bars, flags, replay_store = panel
    desk_store, fed_throughout = survive(kafka, bars, flags, kills=25, speed=1500, seed=2)
    assert fed_throughout
    check(kafka, desk_store, replay_store)
