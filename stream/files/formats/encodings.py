"""Turns bytes in any encoding into UTF-8."""

import codecs
from collections.abc import Callable, Iterator

from stream.errors import InputError
from stream.files.formats.lines import prepend

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def as_utf8(chunks: Iterator[bytes], encoding: str | None, warn: Callable[[str], None]) -> Iterator[bytes]:
    """The chunks in UTF-8. A byte-order mark wins over `encoding`, and that over a guess."""
    head = next(chunks, b"")
    for mark, name in _MARKS:
        if head.startswith(mark):
            head, encoding = head[len(mark) :], name
            break
    encoding = encoding or _guess(head[:65536], warn)
    if codecs.lookup(encoding).name == "utf-8":
        yield from prepend(head, chunks)
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    try:
        for chunk in prepend(head, chunks):
            if text := decoder.decode(chunk):
                yield text.encode(errors="replace")
    except UnicodeError as error:
        raise InputError(f"It is not {encoding} text: {error}.") from error


def _guess(head: bytes, warn: Callable[[str], None]) -> str:
    quarter = len(head) // 4
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > quarter > 0 and min(even, odd) * 10 < quarter:
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = text.count("\N{REPLACEMENT CHARACTER}")
    if invalid * 2 <= len(text) - len(text.encode("ascii", "ignore")) or text.lstrip().startswith(
        ("{", "[{")
    ):
        return "utf-8"
    warn("It is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.")
    return "cp1252"
