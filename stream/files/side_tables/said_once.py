"""Lets a command's log show how each side file was understood, once."""

import logging

_READERS = "stream.files.side_tables"


def show_once(handler: logging.Handler) -> None:
    """A command may read a side file several times, and has the same to say each time."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        if not record.name.startswith(_READERS) or record.levelno > logging.WARNING:
            return True
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    logging.getLogger(_READERS).setLevel(logging.INFO)
    handler.addFilter(is_new)
