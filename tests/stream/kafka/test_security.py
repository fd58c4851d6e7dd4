"""Each way of logging in, against a real broker."""

import base64
import json
import time
from contextlib import closing
from dataclasses import replace
from threading import Event

import pytest
from kafka.admin import ScramMechanism, UserScramCredentialUpsertion

from stream.errors import InputError
from stream.kafka.clients import BOOTSTRAP_MS, Clients
from stream.kafka.retry import until_reachable
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import prepare_topics
from stream.kafka.transaction import Record, Writer
from tests.consumers.runners.kafka.harness import PASSWORD, USER
from tests.support import wait_for

HOOK = """
def msk(): return {token!r}, 1234
def broken(): raise RuntimeError("secret words")
"""


def token(lifetime=3600):
    parts = {"alg": "none"}, {"sub": USER, "iat": time.time() - 7200, "exp": time.time() + lifetime}
    return "".join(base64.urlsafe_b64encode(json.dumps(p).encode()).decode().rstrip("=") + "." for p in parts)


@pytest.fixture
def secure(kafka):
    return KafkaSettings(kafka.broker.secure_address, kafka.prefix, kafka_ca_file=kafka.broker.certificate)


@pytest.fixture
def hooks(tmp_path, monkeypatch, kafka):
    (tmp_path / f"hooks_{kafka.prefix}.py").write_text(HOOK.format(token=token()))
    monkeypatch.syspath_prepend(tmp_path)
    return f"hooks_{kafka.prefix}"


def refusal(settings, words):
    """The message that has these words. The client uses up its time, so a short time is tried first."""
    for limit in (700, BOOTSTRAP_MS, 30_000):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError) as raised:
            patch.setattr("stream.kafka.clients.BOOTSTRAP_MS", limit)
            until_reachable(Clients(settings).admin, settings, Event(), give_up_seconds=0)
        if words in str(raised.value):
            break
    assert words in str(raised.value)
    return str(raised.value)


def assert_commits(kafka, settings):
    with closing(Clients(settings).admin()) as admin:
        prepare_topics(admin, settings, ("events",))
    with closing(Writer(Clients(settings), "test")) as writer:
        writer.fence()
        writer.commit([Record(settings.name("events"), b"key", b"{}")])
    assert wait_for(lambda: kafka.events(suffix="events")) == [{}]


@pytest.mark.parametrize("mechanism", ["SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_scram(kafka, secure, monkeypatch, mechanism):
    kind = ScramMechanism[mechanism.replace("-", "_")]
    with kafka.admin() as admin:
        admin.alter_user_scram_credentials([UserScramCredentialUpsertion(mechanism, kind, PASSWORD)])
        wait_for(lambda: admin.describe_user_scram_credentials([mechanism])[mechanism]["credential_infos"])
    settings = replace(secure, kafka_username=mechanism, kafka_mechanism=mechanism)
    monkeypatch.setenv("JUMPWATCH_KAFKA_PASSWORD", PASSWORD)
    assert_commits(kafka, settings)
    if mechanism.endswith("512"):
        monkeypatch.setenv("JUMPWATCH_KAFKA_PASSWORD", "tr0ub4dor")
        assert "tr0ub4dor" not in refusal(settings, "refused the login")


def test_a_token_from_a_hook(kafka, secure, hooks):
    settings = replace(secure, kafka_mechanism="OAUTHBEARER", kafka_token_provider=f"{hooks}:msk")
    assert_commits(kafka, settings)
    assert "secret" not in refusal(replace(settings, kafka_token_provider=f"{hooks}:broken"), "no token from")
    with pytest.raises(InputError, match="Cannot load --kafka-token-provider"):
        Clients(replace(settings, kafka_token_provider=f"{hooks}:absent"))


def test_a_token_in_a_file_is_read_at_each_connection(secure, tmp_path):
    settings = replace(secure, kafka_mechanism="OAUTHBEARER", kafka_password_file=tmp_path / "token")
    (tmp_path / "token").write_text(token(-60))
    clients = Clients(settings)
    assert "Gave up" not in refusal(settings, "refused the login with OAUTHBEARER")
    (tmp_path / "token").write_text(token())
    with closing(clients.admin()) as admin:
        assert admin.describe_cluster()["brokers"]


def test_a_client_certificate(kafka, secure):
    broker = kafka.broker
    without = replace(secure, kafka=broker.mutual_address)
    assert_commits(kafka, replace(without, kafka_cert_file=broker.certificate, kafka_key_file=broker.key))
    assert refusal(without, broker.mutual_address)


def test_a_broker_that_is_not_trusted_is_not_tried_again(secure):
    assert "Gave up" not in refusal(replace(secure, kafka_ca_file=None, kafka_tls=True), "is not trusted")
