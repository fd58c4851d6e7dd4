"""Lines on standard output, of which a terminal lets the latest be rewritten."""

import logging
import os
import sys
from collections.abc import Collection, Mapping

from rich.cells import cell_len


class _LogCount(logging.Filter):
    """A log message moves the cursor, and must not be written over."""

    records = 0

    def filter(self, record: logging.LogRecord) -> bool:
        self.records += 1
        return True


_LOGGED = _LogCount()


class Screen:
    def __init__(self, rewrite: bool) -> None:
        self._rewrite = rewrite
        self._lines: dict[str, str] = {}  # those still within reach, by key, from the top
        self._drawn_in: tuple[object, ...] = ()
        for handler in logging.getLogger().handlers if rewrite else ():
            handler.addFilter(_LOGGED)

    def reachable(self) -> Collection[str]:
        """The keys of the lines that can still be changed."""
        if self._drawn_in != self._conditions():
            self._lines = {}
        return self._lines.keys()

    def write(self, lines: Mapping[str, str | None]) -> None:
        """Replace each key's line, or add it at the bottom. None removes it."""
        self.reachable()
        merged = {**self._lines, **lines}
        before = list(self._lines.values())
        self._lines = {key: printable(line) for key, line in merged.items() if line is not None}
        after = list(self._lines.values())
        pairs = enumerate(zip(before, after, strict=False))
        same = next((k for k, (old, new) in pairs if old != new), min(len(before), len(after)))
        width, height = self._size()
        back = sum(_rows(line, width) for line in before[same:])
        sys.stdout.write((f"\x1b[{back}F\x1b[J" if back else "") + "".join(f"{x}\n" for x in after[same:]))
        sys.stdout.flush()
        room = height - 1
        for key in reversed(list(self._lines)):
            room -= _rows(self._lines[key], width)
            if room < 0:
                del self._lines[key]
        self._drawn_in = self._conditions()

    def _conditions(self) -> tuple[object, ...]:
        return self._size(), _LOGGED.records

    def _size(self) -> tuple[int, int]:
        """From the terminal itself, since COLUMNS may be stale. With no rows, nothing is rewritten."""
        width, height = os.get_terminal_size(sys.stdout.fileno()) if self._rewrite else (0, 0)
        return (width, height) if width else (1, 0)


def _rows(line: str, width: int) -> int:
    return max(1, -(-cell_len(line) // width))


def printable(line: str) -> str:
    """A name must not steer the terminal, nor grow as it is encoded."""
    encoding = sys.stdout.encoding or "utf-8"
    plain = "".join(c if c.isprintable() else "?" for c in line)
    return plain.encode(encoding, "backslashreplace").decode(encoding)
