"""What a release left in Kafka goes on in every later one.

Each file in deployments/ holds every topic as one release left it, killed in mid-session. To add one, check
that release out and run: python -m tests.consumers.runners.kafka.test_upgrade NAME CHECKOUT
"""

import json
import lzma
import struct
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import msgspec
import pandas as pd
import pytest
from crc32c import crc32c

import jumpwatch
from model_store.storage.sealed import seal, unseal
from model_store.storage.state_log import FORMAT, Head
from stream.kafka.offsets import identities
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import TOPICS, prepare_topics
from tests.consumers.runners.kafka.harness import Deployment
from tests.markets import at, moved, walk
from tests.support import JUMPWATCH, wait_for
from tools.kafka.broker import Broker

DEPLOYMENTS = Path(__file__).with_name("deployments")
PARTITIONS = 2
READS = {"market-state": "reports", "forecast-state": "forecast-work"}
RESTART, KILL = at("2024-03-06 10:00"), at("2024-03-06 11:02")
BARS = moved(walk("ABCDEFGH", days=3), "A", at("2024-03-05 11:02"), 1.03)
BARS = moved(BARS, "ABCDEFGH", at("2024-03-06 11:03"), 0.97).round({"open": 2, "close": 2})


def restore(kafka, path):
    """Writes every record back. New topics have other ids, and other offsets: no transaction marks."""
    topics = msgspec.msgpack.decode(lzma.decompress(path.read_bytes()))
    old_ids = topics.pop("ids", {})
    with kafka.admin() as admin:
        prepare_topics(admin, KafkaSettings(kafka.broker.address, kafka.prefix, PARTITIONS), tuple(topics))
        ids = {old_ids[suffix]: id for suffix, id in topic_ids(kafka, admin, old_ids).items()}
    with kafka.producer() as plain:
        for suffix, records in topics.items():
            for partition, _, key, value in records:
                value = value and with_ids(value, ids)
                if key == b"head" and suffix in READS:
                    head = unseal(value, Head, FORMAT, suffix)
                    offset = sum(p == partition and at < head.offset for p, at, *_ in topics[READS[suffix]])
                    value = seal(replace(head, offset=offset), 1)
                plain.send(f"{kafka.prefix}.{suffix}", value, key, partition=partition)
        plain.flush()
    return topics


def topic_ids(kafka, admin, suffixes):
    found = identities(admin, [f"{kafka.prefix}.{suffix}" for suffix in suffixes])
    return {name.removeprefix(f"{kafka.prefix}."): topic.id for name, topic in found.items()}


def with_ids(value, ids):
    """Ids are all of one length. A sealed message, here never in two chunks, needs a new checksum."""
    for old, new in ids.items():
        value = value.replace(old.encode(), new.encode())
    head, magic, rest = value.partition(b"JUMPWATCH")
    return head + magic + rest[:2] + struct.pack("<I", crc32c(rest[6:])) + rest[6:] if magic else value


@pytest.mark.parametrize("path", sorted(DEPLOYMENTS.glob("*.xz")), ids=lambda path: path.name)
def test_a_deployment_goes_on_from_its_snapshots_journals_and_reports(kafka, tmp_path, path):
    topics = restore(kafka, path)
    for suffix in ("ticker-state", "market-state"):
        heads = {partition: value for partition, _, key, value in topics[suffix] if key == b"head"}
        assert all(unseal(head, Head, FORMAT, suffix).journal_chunks for head in heads.values())
    before = [json.loads(value) for *_, value in topics["events"]]

    kafka.publish(BARS[BARS.timestamp >= KILL])
    kafka.start("--until-end", store=tmp_path / "desk").succeeds()

    events = kafka.events(suffix="events")
    assert events[: len(before)] == before
    assert max(Counter(event["id"] for event in events).values()) == 1
    whole, desk = jumpwatch.replay(BARS), jumpwatch.read_store(tmp_path / "desk")
    assert desk.daily.rv.tolist() == whole.daily.rv.tolist()
    assert desk.forecasts.id.tolist() == whole.forecasts.id.tolist()
    # The fall straddles the upgrade's interval, and is only a jump to a detector that kept its past.
    assert desk.jumps.id.tolist() == whole.jumps.id.tolist() and len(desk.jumps) == 9
    assert "overnight_ret" in desk.daily and desk.forecasts.value_at_risk_99.notna().any()
    assert "cojump/2024-03-06T16:05:00Z/live/-1/market" in {event["id"] for event in events}
    if "signals" in topics:  # the release had early alerts, and so nothing starts young
        for table in ("jumps", "cojumps", "early_jumps", "early_cojumps"):
            assert len(whole[table])
            pd.testing.assert_frame_equal(desk[table], whole[table], check_exact=True)
        assert desk.forecasts.variance.tolist() == whole.forecasts.variance.tolist()


def make(kafka, checkout):
    """A clean stop leaves snapshots, and the kill after it leaves journals on top of them."""
    for part, stop in (
        (BARS[BARS.timestamp < RESTART], "terminate"),
        (BARS[BARS.timestamp.between(RESTART, KILL, inclusive="left")], "kill"),
    ):
        part.to_parquet(kafka.folder / "bars.parquet")
        publish = ["publish", kafka.folder / "bars.parquet", *kafka.flags, "--partitions", str(PARTITIONS)]
        subprocess.run([*JUMPWATCH, *publish], cwd=checkout, check=True)
        process = kafka.start("--grace-seconds", 60, cwd=checkout).ready()
        newest = part.timestamp.max().timestamp()
        wait_for(lambda p=process, t=newest: p.metric("newest_bar_timestamp_seconds") >= t)
        time.sleep(4)  # for the last commits
        getattr(process, stop)()
        process.wait()
    with kafka.admin() as admin:
        ids = topic_ids(kafka, admin, TOPICS)
    return {"ids": ids} | {
        suffix: [
            (partition, r.offset, r.key, r.value)
            for partition in range((topic.partitions or PARTITIONS) + topic.more_partitions)
            for r in kafka.records(suffix, partition)
        ]
        for suffix, topic in TOPICS.items()
        if suffix in ids
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        broker = Broker(Path(scratch), properties={"group.min.session.timeout.ms": 1000})
        broker.start()
        try:
            with closing(Deployment(broker, "released", Path(scratch))) as deployment:
                made = make(deployment, sys.argv[2])
        finally:
            broker.stop()
    DEPLOYMENTS.mkdir(exist_ok=True)
    (DEPLOYMENTS / f"{sys.argv[1]}.xz").write_bytes(lzma.compress(msgspec.msgpack.encode(made)))
