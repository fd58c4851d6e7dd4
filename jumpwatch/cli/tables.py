"""Tables that commands print, or write to a file."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from jumpwatch.running.console import console
from stream.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def frame_writer(
    out: Path | None, inputs: Sequence[Path | None]
) -> Iterator["Callable[[pd.DataFrame], None]"]:
    """Opened before the work, so that a bad name costs no wait."""
    import pyarrow as pa

    from stream.simulator.output import table_writer

    if out is None:
        yield lambda frame: None
        return
    for path in filter(None, inputs):
        if out.resolve().is_relative_to(path.resolve()) and out.resolve().parent != path.resolve():
            raise InputError(f"Writing {out} would damage the input {path}. Choose another name.")
    with table_writer(out) as write:
        yield lambda frame: write(pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata())


def number(value: float, form: str = ".4g") -> str:
    return format(value, form) if math.isfinite(value) else "-"


def print_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text_columns: int = 1,
    stderr: bool = False,
) -> None:
    """Aligned columns. A table wider than the terminal runs on, since a cut number misleads."""
    from rich.cells import cell_len

    lines = [header, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    out = console(stderr=stderr)
    out.print(title, style="bold", soft_wrap=True)
    for index, line in enumerate(lines):
        cells = [
            cell + gap if column < text_columns else gap + cell
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
            for gap in [" " * (width - cell_len(cell))]
        ]
        out.print("  ".join(cells).rstrip(), style=None if index else "underline", soft_wrap=True)


def show_coefficients(title: str, table: "pd.DataFrame") -> None:
    forms = {"std_error": ".4g", "t": ".2f", "p_value": ".4f", "partial_r_squared": ".4f"}
    forms = {name: form for name, form in forms.items() if name in table}
    rows = [
        [
            str(term),
            _coefficient(row["coefficient"]),
            *(number(row[name], form) for name, form in forms.items()),
        ]
        for term, row in table.iterrows()
    ]
    print_table(title, ["term", "coefficient", "std. error", "t", "p", "partial R2"][: 2 + len(forms)], rows)


def _coefficient(value: float) -> str:
    return number(value, ".6f" if abs(value) >= 0.01 or value == 0 else ".6e")
