"""Reads bars from a pipe as they arrive."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping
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
    sectors: Mapping[str, str] | None = None,
) -> Iterator[Reading]:
    """The rows of `file` in arrival order: not sorted, merged or built into bars. Warnings are logged."""

    @cache
    def warn(note: str) -> None:
        log.warning("%s", note)

    context = Context(options, columns, warn, live=True)
    inspector = Inspector(context, calendar, sectors)
    for _, readings in tables_in(file, name, context):
        for reading in readings:
            if len(reading.bars) or reading.rejected or reading.halts:
                reading = inspector.look(reading)
                inspector.count(reading, in_order=False)
                yield reading
    inspector.finish()
