"""Draining a backlog with transactions on, whole process, against the bare consumer."""

import re
import statistics
import sys
from contextlib import closing

import pyarrow.parquet as pq
from kafka import KafkaAdminClient

from tests.benchmarks.kafka.deployment import running_broker
from tests.benchmarks.measuring import Row, cost, simulated
from tests.consumers.runners.kafka.harness import Deployment
from tests.support import JUMPWATCH

BARE = [sys.executable, "-m", "tests.benchmarks.kafka.bare_consumer"]


def run():
    path = simulated(2000, 4)
    bars, ours, bare = pq.read_metadata(path).num_rows, [], []
    with running_broker() as (broker, folder):
        kafka = Deployment(broker, "drain", folder)
        kafka.publish(path)
        for _ in range(3):
            bare.append(cost(*BARE, broker.address, f"{kafka.prefix}.bars", bars, 1).seconds)
            ours.append(
                cost(*JUMPWATCH, "run", *kafka.flags, "--store", "STORE", "--port", 0, "--until-end").seconds
            )
            with closing(KafkaAdminClient(bootstrap_servers=broker.address)) as admin:
                admin.delete_topics(
                    [name for name in admin.list_topics() if re.match(r"drain\.(?!bars)", name)]
                )
                admin.delete_groups(["drain.tickers", "drain.market", "drain.forecasts"])
    rate, baseline = bars / statistics.median(ours), bars / statistics.median(bare)
    yield Row(
        f"Draining {bars / 1e6:.1f}M bars from Kafka, all roles in one process",
        f"{rate:,.0f} bars/s",
        f"bare consumer: {baseline:,.0f} bars/s",
        f"{rate / baseline:.2f}",
        "at least 0.8",
    )
