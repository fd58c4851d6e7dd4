"""One Apache Kafka node (KRaft) on loopback, for `make kafka` and the tests. Needs Java 17 and Maven."""

import base64
import fcntl
import shutil
import signal
import socket
import subprocess
import sys
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

POM = Path(__file__).with_name("pom.xml")
HOME = POM.parents[2] / ".kafka"


def jars() -> Path:
    """The folder of the broker's jars, which Maven resolves the first time."""
    libs = HOME / "libs"
    HOME.mkdir(exist_ok=True)
    with (HOME / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        resolved = libs / "pom.xml"
        if not resolved.exists() or resolved.read_bytes() != POM.read_bytes():
            shutil.rmtree(libs, ignore_errors=True)
            goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
            subprocess.run(["mvn", "-q", "-B", "-f", POM, goal, f"-DoutputDirectory={libs}"], check=True)
            shutil.copy(POM, resolved)
    return libs


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


class Quorum(NamedTuple):
    cluster_id: str
    ports: dict[int, int]  # of each node's controller

    @classmethod
    def of(cls, size: int) -> "Quorum":
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        return cls(cluster_id, {node: free_port() for node in range(1, size + 1)})


class Broker:
    def __init__(
        self,
        folder: Path,
        port: int = 0,
        secure_ports: Mapping[str, int] | None = None,
        properties: Mapping[str, object] | None = None,
        node: int = 1,
        quorum: Quorum | None = None,
    ) -> None:
        """`secure_ports` has a port for SSL or SASL_SSL, which `properties` must set up."""
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.log = folder / "broker.log"
        self._folder, self._process = folder, None
        self._quorum = quorum = quorum or Quorum.of(1)
        controller = f"127.0.0.1:{quorum.ports[node]}"
        ports = {"PLAINTEXT": self.port, **(secure_ports or {})}
        clients = ",".join(f"{protocol}://127.0.0.1:{number}" for protocol, number in ports.items())
        settings = {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{p}" for n, p in quorum.ports.items()),
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{clients},CONTROLLER://{controller}",
            "advertised.listeners": clients,
            "listener.security.protocol.map": "".join(f"{p}:{p}," for p in ports) + "CONTROLLER:PLAINTEXT",
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": 0,
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 2,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 2,
            **(properties or {}),
        }
        folder.mkdir(parents=True, exist_ok=True)
        self._properties = folder / "server.properties"
        self._properties.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))

    def start(self) -> None:
        java = ["java", "-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", f"{jars()}/*"]
        with self.log.open("ab") as log:
            if not (self._folder / "data" / "meta.properties").exists():
                arguments = [
                    "format",
                    f"--cluster-id={self._quorum.cluster_id}",
                    "--config",
                    self._properties,
                ]
                subprocess.run(
                    [*java, "kafka.tools.StorageTool", *arguments], stdout=log, stderr=log, check=True
                )
            start = self.log.stat().st_size
            self._process = subprocess.Popen([*java, "kafka.Kafka", self._properties], stdout=log, stderr=log)
        deadline = time.monotonic() + 180
        while b"Kafka Server started" not in self.log.read_bytes()[start:]:
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise RuntimeError(f"Kafka did not start. Is port {self.port} taken? See {self.log}")
            time.sleep(0.2)

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        if self._process is not None:
            self._process.send_signal(how)
            self._process.wait()


def main() -> None:
    if missing := [name for name in ("java", "mvn") if not shutil.which(name)]:
        sys.exit(f"Kafka needs Java 17 or later and Maven; not found: {', '.join(missing)}")
    broker = Broker(HOME / "broker", int(sys.argv[1]) if len(sys.argv) > 1 else 9092)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        print("Starting Kafka; the first time, Maven fetches its jars.", flush=True)
        broker.start()
        print(f"Kafka is at {broker.address}, with its data in .kafka/broker. Ctrl-C stops it.", flush=True)
        signal.pause()
    except KeyboardInterrupt:
        pass
    except RuntimeError as error:
        sys.exit(str(error))
    finally:
        broker.stop()


if __name__ == "__main__":
    main()
