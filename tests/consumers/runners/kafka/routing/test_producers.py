"""Producers that partition in their own way, against a real broker."""

import json
import subprocess
from collections import Counter
from contextlib import closing

import pandas as pd

from consumers.runners.kafka.routing.owners import Owners
from stream.kafka.clients import Clients
from stream.kafka.publish import partition_of
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import prepare_topics
from tests.consumers.runners.kafka.harness import assert_same_events, replayed
from tests.markets import at, json_lines, moved, rough_market, walk
from tests.support import program, wait_for

BARS = rough_market(tickers=12, days=6)[0].round({"open": 4, "high": 4, "low": 4, "close": 4})


def kcat(kafka, topic, lines, *flags):
    send = [program("kcat"), "-b", kafka.broker.address, "-P", "-t", topic, *flags]
    subprocess.run(send, input="".join(f"{line}\n" for line in lines), text=True, check=True)


def keyed(bars):
    return [f"{json.loads(line)['symbol']}\t{line}" for line in json_lines(bars).splitlines()]


def alpaca_arrays(bars, size=17):
    """An array may end in the middle of a minute."""
    names = {"symbol": "S", "timestamp": "t", "open": "o", "high": "h", "low": "l", "close": "c"}
    lines = json_lines(bars.rename(columns=names).assign(T="b")).splitlines()
    return [f"[{','.join(lines[start : start + size])}]" for start in range(0, len(lines), size)]


def test_a_backfill_keyed_kcat_and_unkeyed_arrays_give_the_events_of_a_replay(kafka, tmp_path):
    topic = f"theirs-{kafka.prefix}"
    kafka.create(topic, 4)
    kafka.flags += ["--input-topic", topic, "--partitions", 3]
    first, second = len(BARS) // 3, 2 * len(BARS) // 3
    kafka.publish(BARS[:first])
    kcat(kafka, topic, [*keyed(BARS[first:second]), "A\tnot a bar"], "-K", "\t")
    process = kafka.start("--grace-seconds", 120, store=tmp_path / "desk").ready()
    kcat(kafka, topic, alpaca_arrays(BARS[second:]), "-X", "sticky.partitioning.linger.ms=0")
    wait_for(lambda: process.metric("bars_total") > second + 1000)
    assert process.metric("kafka_misplaced_bars_total") == 0
    process.kill()
    process.wait()
    kafka.start("--grace-seconds", 120, "--until-end", store=tmp_path / "desk").succeeds()

    assert_same_events(kafka.events(), replayed(BARS, tmp_path / "replay", grace_seconds=120))
    [rejected] = [row for row in kafka.events(suffix="rejected") if row["source"] != "engine"]
    assert rejected["source"].startswith(f"{topic}/") and "not valid JSON" in rejected["reason"]


def test_without_routing_a_ticker_in_a_second_partition_is_refused(kafka):
    bars = moved(walk("ABCDEFGH", days=1), "ABCDEFGH", at("2024-03-04 14:01"), 1.03).round({"close": 4})
    early = bars.timestamp < at("2024-03-04 10:00")
    kafka.publish(bars[early], "--partitions", 2)
    process = kafka.start("--grace-seconds", 120).ready()
    wait_for(lambda: process.metric("bars_total") == early.sum())
    with kafka.producer() as producer:  # every later bar comes in both partitions
        for line in json_lines(bars[~early]).splitlines():
            for partition in (0, 1):
                producer.send(f"{kafka.prefix}.bars", line.encode(), partition=partition)
    wait_for(lambda: process.metric("kafka_misplaced_bars_total") == (~early).sum())
    wait_for(lambda: len(kafka.events(suffix="rejected")) == (~early).sum())

    assert "--input-topic" in process.log.read_text()
    assert max(Counter(event["id"] for event in kafka.events()).values()) == 1
    assert {event["symbol"] for event in kafka.events("jump")} == set("ABCDEFGH")
    refused = pd.DataFrame(kafka.events(suffix="rejected"))
    assert refused.reason.str.contains("another partition").all()
    for source, record in zip(refused.source, refused.record, strict=True):
        assert int(source[-1]) != partition_of(json.loads(record)["symbol"], 2)


def test_the_first_claim_wins_and_old_state_limits_who_may_claim(kafka):
    settings = KafkaSettings(kafka.broker.address, kafka.prefix)
    with kafka.admin() as admin:
        prepare_topics(admin, settings, ("settings",))
    with closing(Owners(Clients(settings))) as one, closing(Owners(Clients(settings))) as other:
        one.hold(0, ["MOVED", "KEPT"])
        one.hold(1, ["MOVED"])
        assert one.claim(0, ["NEW"]) == {"NEW"}
        assert other.claim(1, ["NEW", "MOVED", "KEPT", "OWN"]) == {"MOVED", "OWN"}
        assert one.claim(0, ["MOVED", "KEPT", "OWN"]) == {"KEPT"}
        assert [one.home(s, 8) for s in ("MOVED", "KEPT", "FREE")] == [1, 0, partition_of("FREE", 8)]
