"""Reads bars from a pipe as they arrive."""

import logging
from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import BinaryIO

from stream.bars import OPTIONAL_COLUMNS, Reading
from stream.calendars.calendar import Calendar
from stream.files.checks.sample import Inspector
from stream.files.context import Context
from stream.files.formats.dispatch import tables_in
from stream.files.options import InputOptions

log = logging.getLogger(__name__)


def read_stream(
    file: BinaryIO,
    options: InputOptions,
    columns: Collection[str] = OPTIONAL_COLUMNS,
    name: str = "stdin",
    calendar: Callable[[], Calendar] | None = None,
) -> Iterator[Reading]:
    """The bars of `file` in arrival order, neither sorted nor de-duplicated. Warnings are logged."""

    @cache
    def warn(note: str) -> None:
        log.warning("%s", note)

    context = Context(options, columns, warn, live=True)
    inspector = Inspector(context, calendar)
    for _, readings in tables_in(file, name, context):
        for reading in readings:
            if len(reading.bars) or reading.rejected:
                yield inspector.look(reading)
    inspector.finish()
