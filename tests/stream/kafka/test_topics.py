from contextlib import closing

import numpy as np
import pytest

from stream.bars import BarBatch
from stream.errors import InputError
from stream.kafka import publish, topics
from stream.kafka.clients import Clients
from stream.kafka.settings import KafkaSettings
from tests.support import wait_for


def test_a_topic_is_created_without_the_tuning_that_the_broker_refuses(kafka, monkeypatch, caplog):
    monkeypatch.setitem(topics.TUNING, "segment.ms", "0")  # a real INVALID_CONFIG
    settings = KafkaSettings(kafka.broker.address, kafka.prefix)
    with kafka.admin() as admin:
        for _ in range(2):  # the second time it is checked, and found compacted
            topics.prepare_topics(admin, settings, ("settings",))
    assert caplog.text.count("was created without segment.bytes, segment.ms") == 1


def test_a_broker_that_has_not_heard_of_a_new_topic_is_asked_again(kafka, monkeypatch):
    with kafka.admin() as admin:
        describe, stale = admin.describe_topics, [[{"error_code": 3, "partitions": []}]]
        monkeypatch.setattr(admin, "wait_for_topics", lambda *_: None)  # another broker had heard
        monkeypatch.setattr(admin, "describe_topics", lambda names: stale.pop() if stale else describe(names))
        assert (
            topics.prepare_topics(admin, KafkaSettings(kafka.broker.address, kafka.prefix, 2), ("bars",)) == 2
        )


def test_more_replicas_than_brokers_are_refused(kafka):
    settings = KafkaSettings(kafka.broker.address, kafka.prefix, replicas=3)
    with kafka.admin() as admin, pytest.raises(InputError, match="InvalidReplicationFactor"):
        topics.prepare_topics(admin, settings, ("settings",))


def test_publishing_stops_when_partitions_have_been_added(kafka, monkeypatch):
    monkeypatch.setattr(publish, "CHECK_SECONDS", 0)
    settings = KafkaSettings(kafka.broker.address, kafka.prefix, 2)
    bars = BarBatch(["AAPL"], np.zeros(1, np.int32), np.array([28_494_210]), np.array([100.0]))
    with kafka.admin() as admin:
        topics.prepare_topics(admin, settings, ("bars", "ticker-state"))
        with closing(publish.Publisher(Clients(settings))) as publisher:
            publisher.send(bars)
            admin.create_partitions({publisher.topic: 3})
            wait_for(lambda: len(admin.describe_topics([publisher.topic])[0]["partitions"]) == 3)
            with pytest.raises(InputError, match=r"has 2 partitions and .* has 3"):
                publisher.send(bars)
    with pytest.raises(InputError, match="Changing the partitions"):
        publish.Publisher(Clients(settings))
