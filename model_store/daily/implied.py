"""Reads implied volatilities: `symbol`, `date`, `iv`, and perhaps `expiry`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stream.files.side_tables.table import Form, SideTable, counted, read_sides
from stream.support.arrays import Array, Floats, Ints, Strings

USUAL_DAYS = 30  # to the expiry of a quote that names none, as for VIX

IMPLIED = Form(
    "implied",
    {
        "date": "date quotedate tradedate asofdate asof day timestamp datetime",
        "iv": "iv impliedvolatility impliedvol implvolatility implvol atmiv ivatm atmvol midiv ivmid iv30 "
        "ivmean volatility vol",
        "expiry": "expiry expiration expirydate expirationdate expdate exdate maturity maturitydate",
        "days": "days dte daystoexpiry daystoexpiration tenor",
    },
    needs=("symbol", "date", "iv"),
    wanted="the columns symbol, date and iv, and perhaps expiry",
    meaningful="strike|delta|moneyness|expir|matur",
    ticker_in_name=True,
)
_LARGEST_DECIMAL = 4.0  # a table whose usual value is above this is in percent


@dataclass(frozen=True)
class Quotes:
    """One for each ticker, date and expiry, in that order."""

    origin: str
    symbols: Strings  # sorted and distinct
    codes: Ints  # each quote's position in `symbols`
    dates: Array  # datetime64[D]: known at that close
    days: Ints  # calendar days to the expiry
    iv: Floats  # decimal, for a year of 365 days

    def at_maturity(self, days: int) -> tuple[Ints, Floats]:
        """The first quote of each ticker and date, and the annual variance to that many days ahead.

        Total variance is interpolated between expiries, as for VIX. Beyond them volatility is held flat.
        """
        first = np.flatnonzero(np.r_[True, (np.diff(self.codes) != 0) | (self.dates[1:] != self.dates[:-1])])
        last = np.r_[first[1:], len(self.iv)] - 1
        beyond = first + np.add.reduceat(self.days < days, first, dtype=np.int64)
        near, far = np.maximum(beyond - 1, first), np.minimum(beyond, last)
        total, span = self.iv**2 * self.days, self.days[far] - self.days[near]
        between = total[near] + (total[far] - total[near]) * (days - self.days[near]) / np.maximum(span, 1)
        return first, np.where(span > 0, between / days, self.iv[near] ** 2)


def read_implied(source: Any) -> Quotes:
    """From a file, a folder of them, or a frame. Several quotes for one expiry count as their median."""
    tables = read_sides(source, IMPLIED)
    names, dates, days, iv = map(np.concatenate, zip(*map(_quotes, tables), strict=True))
    symbols, codes = np.unique(names, return_inverse=True)
    order = np.lexsort((iv, days, dates, codes))
    keys, iv = np.column_stack([codes, dates.astype(np.int64), days])[order], iv[order]
    first = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)])
    last = np.r_[first[1:], len(iv)] - 1
    if (iv[first] != iv[last]).any():
        tables[0].warn(
            "some expiries have several quotes on a day. Their median is used; at the money is best."
        )
    median, rows = (iv[(first + last) // 2] + iv[(first + last + 1) // 2]) / 2, order[first]
    return Quotes(tables[0].origin, symbols, codes[rows], dates[rows], days[rows], median)


def _quotes(table: SideTable) -> tuple[Strings, Array, Ints, Floats]:
    symbols, dates, iv = np.array(table.symbols(), object), table.dates("date"), table.numbers("iv")
    days = np.nan_to_num(table.numbers("days"), nan=USUAL_DAYS) if not table.has("expiry") else None
    if days is None:
        written = table.texts("expiry")
        cells = [cell or str(date + USUAL_DAYS) for cell, date in zip(written, dates, strict=True)]
        days = (table.dates("expiry", cells) - dates) / np.timedelta64(1, "D")
    for row in np.flatnonzero(np.isnan(iv) | (days == 0)).tolist():
        table.drop(row)  # no quote, or one that has expired by the close
    for row in np.flatnonzero(~((iv > 0) & (iv < np.inf))).tolist():
        table.drop(row, "has an implied volatility that is no positive number")
    for row in np.flatnonzero(~((days >= 1) & (days < 36_500))).tolist():
        table.drop(row, "has an expiry that is not after its date")
    kept = table.kept
    in_percent = bool(kept.any() and np.median(iv[kept]) > _LARGEST_DECIMAL)
    table.tell(
        f"{counted(int(kept.sum()), 'quote')} of {counted(len(set(symbols[kept])), 'ticker')}, "
        f"in {'percent' if in_percent else 'decimals'} a year"
    )
    if not kept.any():
        raise table.refusal("It holds no implied volatility.")
    return symbols[kept], dates[kept], days[kept].astype(np.int64), iv[kept] / (100 if in_percent else 1)
