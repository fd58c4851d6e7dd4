"""Makes Kafka ready for the roles: topics, agreed settings, and the first state from a replayed store."""

import logging
from contextlib import ExitStack, closing
from pathlib import Path

import msgspec
import numpy as np
from kafka import TopicPartition

from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from consumers.runners.kafka.market import MarketTask
from consumers.runners.kafka.tickers import TickerTask
from model_store.storage.store import decode_info, read_checkpoint, read_info
from stream.errors import StoreError
from stream.files.options import InputOptions
from stream.kafka.clients import Clients, close_quietly
from stream.kafka.publish import partition_of
from stream.kafka.topics import prepare_topics, read_to_end
from stream.kafka.transaction import Record, Writer, together

log = logging.getLogger(__name__)


def prepare(
    clients: Clients, config: Configuration, store: Path | None, history: Path | None
) -> tuple[Configuration, int]:
    """The configuration that the deployment agrees on, and the number of partitions of its bars."""
    settings = clients.settings
    topic = settings.name("settings")
    with ExitStack() as stack:
        admin = clients.admin()
        stack.callback(close_quietly, admin)
        partitions = prepare_topics(admin, settings)
        reader = clients.consumer(fetch_max_wait_ms=10)
        stack.callback(close_quietly, reader)

        def agreed() -> bytes | None:
            return next(reversed([r.value for r in read_to_end(reader, TopicPartition(topic, 0))]), None)

        def wanted(kept: bytes | None) -> Configuration:
            if kept is None:
                return config
            name = f"The Kafka deployment {settings.topic_prefix!r}"
            return config.completed_from(decode_info(kept, name).continued_with(config.info(), name))

        kept = agreed()
        if kept is None or decode_info(kept, topic) != wanted(kept).info():
            # Workers that start together take turns: fencing stops the one before, and then we read again.
            writer = stack.enter_context(closing(Writer(clients, "settings")))
            together([writer.fence], lambda seconds: None)
            kept = agreed()
            records = [] if kept else _first_state(clients, config, partitions, store, history)
            records.append(Record(topic, b"settings", msgspec.json.encode(wanted(kept).info()), 0))
            together([lambda: writer.commit(records)], lambda seconds: None)
        return wanted(kept), partitions


def _first_state(
    clients: Clients, config: Configuration, partitions: int, store: Path | None, history: Path | None
) -> list[Record]:
    checkpoint = read_checkpoint(store) if store is not None else None
    market = MarketTask(clients.settings, config, partitions)
    if checkpoint is None:
        if history is None:
            return []
        market.report.add(config.warm_start(market.stage, history))
        return [*market.report.records(market.sender, clients.settings), *market.state_records()]

    assert store is not None
    read_info(store).continued_with(config.info(), f"The store {store}")
    engine = Engine(config)
    engine.restore(checkpoint["engine"])
    for _ in engine.finish():
        pass  # these events are in the store already
    if day := engine.tickers.open_day:
        raise StoreError(
            f"The store {store} cannot seed Kafka while {day.session.date} is open. Replay up to a close."
        )
    market.stage = engine.market
    records = market.state_records()
    home = np.array([partition_of(symbol, partitions) for symbol in engine.tickers.symbols], int)
    for partition in range(partitions):
        task = TickerTask(clients.settings, config, partition, InputOptions())
        task.stage.adopt(engine.tickers, np.flatnonzero(home == partition))
        records += task.state_records()
    log.warning("Seeding Kafka with the %s tickers of the store %s.", f"{len(home):,}", store)
    return records
