"""Whatever is done to the processes and the brokers, the events are those of a replay, once each."""

import os
import random
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import jumpwatch
from consumers.signals.registry import TABLES
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import prepare_topics
from tests.consumers.runners.kafka.faults import ROLES, Faults
from tests.consumers.runners.kafka.harness import (
    Deployment,
    Process,
    QuickProcess,
    assert_same_events,
    stored_events,
)
from tests.markets import assert_same_tables, json_lines, rough_books, rough_market
from tests.support import program, shared, wait_for
from tools.kafka.cluster import Cluster

GRACE = 120  # a feed that a fault holds up for longer than the grace is late, and that may change events
SHORT = ["kill_tickers", "empty_disk", "pause", "join_and_leave", "restart_coordinator", "kill_leader"]
MIXED = {
    "kill": 8, "pause": 3, "join_and_leave": 2, "empty_disk": 2,
    "restart_coordinator": 1, "kill_coordinator": 1, "kill_leader": 2, "rolling_restart": 1,
}  # fmt: skip


@pytest.fixture
def three_brokers(tmp_path):
    for name in ("java", "mvn"):
        program(name)
    quick = {"broker.heartbeat.interval.ms": 500, "broker.session.timeout.ms": 4000}
    cluster = Cluster(tmp_path / "brokers", properties=quick | {"group.min.session.timeout.ms": 1000})
    try:
        cluster.start()
        with closing(Deployment(cluster, "faults", tmp_path, QuickProcess)) as deployment:
            yield deployment
    finally:
        cluster.stop()


def check(kafka, desk_store, replay_store):
    assert_same_events(kafka.events(), stored_events(replay_store))
    assert_same_tables(jumpwatch.read_store(desk_store), jumpwatch.read_store(replay_store))


def survive(kafka, names, *, days, seed):
    """Unkeyed arrays go through the routing step, a share of them during each fault."""
    bars = rough_market(days=days)[0].round(dict.fromkeys(["open", "high", "low", "close"], 4))
    books = rough_books(kafka.folder, bars.symbol.unique())
    jumpwatch.replay(bars, store=kafka.folder / "replay", grace_seconds=GRACE, window=30, positions=books)
    lines, rng, topic = json_lines(bars).splitlines(), random.Random(seed), f"{kafka.prefix}.raw"
    size = len(lines) // (40 * len(names)) + 1
    arrays = [f"[{','.join(lines[i : i + size])}]".encode() for i in range(0, len(lines), size)]
    partitions = [rng.randrange(4) for _ in arrays]
    flags = ["--partitions", 4, "--input-topic", topic, "--grace-seconds", GRACE, "--window", 30]
    faults = Faults(kafka, [*flags, "--positions", books], rng)

    def feed(start, stop):
        for array, partition in zip(arrays[start:stop], partitions[start:stop], strict=True):
            producer.send(topic, array, partition=partition).get(120)
            time.sleep(0.1)

    with kafka.producer(enable_idempotence=True, acks="all") as producer, ThreadPoolExecutor(1) as pool:
        for n, name in enumerate(names):
            print(time.strftime("%X"), n + 1, name, flush=True)
            feeding = pool.submit(feed, 40 * n, 40 * (n + 1))
            time.sleep(rng.uniform(0.5, 1.5))
            getattr(faults, name)()
            feeding.result()
    faults.finish()
    check(kafka, faults.desk_store, kafka.folder / "replay")
    assert {event["type"] for event in kafka.events()} == TABLES.keys()
    assert not [row for row in kafka.events(suffix="rejected") if row["source"] != "engine"]
    print(dict(Counter(names)), len(kafka.events()), "events")


def test_the_short_form(three_brokers, caplog):
    kafka = three_brokers
    survive(kafka, random.Random(1).sample(SHORT, len(SHORT)), days=6, seed=1)

    kafka.create("weak.events", 1, replication_factor=3)
    with kafka.admin() as admin:
        for prefix in (kafka.prefix, "weak"):
            prepare_topics(admin, KafkaSettings(kafka.broker.address, prefix), ("events",))
    [warning] = [message for message in caplog.messages if "min.insync.replicas=1" in message]
    assert "weak.events" in warning


@pytest.mark.long
def test_200_mixed_faults(three_brokers):
    """FAULTS and SEED in the environment choose another run."""
    count, seed = int(os.environ.get("FAULTS", "200")), int(os.environ.get("SEED", "2"))
    rng, deck = random.Random(seed), list(Counter(MIXED).elements())
    names = [name for _ in range(0, count, len(deck)) for name in rng.sample(deck, len(deck))]
    survive(three_brokers, names[:count], days=max(count // 4, 6), seed=seed)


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
    faults = Faults(kafka, flags, random.Random(2))
    feed = Process(["publish", bars, *kafka.flags, "--speed", 1500], kafka.folder / "publish.log")
    kafka.processes.append(feed)
    wait_for(lambda: faults.running[-1].metric("bars_total"))
    for n in range(25):
        faults.kill(n % len(ROLES))
    faults.join_and_leave()
    faults.pause()
    kafka.broker.stop(signal.SIGKILL)
    kafka.broker.start()
    assert feed.poll() is None  # every blow fell while there was work in hand
    feed.succeeds()
    faults.finish()
    check(kafka, faults.desk_store, replay_store)
