"""How to reach Kafka, and what the topics are called."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from stream.errors import InputError
from stream.support.flags import Settings, setting


@dataclass(frozen=True)
class KafkaSettings(Settings):
    section = "Kafka"

    kafka: str | None = setting(None, "Bootstrap servers, as HOST:PORT,HOST:PORT.", common=True)
    topic_prefix: str = setting(
        "jumpwatch", "Starts the name of every topic, group and transaction.", common=("publish",)
    )
    partitions: int = setting(8, "Partitions of the bars topic, if it has to be created.", within=(1, 1000))
    replicas: int | None = setting(
        None, "Replicas of a topic that has to be created; by default up to 3.", within=(1, 1000)
    )
    create_topics: bool = setting(True, "Create missing topics. Existing ones are checked either way.")
    session_timeout_seconds: int = setting(
        10, "Silence after which a worker's partitions move to another.", within=(1, 1000)
    )
    kafka_tls: bool = setting(False, "Connect with TLS. Naming a certificate file implies it.")
    kafka_ca_file: Path | None = setting(None, "Certificates to trust, in place of the system's.")
    kafka_cert_file: Path | None = setting(None, "A client certificate.")
    kafka_key_file: Path | None = setting(None, "Its key; a passphrase goes in JUMPWATCH_KAFKA_KEY_PASSWORD.")
    kafka_username: str | None = setting(None, "Log in with SASL as this user.")
    kafka_password_file: Path | None = setting(None, "Holds the password. Or set JUMPWATCH_KAFKA_PASSWORD.")
    kafka_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = setting(
        "PLAIN", "For SASL. With OAUTHBEARER the password is the token, and there is no user."
    )
    kafka_token_provider: str | None = setting(
        None, "MODULE:FUNCTION that gives a token for OAUTHBEARER at each new connection."
    )
    input_topic: str | None = setting(
        None, "The topic that producers write to, with any keys or none. `run` routes it to the bars topic."
    )
    kafka_mode: Literal["live", "replay", "simulated"] | None = setting(
        None, "What `run` calls the bars in alerts and metrics; by default live, or replay with --until-end."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", self.topic_prefix):
            raise InputError(
                f"--topic-prefix takes letters, digits, '.', '_' and '-', not {self.topic_prefix!r}."
            )
        if self.input_topic is not None and not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", self.input_topic):
            raise InputError(
                f"--input-topic takes letters, digits, '.', '_' and '-', not {self.input_topic!r}."
            )
        if self.kafka_token_provider is not None and self.kafka_mechanism != "OAUTHBEARER":
            raise InputError("--kafka-token-provider needs --kafka-mechanism OAUTHBEARER.")
        for server in self.servers:
            # Not quoted, because what was typed in place of an address may hold a password.
            if not re.fullmatch(r"([\w.-]+|\[[0-9A-Fa-f:]+\])(:\d{1,5})?", server):
                raise InputError("--kafka takes HOST:PORT, or several with commas between, and nothing else.")

    @property
    def servers(self) -> list[str]:
        return [] if self.kafka is None else [server.strip() for server in self.kafka.split(",")]

    @cached_property
    def missing(self) -> set[str]:
        """The optional topics that were found missing, and could not be created."""
        return set()

    def name(self, suffix: str) -> str:
        return f"{self.topic_prefix}.{suffix}"

    @property
    def producers_topic(self) -> str:
        return self.input_topic or self.name("bars")

    def password(self) -> str:
        if self.kafka_password_file is not None:
            try:
                return self.kafka_password_file.read_text("utf-8-sig").rstrip("\r\n")
            except (OSError, UnicodeError) as error:
                cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
                raise InputError(
                    f"Cannot read the Kafka password in {self.kafka_password_file}: {cause}."
                ) from None
        if password := os.environ.get("JUMPWATCH_KAFKA_PASSWORD"):
            return password
        ways = "--kafka-password-file or JUMPWATCH_KAFKA_PASSWORD"
        if self.kafka_mechanism == "OAUTHBEARER":
            raise InputError(f"OAUTHBEARER needs --kafka-token-provider, or a token in {ways}.")
        raise InputError(f"--kafka-username needs {ways}.")
