"""What `fit`, `backtest` and `models` share: their source, their flags and the look of their tables."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jumpwatch.cli.options import is_given
from jumpwatch.running.console import console
from model_store.settings import ForecastSettings
from stream.errors import InputError
from stream.support.flags import declared

if TYPE_CHECKING:
    from collections.abc import Callable

    import pandas as pd

SourceArgument = Annotated[
    Path | None, typer.Argument(help="A store, or a file of daily measures: date, rv and what else is known.")
]
StoreOption = Annotated[
    Path | None, typer.Option(help="The store, if not given first.", envvar="JUMPWATCH_STORE", hidden=True)
]
SectorsOption = Annotated[
    Path | None, typer.Option(help="A file with the columns symbol and sector.", envvar="JUMPWATCH_SECTORS")
]
SymbolsOption = Annotated[list[str] | None, typer.Option("--symbol", "--only", help="Only this ticker.")]


def forecast_flags(*left_out: str, **defaults: Any) -> type:
    """The flags of ForecastSettings, unchecked, because what is not given may come from a store."""
    fields = [
        (
            field.name,
            field.type,
            dataclasses.field(default=defaults.get(field.name, field.default), metadata=field.metadata),
        )
        for field in dataclasses.fields(ForecastSettings)
        if field.name not in left_out
    ]
    return dataclasses.make_dataclass(
        "ForecastSettings", fields, namespace={"section": ForecastSettings.section}, frozen=True
    )


def given(context: typer.Context, flags: Any) -> dict[str, Any]:
    """The settings that came from a flag, a variable or the file."""
    return {name: getattr(flags, name) for name, s in declared(type(flags)).items() if is_given(context, s)}


def the_source(source: Path | None, store: Path | None) -> Path:
    if (path := source or store) is None:
        raise InputError("Name a store, or a file of daily measures.")
    return path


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
