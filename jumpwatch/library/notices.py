"""What the command line prints as a warning, Python gets from `warnings.warn`."""

import functools
import logging
import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import TYPE_CHECKING, ParamSpec, TypeVar

if TYPE_CHECKING:
    from consumers.engine.update import Update

P = ParamSpec("P")
R = TypeVar("R")

_PACKAGES = ("jumpwatch", "consumers", "model_store", "stream")
_MAX_FEED_WARNINGS = 10

_collected: ContextVar[dict[str, None] | None] = ContextVar("warnings", default=None)


class _Collector(logging.Handler):
    """Gives a warning to the innermost public call on its own thread."""

    def emit(self, record: logging.LogRecord) -> None:
        if (messages := _collected.get()) is not None:
            messages[record.getMessage()] = None
        elif logging.lastResort and not logging.root.handlers:  # as if this handler were not there
            logging.lastResort.handle(record)


for _package in _PACKAGES:
    logging.getLogger(_package).addHandler(_Collector(logging.WARNING))


def warns(function: Callable[P, R]) -> Callable[P, R]:
    """Warnings are given when the call ends, so that one which is made an error cannot cut a commit short."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        messages: dict[str, None] = {}
        outer = _collected.set(messages)
        try:
            return function(*args, **kwargs)
        finally:
            _collected.reset(outer)
            for message in messages:
                warn(message)

    return call


def warn(message: str) -> None:
    """At the line of the user's that called us."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


class FeedWarnings:
    """An outlet for the engine's warnings, such as a gap in the feed. Only the first few are spelled out."""

    def __init__(self) -> None:
        self._count = 0

    def publish(self, update: "Update") -> None:
        for warning in update.warnings:
            self._count += 1
            if self._count <= _MAX_FEED_WARNINGS:
                more = " (any further ones are not shown)" if self._count == _MAX_FEED_WARNINGS else ""
                logging.getLogger(__name__).warning("%s%s", warning, more)
