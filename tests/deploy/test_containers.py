"""deploy/ without a container engine: its schemas, and its commands as plain processes."""

import json
import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import kubernetes_validate
import yaml

from tests.consumers.runners.kafka.harness import Process
from tests.markets import walk
from tests.support import ROOT, wait_for
from tools.kafka.broker import free_port

DEPLOY = ROOT / "deploy"
MANIFESTS = [
    doc for path in sorted(DEPLOY.glob("kubernetes/*.yaml")) for doc in yaml.safe_load_all(path.read_text())
]
LOCAL = {"JUMPWATCH_PORT": "0", "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def test_the_schemas_accept_them():
    for manifest in MANIFESTS:
        kubernetes_validate.validate(manifest, "1.33", strict=True)
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml"]
    subprocess.run([sys.executable, *check], check=True)


def test_no_two_services_build_one_tag():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    tags = [service.get("image", name) for name, service in services.items() if "build" in service]
    assert len(tags) == len(set(tags)) == 2


def test_the_desk_stays_in_its_service_while_kafka_is_down(tmp_path):
    [desk] = [m for m in MANIFESTS if m["kind"] == "StatefulSet"]
    [container] = desk["spec"]["template"]["spec"]["containers"]
    arguments = ["run", "--role", "desk", "--store", tmp_path / "data", "--kafka", f"127.0.0.1:{free_port()}"]
    with Process(arguments, tmp_path / "log", env=os.environ | LOCAL) as pod:
        try:
            assert pod.get("/readyz")[0] == 503
            assert pod.get(container["readinessProbe"]["httpGet"]["path"])[0] == pod.get("/")[0] == 200
        finally:
            pod.kill()


def test_the_image_is_not_root():
    [user] = re.findall(r"^USER (\d+)$", (DEPLOY / "Dockerfile").read_text(), re.M)
    assert int(user) > 0


def localized(text, kafka):
    places = {
        "kafka:9092": kafka.broker.address,
        "0.0.0.0": "127.0.0.1",
        "/data": "data",
        "/run/secrets/": "",
    }
    for theirs, ours in places.items():
        text = text.replace(theirs, ours)
    return text


def daily_rows(process):
    request = urllib.request.Request(
        f"{process.url}/api/v1/daily", headers={"Authorization": "Bearer sesame"}
    )
    with urllib.request.urlopen(request) as response:
        return json.load(response)["items"]


def test_the_compose_commands(kafka, tmp_path):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    options = {"cwd": tmp_path, "env": os.environ | LOCAL | {"JUMPWATCH_TOPIC_PREFIX": kafka.prefix}}
    (tmp_path / "jumpwatch_token").write_text("sesame")
    monitor = Process(
        [localized(a, kafka) for a in services["jumpwatch"]["command"]], tmp_path / "log", **options
    )
    kafka.processes.append(monitor)
    monitor.ready()
    feed = [*services["feed"]["entrypoint"], *(localized(a, kafka) for a in services["feed"]["command"])]
    kafka.processes.append(subprocess.Popen(feed, **options))
    assert wait_for(lambda: daily_rows(monitor))
    assert monitor.get("/api/v1/daily")[0] == 401
    request = urllib.request.Request(f"{monitor.url}/metrics", headers={"Authorization": "Bearer sesame"})
    with urllib.request.urlopen(request) as response:
        assert b'mode="simulated"' in response.read()


def test_the_kubernetes_commands_and_probes(kafka, tmp_path):
    [settings] = [m["data"] for m in MANIFESTS if m["kind"] == "ConfigMap"]
    variables = {name: localized(value, kafka) for name, value in settings.items()}
    variables |= LOCAL | {"JUMPWATCH_TOPIC_PREFIX": kafka.prefix, "JUMPWATCH_TOKEN": "sesame"}
    containers = [
        m["spec"]["template"]["spec"]["containers"][0] for m in MANIFESTS if "template" in m.get("spec", {})
    ]
    pods = {}
    for container in containers:
        role, arguments = container["args"][2], [localized(a, kafka) for a in container["args"]]
        pods[role] = Process(arguments, tmp_path / f"{role}.log", cwd=tmp_path, env=os.environ | variables)
        kafka.processes.append(pods[role])
    for container in containers:
        pod = pods[container["args"][2]].ready()
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            assert pod.get(container[probe]["httpGet"]["path"])[0] == 200
    kafka.publish(walk("ABCDEFGHIJKLMNOPQRSTUVWXYZ", days=2))
    assert wait_for(lambda: daily_rows(pods["desk"]))
