"""What the long-running commands share: consoles, a progress bar, and stopping on a signal."""

import logging
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import TYPE_CHECKING, BinaryIO, TypeVar

from jumpwatch.running.output import unblock_output
from stream.files.pipe import Pipe

if TYPE_CHECKING:
    from rich.console import Console

    from stream.bars import Reading
    from stream.files.history import OrderedBars

R = TypeVar("R", "Reading", "Reading | None")


def console(*, stderr: bool = False) -> "Console":
    """Prints text as it is: a ticker or a path may look like markup."""
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 200
    return made


def open_stdin(stop: Event) -> BinaryIO:
    """Unbuffered, because a thread that waits inside a buffered stdin aborts the interpreter's exit."""
    return Pipe(sys.stdin.fileno(), stop)


def stop_on_signal() -> Event:
    """Set by SIGINT or SIGTERM. A second signal ends the process at once, which is safe too.

    From here on no write to standard output or error waits, or it could keep the signal from being obeyed.
    """
    stop = Event()
    unblock_output(stop)

    def handle(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
    return stop


@contextmanager
def warn_about(files: "OrderedBars") -> Iterator["OrderedBars"]:
    """Log the reader's doubts at the end, even of a run that failed: they may be why."""
    try:
        yield files
    finally:
        for warning in files.warnings:
            logging.getLogger(__name__).warning("%s", warning)


def with_progress(readings: Iterable[R], files: "OrderedBars", label: str) -> Iterator[R]:
    out = console(stderr=True)
    if not out.is_terminal:
        yield from readings
        return
    from rich.progress import Progress, TimeElapsedColumn

    with Progress(
        *Progress.get_default_columns(), TimeElapsedColumn(), console=out, transient=True
    ) as progress:
        task = progress.add_task(label, total=files.total)
        for reading in readings:
            yield reading
            done = len(reading.bars) + len(reading.rejected) + reading.duplicates if reading else 0
            progress.update(task, advance=done, total=files.total)
