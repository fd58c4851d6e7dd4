"""Runs jumpwatch's processes against a real broker, and reads what they wrote as any client would."""

import json
import re
import subprocess
import urllib.error
import urllib.request
from collections import Counter
from contextlib import closing

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

import jumpwatch
from consumers.signals.registry import TABLES
from model_store.storage.tables import read_table
from stream.events import to_events
from stream.kafka.topics import read_to_end
from tests.forked import Forked
from tests.support import JUMPWATCH, cli, wait_for
from tools.kafka.broker import Broker, free_port

USER, PASSWORD = "desk", "correct-horse-battery"


def secured_broker(folder):
    """Besides its plain port it has one for SASL over TLS, and one that wants a client certificate."""
    key, certificate = folder / "key.pem", folder / "cert.pem"
    ports = {"SASL_SSL": free_port(), "SSL": free_port()}
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"]
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", *subject]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (folder / "both.pem").write_text(key.read_text() + certificate.read_text())
    logins = {
        "plain": f'plain.PlainLoginModule required user_{USER}="{PASSWORD}"',
        "scram-sha-256": "scram.ScramLoginModule required",
        "scram-sha-512": "scram.ScramLoginModule required",
        # Takes unsigned tokens, and checks their claims.
        "oauthbearer": 'oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker"',
    }
    properties = {
        "group.min.session.timeout.ms": 1000,
        "group.max.session.timeout.ms": 300_000,
        "sasl.enabled.mechanisms": ",".join(logins).upper(),
        **{
            f"listener.name.sasl_ssl.{name}.sasl.jaas.config": f"org.apache.kafka.common.security.{login};"
            for name, login in logins.items()
        },
        "listener.name.ssl.ssl.client.auth": "required",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "both.pem",
    }
    broker = Broker(folder, secure_ports=ports, properties=properties)
    broker.secure_address, broker.mutual_address = (f"127.0.0.1:{port}" for port in ports.values())
    broker.certificate, broker.key = certificate, key
    return broker


class Watched:
    """A running jumpwatch, seen through its log and its routes."""

    @property
    def url(self):
        return wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", self.log.read_text()))[0]

    def get(self, route):
        """The status and the body."""
        try:
            with urllib.request.urlopen(self.url + route, timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def ready(self):
        wait_for(lambda: self.get("/readyz")[0] == 200)
        return self

    def metric(self, name):
        return sum(
            map(float, re.findall(rf"^jumpwatch_{name}(?:{{.*}})? (\S+)$", self.get("/metrics")[1], re.M))
        )

    def succeeds(self, seconds=600):
        assert self.wait(seconds) == 0, self.log.read_text()
        assert "Traceback" not in self.log.read_text(), self.log.read_text()


class Process(Watched, subprocess.Popen):
    def __init__(self, arguments, log, **options):
        self.log = log
        with log.open("w") as file:
            super().__init__([*JUMPWATCH, *map(str, arguments)], stdout=file, stderr=file, **options)


class QuickProcess(Watched, Forked):
    def __init__(self, arguments, log, **options):
        self.log = log
        log.write_text("")
        super().__init__([*map(str, arguments)], log, **options)


class Deployment:
    def __init__(self, broker, prefix, folder, process=Process):
        self._process = process
        self.broker, self.prefix, self.folder = broker, prefix, folder
        self.flags = ["--kafka", broker.address, "--topic-prefix", prefix]
        self.processes = []

    def publish(self, bars, *flags):
        if not hasattr(bars, "exists"):
            bars.to_parquet(self.folder / "bars.parquet")
            bars = self.folder / "bars.parquet"
        cli("publish", bars, *self.flags, *flags)

    def start(self, *flags, role="all", store=None, **options):
        """Without `store`, a process starts on an empty disk."""
        name = f"{role}-{len(self.processes)}"
        own = [
            "--role",
            role,
            "--store",
            store or self.folder / name,
            "--port",
            0,
            "--session-timeout-seconds",
            3,
        ]
        self.processes.append(
            self._process(["run", *self.flags, *own, *flags], self.folder / f"{name}.log", **options)
        )
        return self.processes[-1]

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.broker.address.split(",")))

    def create(self, name, partitions, **options):
        with self.admin() as admin:
            shape = {"num_partitions": partitions, "replication_factor": 1} | options
            admin.create_topics({name: shape}, wait_for_metadata=True)

    def delete(self, suffix):
        with self.admin() as admin:
            admin.delete_topics([f"{self.prefix}.{suffix}"])
            wait_for(lambda: f"{self.prefix}.{suffix}" not in admin.list_topics())

    def producer(self, **options):
        return closing(KafkaProducer(bootstrap_servers=self.broker.address.split(","), **options))

    def records(self, suffix, partition=0):
        options = {"isolation_level": "read_committed", "fetch_max_wait_ms": 20, "max_poll_records": 50_000}
        with closing(KafkaConsumer(bootstrap_servers=self.broker.address.split(","), **options)) as consumer:
            if f"{self.prefix}.{suffix}" not in consumer.topics():
                return []
            return list(read_to_end(consumer, TopicPartition(f"{self.prefix}.{suffix}", partition)))

    def events(self, kind=None, suffix=None):
        suffixes = [suffix] if suffix else ["events", "signals"]
        events = [json.loads(record.value) for name in suffixes for record in self.records(name)]
        return [event for event in events if kind is None or event["type"] == kind]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


def stored_events(store):
    return [event for kind in TABLES for event in to_events(kind, read_table(store, kind))]


def replayed(bars, store, **settings):
    jumpwatch.replay(bars, store=store, **settings)
    return stored_events(store)


def assert_same_events(found, expected):
    """Each exactly once, and equal to the last bit."""
    assert [id for id, n in Counter(event["id"] for event in found).items() if n > 1] == []
    found, expected = (
        {e["id"]: {k: v for k, v in e.items() if v is not None} for e in es} for es in (found, expected)
    )
    assert sorted(found.keys() ^ expected.keys())[:10] == []
    for id, event in expected.items():
        assert found[id] == event, (found[id], event)
