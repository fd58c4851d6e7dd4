"""Every workaround for kafka-python 3.0, and every use of its private parts.

Each has a test in tests/stream/kafka/test_workarounds.py that fails once the library no longer needs it.
"""

import logging
import time
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.errors import KafkaConnectionError, KafkaError, KafkaTimeoutError, RetriableError
from kafka.net.transport import KafkaSSLTransport, KafkaTCPTransport
from kafka.record.default_records import DefaultRecord

from stream.kafka.batches import Batch, Messages

JOIN_MS = 2000
_FEW_RECORDS = 8  # the library is quicker with fewer
_BACKOFF_SECONDS = 0.02


class LastFailure(logging.Handler):
    """The library logs why each try to connect failed, but raises only a time-out. This keeps the why."""

    error: BaseException | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).startswith("Bootstrap connection") and isinstance(record.args, tuple):
            error = next((a for a in record.args if isinstance(a, BaseException)), None)
            # The last try is cut short by the time-out, which must not hide a real cause.
            if self.error is None or (error is not None and not isinstance(error, RetriableError)):
                self.error = error


def _hear_last_answer(receive: Callable[[Any], tuple[bytes, object]]) -> Callable[[Any], object]:
    """A broker refuses a login and hangs up. The library drops bytes that it reads together with the end of a
    connection, so a wrong password looks like an outage. The next read finds the end again."""

    @wraps(receive)
    def bytes_first(transport: Any) -> tuple[bytes, object]:
        data, error = receive(transport)
        return data, None if data else error

    return bytes_first


# On the classes, because a client logs in while it is being made.
for _transport in (KafkaTCPTransport, KafkaSSLTransport):
    _transport._sock_recv = _hear_last_answer(_transport._sock_recv)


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


def notice_every_answer(consumer: KafkaConsumer) -> None:
    """Keeps a poll from waiting out its time while records are at hand.

    A poll looks for records, asks for more, and waits. Asking forgets an answer that has come since it
    looked, so in a burst the rest of a minute's bars could lie unread for a tenth of a second.
    """
    fetcher = consumer._fetcher
    ask = fetcher._send_fetches_async

    async def ask_unless_answered() -> object:
        return [] if fetcher._completed_fetches else await ask()

    fetcher._send_fetches_async = ask_unless_answered


def read_whole_batches(consumer: KafkaConsumer) -> None:
    """Makes each record that the consumer gives stand for a batch, with its `Messages` as the value.

    The library spends ten microseconds on a record. It still checks each batch, and skips aborted ones.
    """
    library = consumer._fetcher.PartitionRecords

    def whole(offset: int, partition: object, batches: Any, **options: Any) -> Any:
        return library(offset, partition, _WholeBatches(batches, offset), **options)

    consumer._fetcher.PartitionRecords = whole


class _WholeBatches:
    def __init__(self, batches: Any, from_offset: int) -> None:
        self._batches, self._from_offset = batches, from_offset

    def next_batch(self) -> Any:
        batch = self._batches.next_batch()
        if batch is None or (batch.magic == 2 and batch.is_control_batch):
            return batch
        return _WholeBatch(batch, self._from_offset)


class _WholeBatch:
    def __init__(self, batch: Any, from_offset: int) -> None:
        self._batch, self._from_offset = batch, from_offset

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[DefaultRecord]:
        batch, messages = self._batch, None
        if batch.magic == 2 and batch.records_count >= _FEW_RECORDS:
            batch._maybe_uncompress()
            body, appended = bytes(batch._buffer[batch._pos :]), batch.timestamp_type == batch.LOG_APPEND_TIME
            stamp = batch.max_timestamp if appended else batch.first_timestamp
            whole = Batch(body, batch.records_count, batch.base_offset, stamp, appended)
            messages = whole.messages(self._from_offset)
        if messages is None:  # the library also names what is wrong with a broken batch
            rows = [(r.offset, r.timestamp, r.key, r.value) for r in batch if r.offset >= self._from_offset]
            messages = Messages(*map(list, zip(*rows, strict=True)))
        if len(messages):
            yield DefaultRecord(0, messages.offsets[-1], 0, 0, None, messages, [])
