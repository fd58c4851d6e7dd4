"""Every workaround for kafka-python 3.0, and every use of its private parts.

Each has a test in tests/stream/kafka/test_workarounds.py that fails once the library no longer needs it.
"""

import logging
import time

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.errors import KafkaConnectionError, KafkaError, KafkaTimeoutError, RetriableError

JOIN_MS = 2000
_BACKOFF_SECONDS = 0.02


class LastFailure(logging.Handler):
    """The library logs why each try to connect failed, but raises only a time-out. This keeps the why."""

    error: BaseException | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).startswith("Bootstrap connection") and isinstance(record.args, tuple):
            error = next((a for a in record.args if isinstance(a, BaseException)), None)
            # The last try is cut short by the time-out, and a broker hangs up on a login that it refuses.
            if self.error is None or (error is not None and not isinstance(error, RetriableError)):
                self.error = error


def outlive_coordinator(producer: KafkaProducer) -> None:
    """Lets a transaction go on when its coordinator has gone.

    The sender expects False from `await_ready`, and then queues its request again. That raises instead, so
    the request is dropped and the commit waits for ever.
    """
    client = producer._sender._client
    await_ready = client.await_ready

    def is_ready(node_id: object, timeout_ms: int = 30_000) -> bool:
        try:
            return bool(await_ready(node_id, timeout_ms))
        except KafkaConnectionError:
            time.sleep(_BACKOFF_SECONDS)  # the cluster names the dead broker until it has chosen another
            return False

    client.await_ready = is_ready


def forget_coordinators(admin: KafkaAdminClient) -> None:
    """The admin client goes on asking a group's first coordinator, however often that fails."""
    admin._manager.cluster._coordinators.clear()


def abandon(producer: KafkaProducer) -> None:
    """Closes at once. With records unsent, the library's flush raises before its sender is told to stop."""
    try:
        producer.close(timeout=0)
    except KafkaError:
        producer._sender.force_close()


def finish_joining(consumer: KafkaConsumer) -> bool:
    """Sees a rebalance through. False if it needs more time.

    The library drops the result of a join that ends between two polls. It then joins again or, if new
    metadata was the reason, stays out of the group for good. Short polls make both likely.
    """
    coordinator = consumer._coordinator
    if coordinator.stable() and not coordinator.need_rejoin():
        return True
    coordinator.request_rejoin()
    try:
        return bool(coordinator.ensure_active_group(JOIN_MS))
    except KafkaTimeoutError:
        return False
