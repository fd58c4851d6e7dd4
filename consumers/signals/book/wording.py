"""The words for a book's figures. An event may have had its confidential columns blanked."""

from collections.abc import Sequence

from consumers.signals.words import Words, some, words
from stream.events import Event

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "CNY": "¥", "INR": "₹"}


def describe(loss: Event) -> Words:
    times, before = f"{loss['times']:.1f} times its value at risk", loss.get("previous_times")
    lost = f"{money(-loss['pnl'], loss)}, " if loss.get("pnl") is not None else ""
    title = f"▼ Book {loss['book']} has {'now ' * bool(before)}lost {lost}{times}"
    drivers = zip(*(loss.get(name) or () for name in ("drivers", "amounts", "pnls")), strict=True)
    return words(
        title + (f" (was {before:.1f})" if before else ""),
        *(f"{symbol}: {position(value, pnl, loss)}." for symbol, value, pnl in drivers),
        market_and_own(loss),
        left_out(loss),
        loss.get("note"),
    )


def money(amount: float, row: Event, *, signed: bool = False) -> str:
    """In the row's `currency`, to two or three digits.

    >>> [money(x, {"currency": "USD"}) for x in (4.1e6, -655_200, 999_800, 12.4, -0.2)]
    ['$4.1M', '−$655k', '$1.0M', '$12', '$0']
    """
    size, unit = abs(amount), ""
    for larger in "kMB":
        if size >= 999.5:
            size, unit = size / 1000, larger
    digits = f"{size:,.{int(bool(unit) and size < 99.95 and (unit != 'k' or size < 9.95))}f}{unit}"
    sign = "" if digits == "0" else "−" if amount < 0 else "+" * signed
    return sign + _SIGNS.get(row.get("currency") or "", "") + digits


def position(value: float, pnl: float | None, row: Event) -> str:
    """
    >>> position(-4.1e6, -655e3, {"currency": "USD"})
    'short $4.1M, −$655k'
    """
    held = f"{'short' if value < 0 else 'long'} {money(abs(value), row)}" if value else "flat across books"
    return f"{held}, {money(pnl, row, signed=True)}" if pnl else held


def each_amount(symbols: Sequence[str], amounts: Sequence[float | None], row: Event, most: int = 3) -> str:
    pairs = zip(symbols[:most], amounts, strict=False)
    return ", ".join(f"{name} {money(x, row, signed=True)}" for name, x in pairs if x is not None)


def market_and_own(row: Event) -> str | None:
    if row.get("market_pnl") is None:
        return None
    market, own = (money(row[name], row, signed=True) for name in ("market_pnl", "own_pnl"))
    return f"From the market {market}, from the names' own moves {own}."


def left_out(row: Event) -> str | None:
    if not (share := row.get("left_out_share")):
        return None
    part = f"{share:.0%} of the book" if share >= 0.01 else "under 1% of the book"
    return f"Left out: {some(names, 4)} ({part})." if (names := row.get("left_out")) else f"Left out: {part}."


def with_amounts(said: Words, move: Event) -> Words:
    """Add what a move did to the positions in its tickers. For one ticker, that is part of the title."""
    if not (held := move.get("held")):
        return said
    if move.get("symbol") and move.get("position") is not None:
        return Words(f"{said.title} · {position(move['position'], move.get('pnl'), move)}", said.lines)
    named = each_amount(held, move["held_pnls"], move, 4) or some(held, 4)
    several = len(held) > 1 and move.get("pnl") is not None
    total = f"{money(move['pnl'], move, signed=True)} in {len(held):,} names; " if several else ""
    return Words(said.title, (f"Held: {total}{named}.", *said.lines))
