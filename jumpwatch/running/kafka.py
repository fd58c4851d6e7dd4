"""Runs the roles of one process on Kafka, each on a thread."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from consumers.engine.configuration import Configuration
from consumers.engine.update import Outlet, Update
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.server.settings import ServeSettings
from consumers.outlets.terminal.summary import Summary
from consumers.outlets.terminal.tape import Tape
from consumers.runners.kafka.deploy import prepare
from consumers.runners.kafka.desk import DeskRole
from consumers.runners.kafka.forecasts.role import ForecastsRole
from consumers.runners.kafka.market import MarketRole
from consumers.runners.kafka.metrics import KafkaMetrics
from consumers.runners.kafka.role import Deployment, Role
from consumers.runners.kafka.routing.router import RouterRole
from consumers.runners.kafka.tickers import TickersRole
from consumers.runners.kafka.work_messages import STATE, WORK, has_topics
from jumpwatch.running.console import console
from jumpwatch.running.health import watched
from jumpwatch.running.local import open_store
from jumpwatch.running.outlets import alert_outlets, serving
from jumpwatch.running.turn_back import clear_tables
from jumpwatch.settings.commands import RoleSettings, StoreSettings
from model_store.retention import keep_days
from stream.errors import InputError
from stream.files.options import InputOptions
from stream.kafka.clients import Clients
from stream.kafka.retry import until_reachable
from stream.kafka.settings import KafkaSettings
from stream.support.allocator import keep_pauses_short
from stream.support.threads import side_by_side

_PARTS = {
    "all": ["tickers", "market", "forecasts", "desk"],
    "market": ["market", "forecasts"],
    "cojumps": ["market"],
}


def run_on_kafka(
    kafka: KafkaSettings,
    roles: RoleSettings,
    config: Configuration,
    files: StoreSettings,
    reading: InputOptions,
    serve: ServeSettings,
    alerts: AlertSettings,
    stop: Event,
) -> None:
    names = list(_PARTS.get(roles.role, [roles.role]))
    if kafka.input_topic is not None and "tickers" in names:
        names.append("router")
    mode = kafka.kafka_mode or ("replay" if roles.until_end else "live")
    has_desk = "desk" in names
    path = files.required() if has_desk else files.store
    clients = Clients(kafka)
    if reading.bar_label == "end" and "tickers" in names:
        logging.getLogger(__name__).warning(
            "--bar-label end moves the topic's bars a minute back. Leave it out if `jumpwatch publish` sent "
            "them: those are stamped at their start already."
        )
    with ExitStack() as stack:
        if has_desk:
            _, config = stack.enter_context(open_store(files.required(), config))
            if mode == "live":
                clear_tables(files.required())
        # The desk answers its health routes before Kafka has said which sectors the deployment uses.
        sectors = config.sectors
        desk = stack.enter_context(serving(serve, config, path or Path(), dashboard=has_desk, mode=mode))
        metrics = KafkaMetrics(desk.registry, names)
        desk.set_ready("kafka", "connecting")
        if has_desk:
            messenger = stack.enter_context(
                watched(desk, alerts, config, files.required(), serve.public_url, stop)
            )
        prepared = until_reachable(
            lambda: prepare(clients, config, path, files.history),
            kafka,
            stop,
            lambda p: desk.set_ready("kafka", p),
        )
        if prepared is None:
            return
        config, partitions, manifest = prepared
        sectors.update(config.sectors)
        deployment = Deployment(clients, config, partitions, manifest, desk, metrics, stop, roles.until_end)
        summary = Summary(config.calendar.zone)
        workers: list[Role] = []
        if "tickers" in names:
            workers.append(TickersRole(deployment, reading, [] if has_desk else [desk]))
        if "router" in names:
            workers.append(RouterRole(deployment, reading, [] if has_desk else [desk]))
        if "market" in names:
            workers.append(MarketRole(deployment, path, [] if has_desk else [desk]))
        if "forecasts" in names and has_topics(kafka):
            workers.append(ForecastsRole(deployment, path, [] if has_desk else [desk]))
        elif names == ["forecasts"]:
            raise InputError(f"--role forecasts needs the topics {kafka.name(WORK)} and {kafka.name(STATE)}.")
        if has_desk:
            delivery = stack.enter_context(
                alert_outlets(alerts, config, files.required(), desk, serve.public_url)
            )
            stack.enter_context(messenger.through(delivery))
            outlets: list[Outlet] = [*delivery, Tape(config.calendar.zone), desk, summary]
            outlets.append(_Retention(files.required(), config))
            workers.append(DeskRole(deployment, files.required(), outlets))
        keep_pauses_short()
        desk.set_ready("kafka", None)
        side_by_side([worker.run for worker in workers], failed=stop.set)
        if has_desk:
            keep_days(files.required(), config.analysis.keep_days, config.calendar)
            summary.show(console(), None)


@dataclass(frozen=True)
class _Retention:
    """Applies --keep-days at each close, to the days written so far, on the thread that writes them."""

    store: Path
    config: Configuration

    def publish(self, update: Update) -> None:
        if any(rows.kind == "daily" for rows in update.rows):
            keep_days(self.store, self.config.analysis.keep_days, self.config.calendar)
