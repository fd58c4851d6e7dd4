"""What a brief says of the books. One book gets a few lines; of several, the largest get one each."""

import math
from collections.abc import Iterator, Mapping

from consumers.signals.book.wording import each_amount, left_out, market_and_own, money
from consumers.signals.words import count, some
from stream.events import Event

_SHOWN = 3


def pnl_headline(rows: list[Event]) -> str | None:
    known = [row["pnl"] for row in rows if row["pnl"] is not None]
    return f"{_subject(rows)} {money(sum(known), rows[0], signed=True)}" if known else None


def risk_headline(rows: list[Event]) -> str | None:
    if len(rows) != 1 or rows[0]["value_at_risk_99"] is None:
        return None
    return f"value at risk {money(rows[0]['value_at_risk_99'], rows[0])}"


def pnl_lines(rows: list[Event]) -> Iterator[str | None]:
    for row in _largest(rows, "pnl"):
        drivers = each_amount(row["symbols"], row["pnls"], row, _SHOWN if len(rows) == 1 else 2)
        limit = row["value_at_risk_99"]
        breach = f", {-row['pnl'] / limit:.1f} times its value at risk" if row["breach"] else ""
        yield f"Book {row['book']} {money(row['pnl'], row, signed=True)}{breach}: {drivers}.{_lacking(row)}"
        yield from (market_and_own(row), row["note"]) if len(rows) == 1 else ()
    yield _others(rows, "pnl", "prices")


def breach_lines(rows: list[Event]) -> Iterator[str]:
    """All that a receiver without amounts is told."""
    if breached := [row["book"] for row in rows if row["breach"]]:
        yield f"The loss passed the value at risk in {some(breached, _SHOWN)}."


def risk_lines(rows: list[Event], heading: str) -> Iterator[str | None]:
    for row in _largest(rows, "vol"):
        limit, shortfall = money(row["value_at_risk_99"], row), money(row["expected_shortfall_99"], row)
        parts = zip(row["symbols"][: _SHOWN if len(rows) == 1 else 1], row["contributions"], strict=False)
        sources = ", ".join(
            f"{symbol} {part / row['vol']:.0%}"
            for symbol, part in parts
            if (part or 0) > 0.005 * row["vol"] or symbol == row["symbols"][0]
        )
        if len(rows) > 1:
            yield f"{heading}, {row['book']}: value at risk {limit}, most from {sources}.{_lacking(row)}"
            continue
        beta = "" if row["beta"] is None else f", beta {round(row['beta'], 2) + 0:.2f}".replace("-", "−")
        yield f"{heading}: value at risk {limit}, expected shortfall {shortfall}{beta}."
        yield f"Most of it from {sources}.{_lacking(row)}"
    yield _others(rows, "vol", "a forecast")


def premarket_line(rows: list[Event], changes: Mapping[str, float]) -> str | None:
    """What the prices before the open would do to the positions, summed over the books."""
    pnls: dict[str, float] = {}
    gross = priced = 0.0
    for symbol, value in (pair for row in rows for pair in zip(row["symbols"], row["amounts"], strict=True)):
        gross += abs(value or 0)
        if value is not None and symbol in changes:
            pnls[symbol], priced = (
                pnls.get(symbol, 0) + value * math.expm1(changes[symbol]),
                priced + abs(value),
            )
    if not priced:
        return None
    largest = sorted(pnls, key=lambda symbol: -abs(pnls[symbol]))
    drivers = each_amount(largest, [pnls[symbol] for symbol in largest], rows[0], 2)
    part = f" on the {priced / gross:.0%} that has traded" if priced < 0.995 * gross else ""
    total = money(sum(pnls.values()), rows[0], signed=True)
    return f"At those prices, {_subject(rows)} {total}{part}: {drivers}."


def _subject(rows: list[Event]) -> str:
    return rows[0]["book"] if len(rows) == 1 else count(len(rows), "book")


def _largest(rows: list[Event], column: str) -> list[Event]:
    return sorted((row for row in rows if row[column] is not None), key=lambda row: -abs(row[column]))[
        :_SHOWN
    ]


def _lacking(row: Event) -> str:
    return f" {said}" if (said := left_out(row)) else ""


def _others(rows: list[Event], column: str, needed: str) -> str | None:
    unknown = [row["book"] for row in rows if row[column] is None]
    rest = len(rows) - len(unknown) - _SHOWN
    parts = [f"And {count(rest, 'smaller book')}."] * (rest > 0 and column == "pnl")
    return " ".join(parts + [f"Without {needed}: {some(unknown, _SHOWN)}."] * bool(unknown))
