"""What operators do to a deployment: topics deleted, roles started in any order, settings refused."""

from dataclasses import replace

import pytest

import jumpwatch
from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.runners.kafka.deploy import prepare
from model_store.settings import ForecastSettings
from stream.errors import InputError, StoreError
from stream.kafka.clients import Clients
from stream.kafka.settings import KafkaSettings
from tests.consumers.runners.kafka.harness import assert_same_events, replayed
from tests.markets import at, walk
from tests.support import wait_for

BARS = walk("ABCD", days=4)


def begin(kafka, store=None, **settings):
    clients = Clients(replace(KafkaSettings(kafka.broker.address, kafka.prefix, 1), **settings))
    return prepare(clients, Configuration.of(Analysis(), ForecastSettings(), None), store, None)


def test_a_bars_topic_made_anew_is_read_from_its_start_and_a_lost_state_ends_the_run(kafka, tmp_path):
    day = BARS.timestamp.dt.day
    kafka.publish(BARS[day == 4], "--partitions", 2)
    quick = ["--grace-seconds", 2, "--settle-seconds", 3]
    kafka.start(*quick, "--until-end").succeeds()
    kafka.delete("bars")  # while nothing runs; the new one grows past the old offsets
    kafka.publish(BARS[day.isin([5, 6])])
    process = kafka.start(*quick)
    wait_for(lambda: process.metric("bars_total") >= (day <= 6).sum())
    kafka.delete("bars")  # and under a running process
    kafka.publish(BARS[day == 7])
    wait_for(lambda: len(kafka.events("forecast")) >= 16)
    assert_same_events(kafka.events(), replayed(BARS, tmp_path / "replay", grace_seconds=2, settle_seconds=3))
    assert ["made anew" in row["reason"] for row in kafka.events(suffix="rejected")] == [True] * 4

    kafka.delete("ticker-state")
    assert process.wait(90) == 2 and "See 'Recovery'" in process.log.read_text()


def test_a_state_topic_that_was_deleted_is_not_made_anew(kafka):
    suffix = "market-state"
    begin(kafka)
    kafka.delete(suffix)
    with pytest.raises(StoreError, match=f"{suffix} was deleted.*Recovery"):
        begin(kafka)
    kafka.create(f"{kafka.prefix}.{suffix}", 1, configs={"cleanup.policy": "compact"})
    with pytest.raises(StoreError, match=f"{suffix} was deleted.*Recovery"):
        begin(kafka)


def test_a_seeding_store_that_comes_second_is_refused(kafka, tmp_path):
    jumpwatch.replay(BARS[BARS.timestamp < at("2024-03-05")], store=tmp_path / "seed")
    begin(kafka)
    with pytest.raises(StoreError, match="began without the state of the store"):
        begin(kafka, tmp_path / "seed")
    for store in (tmp_path / "seed", None, tmp_path / "seed"):
        assert begin(kafka, store, topic_prefix=f"{kafka.prefix}-seeded")[2].seeded


def test_an_input_topic_must_exist_and_must_not_be_the_deployments_own(kafka):
    with pytest.raises(InputError, match="does not exist"):
        begin(kafka, input_topic="mistyped")
    with pytest.raises(InputError, match="cannot be"):
        begin(kafka, input_topic=f"{kafka.prefix}.bars")


def test_a_session_timeout_that_the_broker_forbids_is_not_tried_again(kafka):
    process = kafka.start("--session-timeout-seconds", 900, "--partitions", 1, role="market")
    assert process.wait(60) == 2 and "Give a --session-timeout-seconds" in process.log.read_text()
