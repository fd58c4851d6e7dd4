"""TLS and SASL as options of kafka-python's clients."""

import os
import pkgutil
import ssl
from typing import Any

from kafka.net.sasl.oauth import AbstractTokenProvider

from stream.errors import InputError
from stream.kafka.settings import KafkaSettings


class Tokens(AbstractTokenProvider):
    """Asked at each new connection, so a token that is renewed is taken up."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._name = name = settings.kafka_token_provider
        if name is None:
            settings.password()  # a missing file is found now
            self._fetch = settings.password
            return
        try:
            self._fetch = pkgutil.resolve_name(name)
        except Exception as error:
            raise InputError(f"Cannot load --kafka-token-provider {name}: {error}.") from error
        if not callable(self._fetch):
            raise InputError(f"--kafka-token-provider {name} is not a function.")

    def token(self) -> str:
        try:
            token: object = self._fetch()
        except Exception as error:
            # It may pass, as a token service's outage does. Its words may hold a secret.
            source = self._name or "the password file"
            raise ConnectionError(f"no token from {source}: {type(error).__name__}") from None
        if isinstance(token, tuple) and token:  # Amazon MSK's signer gives the expiry too
            token = token[0]
        if not isinstance(token, str) or not token:
            raise ConnectionError(f"no token from {self._name or 'the password file'}: it gave no text")
        return token


def security_options(settings: KafkaSettings) -> dict[str, Any]:
    tls = bool(settings.kafka_tls or settings.kafka_ca_file or settings.kafka_cert_file)
    options: dict[str, Any] = {"security_protocol": "SSL" if tls else "PLAINTEXT"}
    if tls:
        try:
            options["ssl_context"] = context = ssl.create_default_context(cafile=settings.kafka_ca_file)
            if settings.kafka_cert_file is not None:
                passphrase = os.environ.get("JUMPWATCH_KAFKA_KEY_PASSWORD", "")
                context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file, passphrase)
        except OSError as error:
            files = [
                str(f)
                for f in (settings.kafka_ca_file, settings.kafka_cert_file, settings.kafka_key_file)
                if f
            ]
            raise InputError(f"Cannot load the TLS files {', '.join(files)}: {error.strerror}.") from error
    if settings.kafka_mechanism == "OAUTHBEARER":
        options["sasl_oauth_token_provider"] = Tokens(settings)
    elif settings.kafka_username is not None:
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.password()
    else:
        return options
    protocol = f"SASL_{options['security_protocol']}"
    return options | {"security_protocol": protocol, "sasl_mechanism": settings.kafka_mechanism}
