"""Cuts JSON text into messages: one a line, pretty-printed, or the elements of one long array."""

import re
from collections.abc import Iterator

from stream.files.formats.lines import whole_lines
from stream.limits import MAX_DOCUMENT_BYTES, MAX_MESSAGE_BYTES

_STRING = re.compile(rb'"(?:[^"\\]|\\.)*"?')
_BETWEEN = re.compile(rb"\}\s*,\s*\{")


def message_blocks(chunks: Iterator[bytes], live: bool) -> Iterator[tuple[list[bytes], list[int] | range]]:
    """Messages, with the line on which each starts."""
    limit = MAX_MESSAGE_BYTES if live else MAX_DOCUMENT_BYTES
    joiner, line = _Joiner(limit), 1
    for block in whole_lines(chunks if live else _one_element_a_line(chunks), limit):
        lines = block.split(b"\n")[:-1]
        numbers = range(line, line + len(lines))
        line += len(lines)
        if (
            not joiner.parts
            and block.startswith(b"{")
            and block.count(b"}\n{") == len(lines) - 1
            and block.endswith(b"}\n")
        ):
            yield lines, numbers
            continue
        for number, text in zip(numbers, lines, strict=True):
            joiner.add(text, number)
        yield joiner.take()
    joiner.finish()
    yield joiner.take()


class _Joiner:
    """Joins the lines of pretty-printed values, and never lets a cut-off line swallow the next."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self.parts: list[bytes] = []
        self._start = self._depth = self._size = self._indent = 0
        self._is_array = False
        self._messages: list[bytes] = []
        self._numbers: list[int] = []

    def add(self, line: bytes, number: int) -> None:
        text = line.strip().removeprefix(b"\xef\xbb\xbf")
        indent = len(line) - len(line.lstrip())
        if self.parts == [b"["] and text.startswith((b"{", b"]")):
            self.parts = []  # the elements of an array of objects are messages of their own
        goes_on = self._is_array and self.parts and self.parts[-1].endswith((b",", b"["))
        if self.parts and text.startswith((b"{", b"[")) and indent <= self._indent and not goes_on:
            self.finish()
        if self.parts:
            self._continue(text)
        elif text in (b"{", b"[{"):
            self.parts, self._start, self._depth, self._size, self._indent = [b"{"], number, 1, 1, indent
            self._is_array = False
        elif (
            text.startswith(b"[")
            and b"{" not in text
            and text.endswith((b",", b"["))
            and _depth(text, True) > 0
        ):
            self.parts, self._start, self._size, self._indent = [text], number, len(text), indent
            self._is_array, self._depth = True, _depth(text, True)
        elif text.strip(b"[], "):  # the brackets of an array over many lines say nothing
            self._emit(_bare(text), number)

    def finish(self) -> None:
        if self.parts:
            self._emit(_bare(b" ".join(self.parts)), self._start)
            self.parts = []

    def take(self) -> tuple[list[bytes], list[int]]:
        taken = self._messages, self._numbers
        self._messages, self._numbers = [], []
        return taken

    def _continue(self, text: bytes) -> None:
        if not text:
            return
        if self._depth == 1 and _BETWEEN.fullmatch(text):
            self.parts.append(b"}")
            self.finish()
            self.parts, self._start, self._size = [b"{"], self._start + 1, 1
            return
        if self._size <= self._limit:
            self.parts.append(text)
            self._size += len(text) + 1
        self._depth += _depth(text, self._is_array)
        if self._depth <= 0:
            self.finish()

    def _emit(self, message: bytes, number: int) -> None:
        self._messages.append(message)
        self._numbers.append(number)


def _depth(text: bytes, of_arrays: bool) -> int:
    """How many more brackets a line opens than it closes."""
    marks, (opening, closing) = _STRING.sub(b"", text), b"[]" if of_arrays else b"{}"
    return marks.count(opening) - marks.count(closing)


def _bare(text: bytes) -> bytes:
    """An object without the comma or bracket that it has as an element of an array over many lines."""
    if text.startswith(b"[{") and text.endswith(b"},"):
        return text[1:-1]
    if text.startswith(b"[") and text.endswith(b"],"):
        return text[:-1]
    return text[:-1] if text.startswith(b"{") and text.endswith((b"},", b"}]")) else text


def _one_element_a_line(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Breaks up a file that is one long array on one line, as pandas writes it."""
    head = next(chunks, b"")
    while len(head) <= MAX_MESSAGE_BYTES and b"\n" not in head and (chunk := next(chunks, b"")):
        head += chunk
    if not head.startswith(b"[") or b"\n" in head[:MAX_MESSAGE_BYTES] or len(head) <= MAX_MESSAGE_BYTES:
        yield head
        yield from chunks
        return
    for chunk in chunks:
        head = _BETWEEN.sub(b"},\n{", head)
        yield head[:-64]
        head = head[-64:] + chunk
    yield _BETWEEN.sub(b"},\n{", head)
