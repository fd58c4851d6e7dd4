"""Tries again after a Kafka failure that may pass, and says in plain words what went wrong."""

import logging
import math
import random
import time
from collections.abc import Callable
from threading import Event
from typing import TypeVar

from kafka import errors

from stream.errors import InputError
from stream.kafka.settings import KafkaSettings

log = logging.getLogger(__name__)

T = TypeVar("T")

_REPLACED = (errors.ProducerFencedError, errors.InvalidProducerEpochError)
# Refusals that no retry can change, each with what to do about it.
_PERMANENT: dict[type[BaseException], str] = {
    errors.InvalidSessionTimeoutError: (
        "Give a --session-timeout-seconds between the broker's group.min.session.timeout.ms and "
        "group.max.session.timeout.ms."
    ),
    errors.InvalidTransactionTimeoutError: "The broker's transaction.max.timeout.ms must be 60000 or more.",
    **dict.fromkeys(
        (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError),
        "Raise the topics' max.message.bytes to 1000000 or more.",
    ),
    **dict.fromkeys(
        (errors.InconsistentGroupProtocolError, errors.InvalidGroupIdError, errors.InvalidTopicError),
        "A name is not allowed, or another program uses it: choose another --topic-prefix.",
    ),
    **dict.fromkeys(
        (
            errors.InvalidConfigurationError,
            errors.InvalidPartitionsError,
            errors.InvalidRecordError,
            errors.InvalidRequestError,
            errors.InvalidRequiredAcksError,
            errors.InvalidTimestampError,
            errors.KafkaConfigurationError,
            errors.OffsetMetadataTooLargeError,
            errors.PolicyViolationError,
            errors.SecurityDisabledError,
            errors.UnsupportedCodecError,
            errors.UnsupportedCompressionTypeError,
            errors.UnsupportedForMessageFormatError,
        ),
        "Check the broker's settings against 'Topics' in docs/reference/kafka.md.",
    ),
}


class StartOver(errors.KafkaError):
    """What a role knows no longer holds. The message is for the user."""


def until_reachable(
    attempt: Callable[[], T],
    settings: KafkaSettings,
    stop: Event,
    on_problem: Callable[[str], None] = lambda problem: None,
    give_up_seconds: float = math.inf,
) -> T | None:
    """Repeat `attempt` until Kafka lets it finish. None if `stop` was set first."""
    began, pause, said = time.monotonic(), 0.25, None
    while not stop.is_set():
        started = time.monotonic()
        try:
            return attempt()
        except (errors.KafkaError, ConnectionError, TimeoutError) as error:
            log.debug("Kafka failed", exc_info=True)
            problem = explain(error, settings)
        on_problem(problem)
        if time.monotonic() - began >= give_up_seconds:
            raise InputError(f"{problem}. Gave up after {give_up_seconds:g} seconds.")
        if time.monotonic() - started > 30:
            pause, said = 0.25, None
        if problem != said and not stop.is_set():
            log.warning("%s. Trying again.", problem)
        pause, said = min(2 * pause, 5), problem
        # Workers that fence each other must not keep in step.
        stop.wait(pause * random.uniform(0.5, 1))
    return None


def explain(error: BaseException, settings: KafkaSettings) -> str:
    """A failure that may pass. One that will not is raised as an InputError."""
    if isinstance(error, StartOver):
        return str(error.args[0])
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, errors.SaslAuthenticationFailedError | errors.UnsupportedSaslMechanismError):
            if settings.kafka_mechanism == "OAUTHBEARER":
                raise InputError(
                    "Kafka refused the login with OAUTHBEARER. Check the token and --kafka-mechanism."
                ) from None
            raise InputError(
                f"Kafka refused the login of {settings.kafka_username!r} with {settings.kafka_mechanism}. "
                "Check the user, the password and --kafka-mechanism."
            ) from None
        if isinstance(cause, errors.AuthorizationError):
            raise InputError(
                f"Kafka refused access ({type(cause).__name__}). The user needs the topics, groups and "
                f"transactional ids that start with {settings.name('')!r}."
            ) from None
        if cure := _PERMANENT.get(type(cause)):
            raise InputError(f"Kafka refused a request for good ({type(cause).__name__}). {cure}") from None
        if "CERTIFICATE_VERIFY_FAILED" in str(cause):
            raise InputError(
                f"The certificate of Kafka at {settings.kafka} is not trusted ({cause}). "
                "Check the host's name and --kafka-ca-file."
            ) from None
        if isinstance(cause, _REPLACED):
            return "Another worker has taken over from this one"
        cause = cause.__cause__
    if isinstance(error, errors.KafkaTimeoutError | errors.KafkaConnectionError | OSError):
        why = f" ({error.__cause__})" if error.__cause__ else ""
        return f"Cannot reach Kafka at {settings.kafka}{why}"
    return f"Kafka at {settings.kafka} failed a request ({error})"
