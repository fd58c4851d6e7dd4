"""Dates as people write them. Days are counted from 1970."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache

from stream.files.columns.numbers import Ambiguous

ORDERS = ("dmy", "mdy", "ymd")
SPREADSHEET_EPOCH = 25569  # a spreadsheet's number for 1970-01-01

_EPOCH = dt.date(1970, 1, 1).toordinal()
_NAMES = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTHS = {form: n for n, name in enumerate(_NAMES, 1) for form in (name, name[:3])} | {"sept": 9}
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:at|of)\b")
_SEPARATORS = re.compile(r"[\s,./_\-‐‑–年月日]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)")


@lru_cache(maxsize=1 << 14)
def date_readings(text: str) -> dict[str, int]:
    """The day that `text` names under each order in which it names one.

    >>> date_readings("2 Jan 1970"), date_readings("01/02/1970")
    ({'dmy': 1, 'mdy': 1, 'ymd': 1}, {'dmy': 31, 'mdy': 1})
    """
    parts = [part for part in _SEPARATORS.split(_FILLER.sub(" ", text.lower())) if part]
    if len(parts) == 1 and parts[0].isdecimal():
        digits = parts[0]
        if len(digits) == 5:
            return dict.fromkeys(ORDERS, int(digits) - SPREADSHEET_EPOCH)
        if len(digits) == 8:
            parts = [digits[:4], digits[4:6], digits[6:]]
    if len(parts) != 3:
        return {}
    found = {
        order: day for order in ORDERS if (day := _day(dict(zip(order, parts, strict=True)))) is not None
    }
    if found and (len(parts[0]) == 4 or any(part in _MONTHS for part in parts)):
        # These need no order. In 02-Jan-24 the day comes first, as every spreadsheet writes it.
        return dict.fromkeys(ORDERS, next(iter(found.values())))
    return found


def usual_order(text: str) -> str | None:
    """Wherever dates are written with dots, as 02.01.2024 is, the day comes first."""
    dotted = re.fullmatch(r"\s*\d\d?\. ?\d\d?\. ?(\d\d){1,2}\.?\s*", text)
    return "dmy" if dotted and "dmy" in date_readings(text) else None


def choose_order(dates: Iterable[str], fix: str, *, last: bool = True) -> str | None:
    """The order in which most of the dates exist; None when the order makes no difference.

    Custom decides only if these are the `last` dates that could show otherwise.
    """
    readings = {text: date_readings(text) for text in dates}
    votes = {order: sum(order in found for found in readings.values()) for order in ORDERS}
    best = [order for order in ORDERS if votes[order] == max(votes.values())]
    if len(best) == 1:
        return best[0]
    for text, found in readings.items():
        if len(days := {found[order] for order in best if order in found}) > 1:
            if last and usual_order(text) in best:
                return usual_order(text)
            choices = " or ".join(str(dt.date.fromordinal(day + _EPOCH)) for day in sorted(days))
            raise Ambiguous(f"The date {text.strip()!r} may be {choices}. {fix}")
    return None


def day_of(text: str, order: str | None) -> int | None:
    """The day in the given order; without one, the day if there is only one reading."""
    found = date_readings(text)
    if order is not None:
        return found.get(order)
    days = set(found.values())
    return days.pop() if len(days) == 1 else None


def _day(parts: dict[str, str]) -> int | None:
    year, month, day = parts["y"], str(_MONTHS.get(parts["m"], parts["m"])), parts["d"]
    if not (year + month + day).isdecimal() or len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return dt.date(number, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
