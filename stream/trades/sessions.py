"""Gathers trades into each ticker's prices of each trading day, one price for each timestamp."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from stream.bars import BarBatch, Reading, concatenate
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.errors import InputError
from stream.support.arrays import Floats, Ints
from stream.trades.amendments import standing
from stream.trades.building import by_ticker
from stream.trades.strays import STRAY

OUTSIDE = "outside trading hours (see --calendar and --hours)"
NOT_A_TRADE = "a bar, not a trade"


class TickerPrices(NamedTuple):
    symbol: str
    minute: Ints  # trading minutes from the open
    price: Floats  # in time order; scaled so that a roll to another contract is no move


def prices_by_session(
    readings: Iterable[Reading], calendar: Calendar, left_out: Counter[str]
) -> Iterator[tuple[Session, list[TickerPrices]]]:
    """The readings are in time order. Holds one day's trades at a time, and counts what it leaves out."""
    held: list[BarBatch] = []
    done = -(1 << 62)  # trades before this minute are kept only as neighbours, for the guard against strays

    def sessions_before(end: int) -> Iterator[tuple[Session, list[TickerPrices]]]:
        nonlocal held, done
        while waiting := [
            b.minute[b.minute.searchsorted(done)] for b in held if len(b) and b.minute[-1] >= done
        ]:
            first = int(waiting[0])
            session = calendar.session_from(first - calendar.session_from(first).closing_auction)
            if session.close + session.closing_auction >= end:
                return
            trades, stop = concatenate(held), session.close + session.closing_auction
            fresh, kept, ended, beyond = np.searchsorted(trades.minute, [done, stop - 1, stop, stop + 1])
            tickers, used = _prices(trades[:beyond], session, left_out)
            left_out[OUTSIDE] += int(ended - fresh) - used
            held, done = [trades[kept:]], stop
            if tickers:
                yield session, tickers

    any_trade = False
    for reading in readings:
        left_out.update(record.reason for record in reading.rejected)
        rows = reading.bars
        trades = rows[:0] if rows.part is None else standing(rows[rows.part >= 0])
        left_out[NOT_A_TRADE] += len(rows) - len(trades)
        # Bare prices, all stamped on the minute, are closes.
        any_trade |= rows.part is not None and bool((rows.part > 0).any())
        if len(trades):
            held.append(trades)
            yield from sessions_before(int(trades.minute[-1]))
    if not any_trade:
        reason = "".join(f" Most rows left out: {why}." for why, _ in (+left_out).most_common(1))
        raise InputError(
            f"Business time needs trades with times finer than a minute, and the input has none.{reason} "
            "If its rows are trades, add --trades."
        )
    yield from sessions_before(1 << 62)


def _prices(trades: BarBatch, session: Session, left_out: Counter[str]) -> tuple[list[TickerPrices], int]:
    """The session's prices, and how many of the trades fell in its hours."""
    order, code, nanos, price, strays = by_ticker(trades)
    stamps = session.stamp(np.arange(session.n_minutes))
    minute = np.searchsorted(stamps, trades.minute[order]).clip(max=len(stamps) - 1)
    wanted = (stamps[minute] == trades.minute[order]) & session.trading[minute]
    inside = int(wanted.sum())
    left_out[STRAY] += int(wanted[strays].sum())
    wanted[strays] = False
    rows = np.flatnonzero(wanted)
    # One order that sweeps the book prints many trades at once. As in a bar, the last one stands.
    rows = rows[np.r_[(np.diff(nanos[rows]) != 0) | (np.diff(code[rows]) != 0), True][: len(rows)]]
    tickers = []
    for own in np.split(rows, np.flatnonzero(np.diff(code[rows])) + 1) if len(rows) else ():
        path = (
            price[own] if trades.contract is None else _without_rolls(price[own], trades.contract[order[own]])
        )
        tickers.append(TickerPrices(trades.symbols[code[own[0]]], minute[own], path))
    return sorted(tickers, key=lambda ticker: ticker.symbol), inside


def _without_rolls(price: Floats, contract: Floats) -> Floats:
    rolled = np.abs(np.diff(contract)) > 0
    return price / np.r_[1, np.where(rolled, price[1:] / price[:-1], 1)].cumprod()
