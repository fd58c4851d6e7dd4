"""Makes kafka-python clients that share the deployment's address, security and time limits."""

import logging
from contextlib import suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError

from stream.kafka.batches import Messages
from stream.kafka.security import security_options
from stream.kafka.settings import KafkaSettings
from stream.kafka.workarounds import (
    LastFailure,
    abandon,
    notice_every_answer,
    outlive_coordinator,
    read_whole_batches,
)

REQUEST_MS = 10_000
BOOTSTRAP_MS = 4000


class Clients:
    def __init__(self, settings: KafkaSettings) -> None:
        self._failure = LastFailure()
        logger = logging.getLogger("kafka")
        logger.handlers, logger.propagate = [self._failure], False
        self.settings = settings
        self._common = security_options(settings) | {
            "bootstrap_servers": settings.servers,
            "client_id": "jumpwatch",
            "bootstrap_timeout_ms": BOOTSTRAP_MS,
            "reconnect_backoff_max_ms": 1000,
        }

    def admin(self) -> KafkaAdminClient:
        """Always the first to connect, so its failure names the cause."""
        self._failure.error = None
        try:
            return KafkaAdminClient(**self._common, request_timeout_ms=REQUEST_MS)
        except KafkaError as error:
            raise error from self._failure.error

    def consumer(self, **options: Any) -> KafkaConsumer:
        """Sees committed records only, and commits nothing by itself."""
        defaults = {
            "isolation_level": "read_committed",
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
            "allow_auto_create_topics": False,
            "metrics_enabled": False,
            "max_poll_records": 20_000,
            # A request to the same broker queues behind a fetch that waits.
            "fetch_max_wait_ms": 100,
        }
        consumer = KafkaConsumer(**self._common | defaults | options)
        notice_every_answer(consumer)
        return consumer

    def batch_consumer(self, **options: Any) -> KafkaConsumer:
        """For topics with many records. Read it with `poll_messages`."""
        consumer = self.consumer(**options)
        read_whole_batches(consumer)
        return consumer

    def producer(self, **options: Any) -> KafkaProducer:
        defaults = {
            "allow_auto_create_topics": False,
            "metrics_enabled": False,
            "compression_type": "lz4",
            "batch_size": 256 << 10,
            "linger_ms": 5,
            "retry_backoff_ms": 20,
            "request_timeout_ms": REQUEST_MS,
        }
        producer = KafkaProducer(**self._common | defaults | options)
        outlive_coordinator(producer)
        return producer


def poll_messages(consumer: KafkaConsumer, timeout_ms: int) -> dict[TopicPartition, Messages]:
    fetched = consumer.poll(timeout_ms).items()
    return {partition: Messages.joined([batch.value for batch in batches]) for partition, batches in fetched}


def close_quietly(client: KafkaAdminClient | KafkaConsumer | KafkaProducer) -> None:
    """Without waiting long for a broker that may be gone."""
    with suppress(KafkaError, OSError):
        if isinstance(client, KafkaProducer):
            abandon(client)
        elif isinstance(client, KafkaConsumer):
            client.close(autocommit=False, timeout_ms=2000)
        else:
            client.close()
