"""The roles against a real broker."""

import json
import os
import signal
import subprocess

import pandas as pd
import pytest
from kafka import TopicPartition

import jumpwatch
from consumers.runners.kafka.work_messages import STATE, WORK
from consumers.signals.registry import TABLES
from stream.kafka.publish import partition_of
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import TOPICS, prepare_topics
from tests.consumers.runners.kafka.harness import PASSWORD, USER, assert_same_events, replayed
from tests.markets import assert_same_tables, at, json_lines, moved, rough_books, rough_market, walk
from tests.support import cli, program, wait_for
from tools.kafka.broker import free_port

BARS, SECTORS = rough_market(days=6)
SMALL = walk("ABCD", days=1).round({"open": 4, "close": 4})


@pytest.mark.parametrize("partitions", [1, 8])
def test_one_process_gives_the_events_and_the_store_of_a_replay(kafka, tmp_path, partitions):
    pd.DataFrame(SECTORS.items(), columns=["symbol", "sector"]).to_csv(tmp_path / "sectors.csv", index=False)
    schedule = tmp_path / "events.csv"
    schedule.write_text("date,event\n2024-11-26,fomc\n2024-11-29,fomc\n")
    books = rough_books(tmp_path, SECTORS)
    kafka.publish(BARS, "--partitions", partitions)
    for _ in range(1 if partitions == 1 else 2):
        kafka.start(
            "--until-end",
            "--sectors",
            tmp_path / "sectors.csv",
            "--schedule",
            schedule,
            "--positions",
            books,
            store=tmp_path / "desk",
        ).succeeds()
    assert_same_events(
        kafka.events(),
        replayed(BARS, tmp_path / "replay", sectors=SECTORS, schedule=schedule, positions=books),
    )
    assert {event["type"] for event in kafka.events(suffix="events")} == RELEASED_KINDS
    assert {event["type"] for event in kafka.events(suffix="signals")} == TABLES.keys() - RELEASED_KINDS
    assert_same_tables(jumpwatch.read_store(tmp_path / "desk"), jumpwatch.read_store(tmp_path / "replay"))
    assert (
        "was made with --preset adaptive"
        in cli("run", *kafka.flags, "--role", "market", "--port", 0, "--preset", "textbook", status=2).stderr
    )


RELEASED_KINDS = {"jump", "cojump", "daily", "forecast"}


def test_a_paced_feed_that_stops_after_1559_ends_the_day(kafka, tmp_path):
    # One ticker never sends its last minute, another dies at 15:30, and some partitions are empty.
    bars = moved(walk("ABCDEF", days=3), "A", at("2024-03-06 15:58"), 1.03)[:-1]
    bars = bars[(bars.symbol != "B") | (bars.timestamp < at("2024-03-06 15:30"))]
    assert [partition_of(s, 16) for s in "ABCDEF"].count(partition_of("B", 16)) == 1
    monitor = kafka.start("--partitions", 16, "--grace-seconds", 2, "--settle-seconds", 3).ready()
    kafka.publish(bars, "--speed", 600, "--from", "2024-03-06T15:20")
    wait_for(lambda: len(kafka.events("forecast")) >= 18)
    assert_same_events(kafka.events(), replayed(bars, tmp_path / "replay"))
    assert "jump/2024-03-06T21:00:00Z/A" in wait_for(
        lambda: "21:00" in (b := monitor.get("/api/v1/jumps")[1]) and b
    )
    assert monitor.metric("kafka_commits_total") > 0 and monitor.metric("kafka_rebalances_total") >= 2
    assert 'mode="live"' in monitor.get("/metrics")[1]
    assert "jumpwatch_kafka_lag_messages{" in monitor.get("/metrics")[1]

    monitor.send_signal(signal.SIGTERM)
    monitor.succeeds()
    with kafka.admin() as client:
        assert client.describe_groups([f"{kafka.prefix}.tickers"])[f"{kafka.prefix}.tickers"]["members"] == []


def test_a_replayed_store_seeds_a_deployment(kafka, tmp_path):
    earlier = BARS.timestamp < at("2024-11-27")
    books = rough_books(tmp_path, SECTORS)
    seeded = replayed(BARS[earlier], tmp_path / "desk", positions=books)
    kafka.publish(BARS[~earlier], "--partitions", 3)
    kafka.start("--until-end", "--positions", books, store=tmp_path / "desk").succeeds()
    assert_same_events(seeded + kafka.events(), replayed(BARS, tmp_path / "replay", positions=books))
    assert jumpwatch.covariance(tmp_path / "desk").equals(jumpwatch.covariance(tmp_path / "replay"))


def test_other_clients_with_every_codec_and_bad_messages(kafka, tmp_path):
    kcat = [program("kcat"), "-b", kafka.broker.address]
    kafka.publish(SMALL[:4], "--partitions", 1)
    lines = json_lines(SMALL[4:]).splitlines()
    for i, codec in enumerate(["gzip", "lz4", "snappy", "zstd"]):
        keyed = [f"{json.loads(line)['symbol']}\t{line}\n" for line in lines[300 * i : 300 * (i + 1)]]
        send = [*kcat, "-P", "-t", f"{kafka.prefix}.bars", "-K", "\t", "-z", codec]
        subprocess.run(send, input="".join(keyed), text=True, check=True)
    with kafka.producer(compression_type="gzip") as producer:
        for value in [b"\xff not a bar", *map(str.encode, lines[1200:])]:
            producer.send(f"{kafka.prefix}.bars", value, b"A")
    kafka.start("--until-end").succeeds()

    read = [*kcat, "-C", "-e", "-q", "-t", f"{kafka.prefix}.events", "-X", "isolation.level=read_committed"]
    events = subprocess.run(read, capture_output=True, check=True).stdout.splitlines()
    released = [event for event in replayed(SMALL, tmp_path / "replay") if event["type"] in RELEASED_KINDS]
    assert_same_events([json.loads(line) for line in events], released)
    [rejected] = kafka.events(suffix="rejected")
    assert (rejected["source"], rejected["offset"]) == (f"{kafka.prefix}.bars/0", 1204) and rejected["reason"]


def test_sasl_over_tls(kafka, tmp_path):
    kafka.flags += ["--kafka", kafka.broker.secure_address, "--kafka-ca-file", kafka.broker.certificate]
    kafka.flags += ["--kafka-username", USER, "--partitions", 1]
    (tmp_path / "password").write_text(PASSWORD + "\n")
    kafka.publish(SMALL, "--kafka-password-file", tmp_path / "password")
    process = kafka.start("--until-end", env=os.environ | {"JUMPWATCH_KAFKA_PASSWORD": PASSWORD})
    process.succeeds()
    assert len(kafka.events("daily")) == 4 and PASSWORD not in process.log.read_text()

    wrong = kafka.start(env=os.environ | {"JUMPWATCH_KAFKA_PASSWORD": "tr0ub4dor"})
    assert wrong.wait(90) == 2
    assert "refused the login" in wrong.log.read_text() and "tr0ub4dor" not in wrong.log.read_text()


def test_an_unreachable_broker_is_named_and_retried(kafka):
    address = f"127.0.0.1:{free_port()}"
    process = kafka.start("--kafka", address)
    wait_for(lambda: f"Cannot reach Kafka at {address}" in process.get("/readyz")[1])
    assert (process.get("/readyz")[0], process.get("/healthz")[0]) == (503, 200)
    process.send_signal(signal.SIGTERM)
    process.succeeds()
    assert "Trying again" in process.log.read_text()


def test_offsets_lost_to_retention_are_reported(kafka):
    kafka.publish(SMALL[:400], "--partitions", 1)
    kafka.start("--until-end", role="tickers").succeeds()
    kafka.publish(SMALL[400:])
    with kafka.admin() as client:
        client.delete_records({TopicPartition(f"{kafka.prefix}.bars", 0): 500})
    process = kafka.start(role="tickers")
    [lost] = wait_for(lambda: kafka.events(suffix="rejected"))
    assert lost["reason"] == "offsets lost to retention: 400 to 499"
    assert process.metric("kafka_lost_messages_total") == 100


def test_the_end_inside_a_last_interval_and_offsets_that_have_expired(kafka, tmp_path):
    bars = SMALL[: -4 * 5 + 1]
    kafka.publish(bars, "--partitions", 4)
    kafka.start("--until-end").succeeds()
    with kafka.admin() as client:
        client.delete_groups([f"{kafka.prefix}.{role}" for role in ("tickers", "market", "forecasts")])
    kafka.start("--until-end").succeeds(120)
    assert_same_events(kafka.events(), replayed(bars, tmp_path / "replay"))


def test_with_only_the_first_release_s_topics_it_warns_and_goes_on(kafka, tmp_path):
    settings, later = KafkaSettings(kafka.broker.address, kafka.prefix, 2), ("signals", WORK, STATE)
    with kafka.admin() as client:
        prepare_topics(client, settings, tuple(suffix for suffix in TOPICS if suffix not in later))
    bars = moved(walk("ABCD", days=2), "A", at("2024-03-04 14:01"), 1.03).round({"open": 4, "close": 4})
    kafka.publish(bars[: len(SMALL)])
    process = kafka.start("--until-end", "--no-create-topics", store=tmp_path / "desk")
    process.succeeds()
    assert all(f"{kafka.prefix}.{suffix} does not exist" in process.log.read_text() for suffix in later)
    assert len(kafka.events("jump")) == 1 and not kafka.events(suffix="signals")
    assert len(kafka.events("forecast")) == 4
    assert "A" in set(jumpwatch.read_store(tmp_path / "desk").early_jumps.symbol)

    # Once the topics are there, the market hands its forecaster over.
    kafka.publish(bars[len(SMALL) :])
    kafka.start("--until-end", store=tmp_path / "desk").succeeds()
    released = [event for event in replayed(bars, tmp_path / "replay") if event["type"] in RELEASED_KINDS]
    assert_same_events(kafka.events(suffix="events"), released)
    assert kafka.records(WORK)


def test_topics_are_checked(kafka):
    run = ["run", *kafka.flags, "--role", "tickers", "--port", 0]
    assert "does not exist. Have it created" in cli(*run, "--no-create-topics", status=2).stderr
    with kafka.admin() as client:
        client.create_topics({f"{kafka.prefix}.ticker-state": {"num_partitions": 8}}, wait_for_metadata=True)
    assert "cleanup.policy=delete, which would lose data" in cli(*run, status=2).stderr


def test_state_of_10_000_tickers_fits_the_broker_and_is_not_rewritten(kafka, tmp_path):
    bars = walk([f"T{i}" for i in range(10_000)], days=1)
    bars = bars[bars.timestamp.dt.minute.isin([34, 39, 44, 49]) & (bars.timestamp < at("2024-03-04 10:00"))]
    first, *later = (minute for _, minute in bars.groupby("timestamp"))
    # How many tickers the first snapshot holds depends on timing. The one at a clean stop holds them all.
    process = kafka.start("--partitions", 1).ready()
    kafka.publish(first)
    wait_for(lambda: process.metric("bars_total") >= 10_000)
    process.terminate()
    process.succeeds()
    before = kafka.records("ticker-state")
    assert b"snapshot/20" in [record.key for record in before]
    process = kafka.start().ready()
    for n, minute in enumerate(later, 1):
        kafka.publish(minute)
        wait_for(lambda n=n: process.metric("bars_total") >= 10_000 * n)
    keys = [record.key for record in kafka.records("ticker-state") if record.offset > before[-1].offset]
    assert b"snapshot/0" not in keys and b"journal/2" in keys
