"""A deployment of five processes, and the things that go wrong with it and its brokers."""

import shutil
import signal
import time
from contextlib import suppress

from kafka.errors import KafkaError

from tests.support import wait_for

ROLES = ["tickers", "tickers", "market", "market", "desk"]


class Faults:
    def __init__(self, kafka, flags, rng):
        self.kafka, self.flags, self.rng = kafka, flags, rng
        self.desk_store = kafka.folder / "desk"
        self.running = [self.start(role) for role in ROLES]
        for process in self.running:
            process.ready()

    def start(self, role, *more):
        """Only the desk keeps its disk."""
        return self.kafka.start(
            *self.flags, *more, role=role, store=self.desk_store if role == "desk" else None
        )

    def finish(self):
        for process in self.running:
            assert process.poll() is None, process.log.read_text()
            process.kill()
            process.wait()
        for process in [self.start(role, "--until-end") for role in ("tickers", "market", "desk")]:
            process.succeeds()

    def kill(self, index=None, meanwhile=lambda: None):
        index = self.rng.randrange(len(ROLES)) if index is None else index
        process = self.running[index].ready()
        time.sleep(self.rng.uniform(0, 1))
        process.kill()
        process.wait()
        meanwhile()
        self.running[index] = self.start(ROLES[index])

    def kill_tickers(self):
        self.kill(self.rng.randrange(2))

    def empty_disk(self):
        self.kill(ROLES.index("desk"), lambda: shutil.rmtree(self.desk_store))

    def pause(self):
        """For longer than the session's timeout."""
        paused = [self.running[first + self.rng.randrange(2)].ready() for first in (0, 2)]
        for process in paused:
            process.send_signal(signal.SIGSTOP)
        time.sleep(5)
        for process in paused:
            process.send_signal(signal.SIGCONT)

    def join_and_leave(self):
        visitor = self.start("tickers").ready()
        time.sleep(self.rng.uniform(0, 2))
        visitor.send_signal(signal.SIGTERM)
        visitor.succeeds()

    def restart_coordinator(self):
        self._restart([self._leader("__transaction_state")], signal.SIGTERM)

    def kill_coordinator(self):
        topic = self.rng.choice(["__transaction_state", "__consumer_offsets"])
        self._restart([self._leader(topic)], signal.SIGKILL)

    def kill_leader(self):
        states = ["ticker-state", "market-state", "forecast-state"]
        suffix = self.rng.choice(["bars", "reports", "events", "forecast-work", *states])
        self._restart([self._leader(f"{self.kafka.prefix}.{suffix}")], signal.SIGKILL)

    def rolling_restart(self):
        self._restart(self.kafka.broker.nodes, signal.SIGTERM)

    def _leader(self, topic):
        [described] = wait_for(lambda: self._in_step([topic]))
        return self.rng.choice(sorted(described["partitions"], key=lambda p: p["partition_index"]))[
            "leader_id"
        ]

    def _restart(self, nodes, how):
        for node in nodes:
            wait_for(self._in_step)  # as an operator would, or two of three would be missing
            self.kafka.broker.nodes[node].stop(how)
            self.kafka.broker.nodes[node].start()

    def _in_step(self, topics=None):
        with suppress(KafkaError), self.kafka.admin() as admin:
            described = admin.describe_topics(topics)
            partitions = [partition for topic in described for partition in topic["partitions"]]
            return all(len(p["isr_nodes"]) == len(p["replica_nodes"]) for p in partitions) and described
