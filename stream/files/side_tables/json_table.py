"""Finds the tables in JSON: a list of objects, a vendor's answer around one, or what pandas writes."""

import json
from collections.abc import Iterator
from typing import Any

from stream.errors import InputError
from stream.files.columns.date_spellings import date_readings
from stream.files.formats.json_lines import message_blocks
from stream.limits import MAX_NESTING
from stream.messages.field_names import key_of, looks_like_ticker

Record = dict[str, Any]


def json_columns(text: str) -> Iterator[dict[str, list[str]]]:
    """Each table's columns, as text. Lists under different keys, as splits and dividends, are two tables."""
    values, tables = _values(text), dict[str, list[Record]]()
    for value in values:
        found = list(_lists(value, "", {}, 0, alone=len(values) == 1))
        for key, records in found:
            tables.setdefault(key, []).extend(records)
    if not tables:
        raise InputError("A table in JSON must hold a list of objects, or be one object a line.")
    for records in tables.values():
        names = dict.fromkeys(name for record in records for name in record)
        yield {name: ["" if (v := r.get(name)) is None else str(v) for r in records] for name in names}


def _values(text: str) -> list[Any]:
    try:
        return [json.loads(text)]
    except (ValueError, RecursionError):
        values = []
    for messages, lines in message_blocks(iter([text.encode()]), live=False):
        for message, line in zip(messages, lines, strict=True):
            try:
                values.append(json.loads(message))
            except (ValueError, RecursionError) as error:
                raise InputError(f"Line {line} is not valid JSON.") from error
    return values


def _lists(
    value: Any, key: str, outer: Record, depth: int, alone: bool
) -> Iterator[tuple[str, list[Record]]]:
    """The lists of records in `value`. Each record also gets the ticker or day that stands above it."""
    if isinstance(value, list):
        if all(isinstance(item, dict) for item in value):
            yield key, [outer | item for item in value]
        return
    if not isinstance(value, dict) or depth > MAX_NESTING:
        return
    if alone and (records := _keyed(value, depth)):
        yield key, [outer | record for record in records]
        return
    inner = {name: item for name, item in value.items() if _holds_records(item, alone)}
    if not inner and not depth:
        yield key, [value]
    above = outer | _shared(value)
    for name, item in inner.items():
        if looks_like_ticker(name):
            yield from _lists(item, key, above | {"symbol": name}, depth + 1, alone)
        else:
            yield from _lists(item, name, above, depth + 1, alone)


def _holds_records(item: Any, alone: bool) -> bool:
    if isinstance(item, dict):
        return any(isinstance(inner, dict | list) for inner in item.values()) and alone
    return isinstance(item, list) and all(isinstance(inner, dict) for inner in item) and (alone or bool(item))


def _shared(envelope: Record) -> Record:
    """The ticker or the day that an answer states once, beside its rows or in its metadata."""
    beside = [envelope, *(item for name, item in envelope.items() if key_of(name).startswith("meta"))]
    return {
        role: item
        for part in beside
        if isinstance(part, dict)
        for name, item in part.items()
        if isinstance(item, str)
        and (role := {"symbol": "symbol", "ticker": "symbol", "asof": "as of"}.get(key_of(name)))
    }


def _keyed(value: Record, depth: int) -> list[Record] | None:
    """The records of an object whose keys are days, tickers or columns."""
    items = list(value.values())
    if isinstance(names := value.get("columns"), list) and isinstance(rows := value.get("data"), list):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows if isinstance(row, list)]
    if items and all(isinstance(item, list) and item and _is_flat(item) for item in items):
        return [dict(zip(value, row, strict=False)) for row in zip(*items, strict=False)]
    flat = bool(items) and all(isinstance(item, dict) and _is_flat(item.values()) for item in items)
    if flat and all(date_readings(name[:10]) and not name.isdecimal() for name in value):
        return [{"date": name} | item for name, item in value.items()]
    if all(looks_like_ticker(name) and key_of(name) not in ("symbol", "ticker", "date") for name in value):
        if flat:
            return [{"": name} | item for name, item in value.items()]
        if items and _is_flat(items) and not depth:
            return [{"symbol": name, "": item} for name, item in value.items()]
    if flat and all(item.keys() == items[0].keys() for item in items):
        return [{"": row} | {name: item[row] for name, item in value.items()} for row in items[0]]
    return None


def _is_flat(items: Any) -> bool:
    return not any(isinstance(item, dict | list) for item in items)
