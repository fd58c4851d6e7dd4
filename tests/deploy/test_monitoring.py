"""The files in deploy/, run by the real Prometheus and Alertmanager on loopback."""

import json
import re
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

import httpx
import pytest
import yaml

from consumers.outlets.messages.outlet import Alerts
from consumers.outlets.messages.settings import AlertSettings
from consumers.runners.kafka.metrics import KafkaMetrics
from stream.calendars.calendar import Calendar
from stream.feeds.status import FeedStatus
from tests.consumers.outlets.made_up import early_cojump, gap, move
from tests.consumers.outlets.support import (
    Inbox,
    cojump,
    free_port,
    jump,
    just_now,
    serving,
    trading,
    until,
    update,
)
from tests.support import ROOT, program

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/jumpwatch.json").read_text())


def get(url, **params):
    with suppress(httpx.TransportError):
        answer = httpx.get(url, params=params, trust_env=False, timeout=30)
        return None if answer.status_code == 503 else answer.raise_for_status().json()


@contextmanager
def server(command, config, folder, *flags):
    """Run a server on a free port with this configuration, and give its address."""
    address = f"127.0.0.1:{free_port()}"
    folder.mkdir()
    (folder / "config.yml").write_text(yaml.safe_dump(config))
    arguments = [command, "--config.file=config.yml", f"--web.listen-address={address}", *flags]
    with (folder / "log").open("w") as log, subprocess.Popen(arguments, cwd=folder, stderr=log) as process:
        try:
            yield address
        finally:
            process.kill()


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """The shipped configuration, changed only in its addresses and its pace."""
    commands = program("prometheus"), program("prometheus-alertmanager", "alertmanager")
    path = tmp_path_factory.mktemp("monitoring")
    (path / "token").write_text("s3cret\n")
    guarded = {"token_file": path / "token"}
    with ExitStack() as opened:
        inbox = opened.enter_context(Inbox())
        market, replayed = opened.enter_context(trading(path / "replayed", minute=60, serve=guarded))
        live = opened.enter_context(serving(path / "live", mode="live", **guarded))
        replayed.set_feed(FeedStatus("yahoo", "live"))
        KafkaMetrics(replayed.registry, ["desk"]).lag.labels("desk", 0).set(0)
        Alerts(AlertSettings(alert_file=path / "file"), Calendar(), path, {}, registry=replayed.registry)

        config = yaml.safe_load((DEPLOY / "alertmanager/alertmanager.yml").read_text())
        config["route"] |= {"group_wait": "1s", "group_interval": "1s"}
        for receiver in config["receivers"]:
            receiver["webhook_configs"] = [{"url": inbox.url, "send_resolved": False}]
        flags = "--cluster.listen-address=", "--storage.path=data"
        alertmanager = opened.enter_context(server(commands[1], config, path / "alertmanager", *flags))

        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alertmanager]}]
        [job] = config["scrape_configs"]
        job["authorization"]["credentials_file"] = str(path / "token")
        config["scrape_configs"] = [
            job | {"job_name": name, "static_configs": [{"targets": [desk.url.removeprefix("http://")]}]}
            for name, desk in (("jumpwatch", replayed), ("jumpwatch-live", live))
        ]
        address = opened.enter_context(server(commands[0], config, path / "prom", "--storage.tsdb.path=data"))

        def query(expression):
            answer = get(f"http://{address}/api/v1/query", query=expression)
            return answer["data"]["result"] if answer else []

        until(lambda: len(query("count_over_time(jumpwatch_info[1m]) > 1")) == 2)
        yield SimpleNamespace(**locals())


def notified(inbox, name, receiver):
    bodies = [body for body in inbox.taken if body["receiver"] == receiver]
    return [alert for body in bodies for alert in body["alerts"] if alert["labels"]["alertname"] == name]


def test_the_rules_pass_their_unit_tests():
    done = subprocess.run(
        [program("promtool"), "test", "rules", DEPLOY / "prometheus/rules.test.yml"], capture_output=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_cojump_reaches_a_receiver_through_alertmanager(stack):
    stack.market.trade_until(120)  # the engine finds this one
    stack.live.publish(update(cojump(when=just_now()), cojump("Tech", just_now()), cojump(ret=-0.01)))
    for receiver, mode in (("desk", "live"), ("rehearsal", "replay")):
        [alert] = until(lambda: notified(stack.inbox, "JumpwatchCoJump", receiver))  # noqa: B023
        assert (alert["labels"]["scope"], alert["labels"]["mode"]) == ("market", mode)


def test_alertmanager_takes_alerts_directly(stack, tmp_path):
    settings = AlertSettings(alertmanager=f"http://{stack.alertmanager}", alert_history=True)
    alerts = Alerts(settings, Calendar(), tmp_path, {}, link="http://desk")
    alerts.start()
    alerts.publish(update(jump("<!channel>")))
    alerts.stop(60)
    [alert] = until(lambda: notified(stack.inbox, "PriceJump", "rehearsal"))
    assert alert["labels"]["event_id"] == "jump/2025-02-03T15:25:00Z/<!channel>"
    assert alert["generatorURL"].startswith("http://desk/?view=ticker")


def test_every_grafana_query_returns_data(stack):
    values = {"$__rate_interval": "1m", "$__range": "1h"}

    def filled(expression):
        return re.sub(r"\$\w+", lambda name: values[name[0]], expression)

    for variable in DASHBOARD["templating"]["list"]:
        selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        values[f"${variable['name']}"] = min(row["metric"][label] for row in stack.query(filled(selector)))
    [source] = yaml.safe_load((DEPLOY / "grafana/datasources/prometheus.yml").read_text())["datasources"]
    for panel in DASHBOARD["panels"]:
        assert panel["datasource"]["uid"] == source["uid"]
        for target in panel["targets"]:
            without_fallback = target["expr"].partition(" or on ()")[0]
            assert stack.query(filled(without_fallback)), target["expr"]
            assert stack.query(filled(target["expr"])), target["expr"]


def test_the_rules_name_only_metrics_that_exist(stack):
    stack.live.publish(
        update(cojump(), early_cojump("14:50"), gap("A", market_gap=True), move("A", "15:01", 0.1))
    )
    for name in set(re.findall(r"jumpwatch_\w+", (DEPLOY / "prometheus/rules.yml").read_text())):
        until(lambda: stack.query(name), 20)  # noqa: B023
