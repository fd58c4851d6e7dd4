"""Each test first shows a fault of the bare library. When that part fails, delete the workaround."""

import socket
import threading
from contextlib import closing
from unittest.mock import Mock

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError
from kafka.net.selector import NetworkSelector
from kafka.net.transport import KafkaSSLTransport, KafkaTCPTransport

from stream.kafka.batches import Messages
from stream.kafka.clients import Clients, poll_messages
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import read_to_end
from stream.kafka.workarounds import (
    abandon,
    finish_joining,
    forget_coordinators,
    notice_every_answer,
    outlive_coordinator,
)
from tests.support import wait_for
from tools.kafka.broker import free_port

CAN_GO = "kafka-python no longer needs this workaround"


@pytest.fixture
def topic(kafka):
    kafka.create(kafka.prefix, 1)
    return kafka.prefix


@pytest.mark.parametrize("mended", [False, True])
def test_a_commit_whose_coordinator_is_gone_for_a_moment(kafka, topic, mended):
    producer = KafkaProducer(bootstrap_servers=kafka.broker.address, transactional_id=topic)
    if mended:
        outlive_coordinator(producer)
    producer.init_transactions()
    producer.begin_transaction()
    producer.send(topic, b"x").get(60)
    client, answers = producer._sender._client, [False, False]
    is_ready = client.is_ready
    client.is_ready = lambda node: answers.pop() if answers else is_ready(node)
    commit = threading.Thread(target=producer.commit_transaction, daemon=True)
    commit.start()
    commit.join(60 if mended else 1.5)
    assert commit.is_alive() != mended and not answers, CAN_GO
    abandon(producer)


def test_a_group_whose_coordinator_has_moved(kafka):
    def answers():
        try:
            return kafka.prefix in admin.list_group_offsets(kafka.prefix)
        except KafkaError:
            return False

    with kafka.admin() as admin:
        wait_for(lambda: forget_coordinators(admin) or answers())
        known = admin._manager.cluster._coordinators
        known.update(dict.fromkeys(known, 99))  # a broker that has left
        assert not answers() and not answers(), CAN_GO
        forget_coordinators(admin)
        assert answers()


def test_closing_with_records_unsent(kafka, topic):
    producer = KafkaProducer(bootstrap_servers=kafka.broker.address)
    producer.send(topic, b"x").get(60)
    producer._sender._client.is_ready = lambda node: False
    producer.send(topic, b"x")
    with pytest.raises(KafkaError):
        producer.close(timeout=0)
    assert producer._sender._running, CAN_GO
    abandon(producer)
    wait_for(lambda: not producer._sender.is_alive())


@pytest.mark.parametrize("mended", [False, True])
def test_a_join_that_ends_between_two_polls(kafka, topic, mended):
    with closing(KafkaConsumer(bootstrap_servers=kafka.broker.address, group_id=topic)) as consumer:
        consumer.partitions_for_topic(topic)
        consumer.subscribe([topic])
        coordinator = consumer._coordinator
        coordinator.ensure_coordinator_ready(60_000)
        wait_for(lambda: coordinator.ensure_active_group(1) or coordinator._join_task)
        wait_for(lambda: coordinator._join_task.is_done)
        generation = coordinator._generation.generation_id
        if mended:
            wait_for(lambda: finish_joining(consumer))
            assert consumer.assignment()
        else:
            consumer.poll(1000)
            assert not consumer.assignment() or coordinator._generation.generation_id > generation, CAN_GO


@pytest.mark.parametrize("mended", [False, True])
def test_an_answer_that_comes_while_a_poll_asks_for_more(kafka, topic, mended):
    options = {"auto_offset_reset": "earliest", "fetch_max_wait_ms": 20_000}
    with closing(KafkaConsumer(bootstrap_servers=kafka.broker.address, **options)) as consumer:
        if mended:
            notice_every_answer(consumer)
        consumer.assign([TopicPartition(topic, 0)])
        fetcher = consumer._fetcher
        wait_for(lambda: consumer.poll(10) or fetcher.in_flight_fetches())
        send_fetches = fetcher.send_fetches

        def answered_just_before():
            with kafka.producer() as producer:
                producer.send(topic, b"x").get(60)
            wait_for(lambda: fetcher._completed_fetches)
            return send_fetches()

        fetcher.send_fetches = answered_just_before
        records, would_sleep = fetcher.fetch_records(timeout_ms=1000)
        assert (bool(records), would_sleep) == (mended, not mended), CAN_GO


def test_why_a_connection_failed(monkeypatch):
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(KafkaError) as bare:
        KafkaAdminClient(bootstrap_servers=address, bootstrap_timeout_ms=200)
    assert "refused" not in f"{bare.value} {bare.value.__cause__}".lower(), CAN_GO
    monkeypatch.setattr("stream.kafka.clients.BOOTSTRAP_MS", 200)
    with pytest.raises(KafkaError) as ours:
        Clients(KafkaSettings(address)).admin()
    assert "refused" in str(ours.value.__cause__).lower()


@pytest.mark.parametrize("kind", [KafkaTCPTransport, KafkaSSLTransport])
@pytest.mark.parametrize("mended", [False, True])
def test_an_answer_that_comes_with_the_end_of_its_connection(monkeypatch, kind, mended):
    receive = kind._sock_recv if mended else kind._sock_recv.__wrapped__
    monkeypatch.setattr(KafkaTCPTransport, "_sock_recv", receive)  # no handshake is needed to read
    ours, brokers = socket.socketpair()
    with brokers:
        brokers.sendall(b"wrong password")
    with closing(NetworkSelector()) as net:
        transport, connection = KafkaTCPTransport(net, ours), Mock()
        transport.set_protocol(connection)
        transport.resume_reading()
        wait_for(lambda: net.poll(timeout_ms=10) or connection.connection_lost.called)
    heard = [call.args[0] for call in connection.data_received.call_args_list]
    assert heard == ([b"wrong password"] if mended else []), CAN_GO


def test_whole_batches_hold_the_committed_records(kafka, topic):
    with kafka.producer(transactional_id=topic, compression_type="gzip", linger_ms=5000) as producer:
        producer.init_transactions()
        for count, kept in [(50, True), (30, False), (2, True), (20, True)]:
            producer.begin_transaction()
            for n in range(count):
                producer.send(topic, b"%d of %d" % (n, count), b"key" if n % 2 else None)
            producer.flush()
            producer.commit_transaction() if kept else producer.abort_transaction()
    clients, partition = Clients(KafkaSettings(kafka.broker.address)), TopicPartition(topic, 0)
    with closing(clients.consumer()) as consumer:
        records = wait_for(lambda: len(found := list(read_to_end(consumer, partition, 7))) == 65 and found)
        assert not [name for name in dir(consumer) if "batch" in name], CAN_GO
    with closing(clients.batch_consumer()) as consumer:
        consumer.assign([partition])
        consumer.seek(partition, 7)
        parts = []
        wait_for(lambda: parts.extend(poll_messages(consumer, 100).values()) or sum(map(len, parts)) >= 65)
    rows = [(r.offset, r.timestamp, r.key, r.value) for r in records]
    assert Messages.joined(parts) == Messages(*map(list, zip(*rows, strict=True)))
