"""What the first rows of a table say about one of its columns."""

import re
from collections import Counter

from stream.files.columns import time_cell
from stream.files.columns.numbers import BLANKS, is_number
from stream.files.context import NotBars
from stream.files.options import InputOptions
from stream.messages.field_names import key_of

_BARE_CLOCK = re.compile(r"\d{1,6}|0[.,]\d+|\d\d?\.\d\d(\.\d\d)?")  # 093000, part of a day, 09.30

Row = list[str]


def cells_of(sample: list[Row], column: int) -> list[str]:
    """The column's cells that are not blank."""
    cells = (row[column].strip() for row in sample if column < len(row))
    return [cell for cell in cells if cell]


def time_kind(cell: str, options: InputOptions) -> str | None:
    """Whether a cell is a whole timestamp, a date alone, or neither."""
    seconds, local = time_cell.read_stamp(cell, None, options.time_format)
    if seconds == time_cell.NO_CLOCK or (local and seconds % 86400 == 0):
        return "date"
    return "timestamp" if seconds >= 0 or seconds in (time_cell.NO_ORDER, time_cell.REPEATED) else None


def commonest_kind(sample: list[Row], column: int, options: InputOptions) -> str | None:
    cells = cells_of(sample, column)[:20]
    kinds = Counter(time_kind(cell, options) for cell in cells)
    if kinds[None] * 2 > len(cells) or not cells:
        return None
    return "timestamp" if kinds["timestamp"] * 4 > kinds["date"] else "date"


def holds_clocks(sample: list[Row], column: int, digits: bool) -> bool:
    """Whether the cells are times of day. With `digits`, 093000 counts as one."""
    cells = cells_of(sample, column)
    clocks = [cell for cell in cells if ":" in cell or (digits and _BARE_CLOCK.fullmatch(cell))]
    return len(clocks) * 2 > len(cells)


def holds_numbers(sample: list[Row], column: int) -> bool:
    cells = [cell for cell in cells_of(sample, column)[:20] if cell.lower() not in BLANKS]
    return sum(map(is_number, cells)) * 2 >= len(cells)


def column_named(wanted: str, names: Row, flag: str) -> int:
    """The column that the user means by a name or a number."""
    exact = [i for i, name in enumerate(names) if name.strip() == wanted]
    numbered = [i for i in range(len(names)) if str(i + 1) == wanted]
    alike = [i for i, name in enumerate(names) if key_of(name) and key_of(name) == key_of(wanted)]
    if not (exact or numbered or alike):
        raise NotBars(f"{flag}: there is no such column. {listing(names)}")
    return (exact or numbered or alike)[0]


def listing(names: Row) -> str:
    shown = [repr(name[:30]) for name in names[:20] if name.strip()]
    if not shown:
        return f"There are {len(names)} columns, numbered from 1."
    return f"The columns are {', '.join(shown)}{', ...' if len(names) > 20 else ''}."
