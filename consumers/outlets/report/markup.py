"""HTML in which every string is escaped unless it was made here."""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

MISSING = "–"
_SHOWN_WHOLE = 30  # rows; a longer table scrolls


class Html(str):
    """Text that is already markup."""


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. `_` in an attribute's name becomes `-`, and is dropped at the end; None leaves it out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{join(children)}</{name}>")


def join(children: Iterable[object]) -> Html:
    return Html("".join(c if isinstance(c, Html) else html.escape(str(c), quote=False) for c in children))


def shown(value: float, pattern: str) -> str:
    return format(value, pattern).replace("-", "−") if math.isfinite(value) else MISSING


@dataclass(frozen=True, slots=True)
class Number:
    """A table cell that sorts by its value. With `full`, the value that fills it, it has a bar."""

    value: float
    pattern: str = ",.0f"
    full: float | None = None


def percent(level: float) -> str:
    """A significance level, with the digits that it has."""
    return f"{100 * level:.10f}".rstrip("0").rstrip(".") + "%"


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def card(title: str, explanation: str, *body: Html, wide: bool = False) -> Html:
    caption = tag("figcaption", tag("h3", title), note(explanation))
    return tag("figure", caption, *body, class_="card wide" if wide else "card")


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, searchable: bool = False) -> Html:
    listed = list(rows)
    if not listed:
        return note("None.")
    head = (
        tag(
            "th",
            tag("button", name),
            tag("span", name),
            scope="col",
            class_="n" if isinstance(cell, Number) else None,
        )
        for name, cell in zip(headers, listed[0], strict=True)
    )
    body = (tag("tr", *map(_cell, row)) for row in listed)
    made = tag("table", tag("thead", tag("tr", *head)), tag("tbody", *body))
    search = '<input type="search" placeholder="Filter" aria-label="Filter the table">' if searchable else ""
    if len(listed) <= _SHOWN_WHOLE:
        return join([Html(search), tag("div", made, class_="scroll", tabindex=0)])
    more = tag("p", f"{len(listed):,} rows. Scroll the table for the rest.", class_="note more")
    return join([Html(search), tag("div", made, class_="scroll long", tabindex=0), more])


def _cell(value: object) -> Html:
    if not isinstance(value, Number):
        return tag("td", value)
    text = shown(value.value, value.pattern)
    if text == MISSING:
        return tag("td", text, class_="n")
    bar = f"--bar:{min(value.value / value.full, 1):.0%}" if value.full and value.full > 0 else None
    return tag("td", text, class_="n bar" if bar else "n", data_value=f"{value.value:.6g}", style=bar)
