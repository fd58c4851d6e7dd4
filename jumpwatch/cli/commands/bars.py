"""jumpwatch bars: the bars as understood, as CSV."""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream.calendars.settings import CalendarSettings
from stream.errors import InputError
from stream.files.options import InputOptions

if TYPE_CHECKING:
    from stream.bars import Reading
    from stream.files.history import OrderedBars

_SHOWN = 20


def bars(
    files: Annotated[list[Path], typer.Argument(help="Files or folders of bars, or - for standard input.")],
    options: InputOptions,
    market: CalendarSettings,
) -> None:
    """Print the bars as understood, as CSV, by time and then symbol.

    jumpwatch bars bars.csv --tz America/New_York
    """
    from stream.files.csv_out import HEADER, csv_lines
    from stream.files.history import OrderedBars

    calendar = market.make_calendar()
    source = OrderedBars(files, options, calendar=lambda: calendar)
    used = duplicates = 0
    reasons: Counter[str] = Counter()
    for reading in _with_warnings(source):
        for record in reading.rejected:
            reasons[record.reason] += 1
            if reasons.total() <= _SHOWN:
                _tell(
                    f"Rejected {record.source} line {record.position}: {record.reason}: {record.record[:200]}"
                )
        if len(reading.bars):
            sys.stdout.buffer.write((b"" if used else HEADER) + csv_lines(reading.bars))
        used, duplicates = used + len(reading.bars), duplicates + reading.duplicates
    if duplicates:
        _tell(f"Duplicates dropped: {duplicates:,}. The last bar for a ticker and minute wins.")
    if reasons.total() > _SHOWN:
        for reason, count in reasons.most_common():
            _tell(f"Rejected {count:,} in all: {reason}")
    if not used and not reasons:
        raise InputError("The input holds no bars.")
    if (used + duplicates) * 9 < reasons.total():
        raise InputError(
            f"Only {used:,} of {used + duplicates + reasons.total():,} records are usable bars. "
            f"The commonest fault: {reasons.most_common(1)[0][0]}."
        )


def _with_warnings(source: "OrderedBars") -> Iterator["Reading"]:
    """Tells the reader's doubts at the end, even of a read that failed: they may be why."""
    try:
        yield from source
    finally:
        sys.stdout.buffer.flush()
        for warning in source.warnings:
            _tell(f"Warning: {warning}")


def _tell(text: str) -> None:
    """A record may hold anything, and a terminal obeys control characters."""
    print("".join(c if c.isprintable() else repr(c)[1:-1] for c in text), file=sys.stderr)
