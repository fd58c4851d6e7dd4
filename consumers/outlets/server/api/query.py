"""The API's parameters: declared once, for parsing a request and for the OpenAPI description."""

import base64
import datetime as dt
import difflib
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from starlette.exceptions import HTTPException

from consumers.outlets.alerts.events import released_kinds
from consumers.signals.registry import TABLES
from stream.events import SEVERITIES, Table
from stream.events.columns import FLAG, TEXT

DEFAULT_LIMIT = 1000


@dataclass(frozen=True)
class Parameter:
    help: str
    schema: dict[str, Any]
    parse: Callable[[str], Any]
    expected: str = ""
    repeats: bool = False


def _text(help: str) -> Parameter:
    return Parameter(f"{help} May be repeated.", {"type": "string"}, str, repeats=True)


def _choice(help: str, *choices: str, repeats: bool = False) -> Parameter:
    schema = {"type": "string", "enum": list(choices)}
    return Parameter(help, schema, lambda text: choices[choices.index(text)], " or ".join(choices), repeats)


def _date(help: str) -> Parameter:
    def parse(text: str) -> dt.date:
        date = dt.date.fromisoformat(text)
        if not 1900 <= date.year <= 2200:
            raise ValueError(text)
        return date

    return Parameter(help, {"type": "string", "format": "date"}, parse, "a date such as 2025-02-03")


def _count(help: str) -> Parameter:
    def parse(text: str) -> int:
        if not 1 <= int(text) < 2**31:
            raise ValueError(text)
        return int(text)

    return Parameter(help, {"type": "integer", "minimum": 1}, parse, "a whole number from 1")


def to_cursor(date: str, key: str) -> str:
    return base64.urlsafe_b64encode(f"{date}{key}".encode()).decode().rstrip("=")


def _from_cursor(cursor: str) -> tuple[dt.date, str]:
    text = base64.urlsafe_b64decode(cursor + "==").decode()
    return PARAMETERS["date"].parse(text[:10]), text[10:]


PARAMETERS: dict[str, Parameter] = {
    "symbol": _text("Only rows that name this ticker, or one of A,B,C."),
    "book": _text("Only this book."),
    "sector": _text("Only rows that name a ticker of this sector."),
    "status": _text("Only rows with this status."),
    "horizon": _count("Only forecasts this many days ahead."),
    "severity": _choice("Nothing less severe.", *SEVERITIES),
    "scheduled": _choice("Only alerts that fall on a known event, or none of them.", "true", "false"),
    "date": _date("Only this trading day."),
    "from": _date("The first trading day."),
    "to": _date("The last trading day."),
    "until": _date("The last day. By default, 66 trading days ahead."),
    "as_of": _date("Start from the last close up to this day, and not from the newest."),
    "order": _choice("Newest first (the default) or oldest first.", "desc", "asc"),
    "limit": _count(f"Items in the page: {DEFAULT_LIMIT} by default, and cut to the server's maximum."),
    "cursor": Parameter(
        "The `next` of the page before.", {"type": "string"}, _from_cursor, "a page's `next`"
    ),
    "format": _choice("csv gives every matching row, unless `limit` is set.", "json", "csv"),
    "after": Parameter("As the Last-Event-ID header, which wins.", {"type": "string"}, str),
}

_PAGING = ("limit", "cursor", "format")
_HISTORY = ("date", "from", "to", "order", *_PAGING)


def named(*names: str) -> dict[str, Parameter]:
    return {name: PARAMETERS[name] for name in names}


def lists() -> dict[str, Table | None]:
    """The routes under /api/v1 that list rows."""
    return {"tickers": None, **{table.name: table for table in TABLES.values()}}


def parameters_of(route: str) -> dict[str, Parameter]:
    """A table can be filtered by any of its columns of text or of flags."""
    if route == "stream":
        default = f"Only this type, or all. May be repeated. Without it: {', '.join(released_kinds())}."
        return {"type": _choice(default, *TABLES, "all", repeats=True)} | named("after")
    if route == "books":
        return named("book")
    if route == "covariance":
        return {"symbol": _text("A ticker of the matrix. Without any, it is of all.")}
    if route in ("term_structure", "earnings_moves"):
        return named("symbol", *["until"] * (route == "term_structure"), "as_of", "format")
    if route not in lists():
        return {}
    if (table := lists()[route]) is None:
        return named("symbol", "sector", "status", "date", *_PAGING)
    found = named("symbol", "sector") if {"symbol", "symbols"} & table.declared.keys() else {}
    for column in table.columns:
        if column.name in ("symbol", "severity", "scheduled", "horizon"):
            found |= named(column.name)
        elif column.type == FLAG:
            found[column.name] = _choice(column.help, "true", "false")
        elif column.type == TEXT:
            found[column.name] = _text(f"Only rows with this value. {column.help}")
    return found | named(*_HISTORY)


Query = Mapping[str, Any]


def symbols_in(query: Query, known: Container[str] | None = None) -> list[str]:
    """Commas part tickers, unless the whole is a `known` one. Without those, it counts both ways."""
    found = []
    for text in query.get("symbol", ()):
        parts = [part.strip() for part in text.split(",") if part.strip()] or [text]
        found += [text, *parts] if known is None else [text] if text in known else parts
    return found


def parse_query(pairs: Iterable[tuple[str, str]], allowed: Mapping[str, Parameter]) -> Query:
    """A misspelt filter is refused: ignoring it would look like an answer."""
    query: dict[str, Any] = {}
    for name, text in pairs:
        if name not in allowed:
            nearest = difflib.get_close_matches(name[:50], allowed, n=1, cutoff=0)[0]
            raise HTTPException(
                400, f"Unknown parameter {name[:50]!r}. The nearest valid one is {nearest!r}."
            )
        parameter = allowed[name]
        try:
            value = parameter.parse(text)
        except ValueError:
            raise HTTPException(400, f"{name} must be {parameter.expected}, not {text[:50]!r}.") from None
        query[name] = [*query.get(name, ()), value] if parameter.repeats else value
    return query
