"""Stops a run just before a rename, which is how every write to a store takes effect."""

from contextlib import contextmanager
from itertools import count
from pathlib import Path
from unittest.mock import patch

from consumers.signals.registry import TABLES

ALL_TABLES = tuple(table.name for table in TABLES.values())


class Crash(BaseException):
    pass


@contextmanager
def crashing(at, unless=lambda target: False):
    """At the rename of this number, among those whose target is not exempt."""
    replace, calls = Path.replace, count()

    def stopping(path, target):
        if not unless(target) and next(calls) == at:
            raise Crash
        return replace(path, target)

    with patch.object(Path, "replace", stopping):
        yield
