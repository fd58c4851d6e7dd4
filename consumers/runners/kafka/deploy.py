"""Makes Kafka ready for the roles: topics, agreed settings, and the first state from a replayed store."""

import logging
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
from kafka import TopicPartition

from consumers.engine.configuration import REMEMBERED, Configuration
from consumers.engine.forecasts import ForecastStage
from consumers.engine.pipeline import Engine
from consumers.runners.kafka.manifest import FORMAT, STATE_TOPICS, Manifest
from consumers.runners.kafka.market import MarketTask
from consumers.runners.kafka.routing.owners import claim_records
from consumers.runners.kafka.tickers import TickerTask
from model_store.storage.sealed import read_json
from model_store.storage.store import decode_info, read_checkpoint, read_info
from stream.errors import StoreError
from stream.files.options import InputOptions
from stream.kafka.clients import Clients, close_quietly
from stream.kafka.offsets import identities
from stream.kafka.publish import partition_of
from stream.kafka.topics import prepare_input, prepare_topics, read_to_end
from stream.kafka.transaction import Record, Writer, together

log = logging.getLogger(__name__)


def prepare(
    clients: Clients, config: Configuration, store: Path | None, history: Path | None
) -> tuple[Configuration, int, Manifest]:
    """The configuration that the deployment agrees on, the partitions of its bars, and its manifest."""
    settings = clients.settings
    topic, name = settings.name("settings"), f"The Kafka deployment {settings.topic_prefix!r}"
    has_seed = store is not None and (store / "checkpoint.bin").exists()
    with ExitStack() as stack:
        admin = clients.admin()
        stack.callback(close_quietly, admin)
        if settings.input_topic is not None:
            prepare_input(admin, settings)
        prepare_topics(admin, settings, ("settings",))
        reader = clients.consumer(fetch_max_wait_ms=10)
        stack.callback(close_quietly, reader)

        def agreed() -> tuple[bytes | None, Manifest]:
            latest = {r.key: r.value for r in read_to_end(reader, TopicPartition(topic, 0))}
            if b"settings" not in latest:
                return None, Manifest({}, seeded=has_seed)
            manifest = read_json(latest.get(b"ledger", b"{}"), Manifest, FORMAT, name)
            manifest.check(admin, settings)
            if has_seed and manifest.seeded is False:
                raise StoreError(
                    f"{name} began without the state of the store {store}, and cannot take it now. "
                    "To seed from that store, start this process first, under a new --topic-prefix. "
                    "Or give another --store."
                )
            return latest[b"settings"], manifest

        def wanted(kept: bytes | None) -> Configuration:
            if kept is None:
                return config
            return config.completed_from(
                decode_info(kept, name).continued_with(config.info(), REMEMBERED, name)
            )

        kept, manifest = agreed()  # before a state topic that has gone is made anew
        partitions = prepare_topics(admin, settings)
        found = identities(admin, [settings.name(suffix) for suffix in STATE_TOPICS])
        ids = {s: found[settings.name(s)].id for s in STATE_TOPICS if settings.name(s) in found}
        if "router-state" in ids and settings.input_topic is None:
            log.warning("%s has had an --input-topic, but this process has none and routes nothing.", name)
        if kept is None or manifest.topic_ids != ids or decode_info(kept, topic) != wanted(kept).info():
            # Workers that start together take turns: fencing stops the one before, and then we read again.
            writer = stack.enter_context(closing(Writer(clients, "settings")))
            together([writer.fence], lambda seconds: None)
            kept, manifest = agreed()
            manifest = replace(manifest, topic_ids=manifest.topic_ids | ids)
            records = [] if kept else _first_state(clients, config, partitions, store, history)
            records.append(Record(topic, b"ledger", msgspec.json.encode(manifest), 0))
            records.append(Record(topic, b"settings", msgspec.json.encode(wanted(kept).info()), 0))
            together([lambda: writer.commit(records)], lambda seconds: None)
        if kept and history is not None:
            log.warning("%s has begun already, so --history is not read: only a new one takes it.", name)
        return wanted(kept), partitions, manifest


def _first_state(
    clients: Clients, config: Configuration, partitions: int, store: Path | None, history: Path | None
) -> list[Record]:
    checkpoint = read_checkpoint(store) if store is not None else None
    market = MarketTask(clients.settings, config, partitions)
    if checkpoint is None:
        if history is None:
            return []
        market.forecasts = ForecastStage(config)
        market.report.add(market.forecasts.warm_start(history))
        market.hand_over()
        return [*market.outgoing(), *market.state_records()]

    assert store is not None
    read_info(store).continued_with(config.info(), REMEMBERED, f"The store {store}")
    engine = Engine(config)
    engine.restore(checkpoint["engine"])
    for _ in engine.finish():
        pass  # these events are in the store already
    if day := engine.tickers.open_day:
        raise StoreError(
            f"The store {store} cannot seed Kafka while {day.session.date} is open. Replay up to a close."
        )
    market.stage, market.forecasts = engine.market, engine.forecasts
    market.hand_over()
    records = [*market.outgoing(), *market.state_records()]
    home = np.array([partition_of(symbol, partitions) for symbol in engine.tickers.symbols], int)
    for partition in range(partitions):
        task = TickerTask(clients.settings, config, partition, partitions, InputOptions())
        task.stage.adopt(engine.tickers, np.flatnonzero(home == partition))
        records += task.state_records() + claim_records(clients.settings, partition, task.stage.symbols)
    log.warning("Seeding Kafka with the %s tickers of the store %s.", f"{len(home):,}", store)
    return records
