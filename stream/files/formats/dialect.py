"""Finds what separates the cells of a text table, and splits its lines."""

import csv
import re
from collections import Counter

_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.I)


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line. A quote that is never closed ends with the line."""
    line = line.lstrip("\N{BYTE ORDER MARK}")
    if delimiter == " ":
        line = line.strip()
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [""])
    except csv.Error:
        return [line]


def find_delimiter(lines: list[str]) -> str:
    """The mark that cuts the most lines into the same number of cells.

    >>> find_delimiter(["Prices, in euros", "a;b;c", "1,5;2,5;3,5"])
    ';'
    """
    if lines and (declared := _DECLARED.fullmatch(lines[0])) and declared[1].isascii() and declared[1] != '"':
        return declared[1]
    lines = [line for line in lines if line.strip() and not line.startswith(("# ", "##"))]

    def agreement(delimiter: str) -> int:
        widths = Counter(len(split_line(line, delimiter)) for line in lines if delimiter in line)
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    if best * 2 < len(lines) and agreement(" ") > max(best, len(lines) // 2):
        return " "
    # Commas also occur inside numbers and titles, so a rarer mark that does nearly as well wins.
    return next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.8 * best) if best else ","


def declares_delimiter(line: str) -> bool:
    """Whether this is the `sep=;` line that Excel understands."""
    return _DECLARED.fullmatch(line) is not None
