"""Lets a command's log show how each side file was understood, once."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

_READERS = "stream.files.side_tables"


@contextmanager
def said_once() -> Iterator[None]:
    """A command may read a side file several times, and has the same to say each time."""
    said: set[tuple[int, str]] = set()

    def is_new(handler: logging.Handler, record: logging.LogRecord) -> bool:
        if not record.name.startswith(_READERS) or record.levelno > logging.WARNING:
            return True
        key = id(handler), record.getMessage()
        new = key not in said
        said.add(key)
        return new

    readers = logging.getLogger(_READERS)
    with ExitStack() as stack:
        stack.callback(readers.setLevel, readers.level)
        readers.setLevel(logging.INFO)
        for handler in logging.root.handlers:
            handler.addFilter(check := partial(is_new, handler))
            stack.callback(handler.removeFilter, check)
        yield
