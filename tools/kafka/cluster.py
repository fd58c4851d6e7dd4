"""Several Apache Kafka nodes on loopback, each a broker and a controller, for the tests."""

import signal
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tools.kafka.broker import Broker, Quorum


class Cluster:
    def __init__(self, folder: Path, size: int = 3, properties: Mapping[str, object] | None = None) -> None:
        quorum = Quorum.of(size)
        settings = {
            "offsets.topic.replication.factor": size,
            "transaction.state.log.replication.factor": size,
            "transaction.state.log.min.isr": size // 2 + 1,
            **(properties or {}),
        }
        self.nodes = {
            node: Broker(folder / str(node), properties=settings, node=node, quorum=quorum)
            for node in quorum.ports
        }
        self.address = ",".join(broker.address for broker in self.nodes.values())

    def start(self) -> None:
        with ThreadPoolExecutor(len(self.nodes)) as pool:  # none is up before a majority is
            list(pool.map(Broker.start, self.nodes.values()))

    def stop(self) -> None:
        for broker in self.nodes.values():
            broker.stop(signal.SIGKILL)  # the last would wait for a quorum
