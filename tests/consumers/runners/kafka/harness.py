"""Runs jumpwatch's processes against a real broker, and reads what they wrote as any client would."""

import json
import re
import subprocess
import urllib.error
import urllib.request
from collections import Counter
from contextlib import closing

from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from model_store.storage.tables import read_table
from stream.events import TABLE_NAMES, to_events
from stream.kafka.topics import read_to_end
from tests.support import JUMPWATCH, cli, wait_for
from tools.kafka.broker import Broker, free_port

USER, PASSWORD = "desk", "correct-horse-battery"


def secured_broker(folder):
    """Besides its plain port it has one for SASL over TLS, with the certificate folder/cert.pem."""
    key, certificate, port = folder / "key.pem", folder / "cert.pem", free_port()
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"]
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", *subject]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (folder / "both.pem").write_text(key.read_text() + certificate.read_text())
    login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
    properties = {
        "group.min.session.timeout.ms": 1000,
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "both.pem",
    }
    broker = Broker(folder, secure_port=port, properties=properties)
    broker.secure_address, broker.certificate = f"127.0.0.1:{port}", certificate
    return broker


class Process(subprocess.Popen):
    def __init__(self, arguments, log, **options):
        self.log = log
        with log.open("w") as file:
            super().__init__([*JUMPWATCH, *map(str, arguments)], stdout=file, stderr=file, **options)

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


class Deployment:
    def __init__(self, broker, prefix, folder):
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
            Process(["run", *self.flags, *own, *flags], self.folder / f"{name}.log", **options)
        )
        return self.processes[-1]

    def producer(self, **options):
        return closing(KafkaProducer(bootstrap_servers=self.broker.address, **options))

    def records(self, suffix, partition=0):
        options = {"isolation_level": "read_committed", "fetch_max_wait_ms": 20, "max_poll_records": 50_000}
        with closing(KafkaConsumer(bootstrap_servers=self.broker.address, **options)) as consumer:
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
    return [event for kind in TABLE_NAMES for event in to_events(kind, read_table(store, kind))]


def assert_same_events(found, expected):
    """Each exactly once, and equal to the last bit."""
    assert [id for id, n in Counter(event["id"] for event in found).items() if n > 1] == []
    found, expected = (
        {e["id"]: {k: v for k, v in e.items() if v is not None} for e in es} for es in (found, expected)
    )
    assert sorted(found.keys() ^ expected.keys())[:10] == []
    for id, event in expected.items():
        assert found[id] == event, (found[id], event)
