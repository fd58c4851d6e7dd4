"""What people are told of an event, and the phrases that the signals share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from stream.events import Event

MARKET = "market"
NAMED = 8  # tickers in one line


@dataclass(frozen=True)
class Words:
    """Plain text. Outlets add the time and the severity."""

    title: str  # the whole news, for a phone's lock screen
    lines: tuple[str, ...] = ()


def words(title: str, *lines: str | None) -> Words:
    """Leaves out the empty lines."""
    return Words(title, tuple(filter(None, lines)))


def percent(ret: float | None, *, signed: bool = True) -> str:
    """A log return as a change in price.

    >>> percent(-1.0226), percent(0.0123), percent(0.0025, signed=False), percent(0.73)
    ('−64.0%', '+1.2%', '0.25%', '+108%')
    """
    size = 100 * math.expm1(ret or 0.0)
    digits = f"{abs(size):,.{2 if abs(size) < 0.995 else 1 if abs(size) < 99.95 else 0}f}%"
    return digits if not signed or digits == "0.00%" else ("−" if size < 0 else "+") + digits


def arrow(ret: float | None) -> str:
    return "▲" if (ret or 0) > 0 else "▼"


def moved(ret: float | None) -> str:
    """
    >>> moved(-0.03)
    'down 3.0%'
    """
    return f"{'up' if (ret or 0) > 0 else 'down'} {percent(ret, signed=False)}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[str], most: int = NAMED) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def scope_name(scope: str) -> str:
    return "Market" if scope == MARKET else scope


def price(value: float) -> str:
    """
    >>> price(101.5), price(1.08345), price(0.00001234)
    ('101.50', '1.08345', '0.00001234')
    """
    if value >= 10 or round(value, 2) == round(value, 5) > 0:
        return f"{value:,.2f}"
    return f"{value:.{max(5, 3 - math.floor(math.log10(value)))}f}".rstrip("0")


def price_line(event: Event) -> str | None:
    return f"Price {price(event['price'])}." if event.get("price") else None


def times_usual(sigmas: float | None, what: str = "its usual move") -> str | None:
    if sigmas is None:
        return None
    return f"That is {abs(sigmas):.{1 if abs(sigmas) < 9.95 else 0}f} times {what}."


def on_schedule(event: Event) -> str:
    """For the end of a title."""
    return f" ({event['scheduled']})" if event.get("scheduled") else ""
