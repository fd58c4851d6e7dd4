"""The words for a row of `moves`."""

import datetime as dt

from consumers.signals.book.wording import with_amounts
from consumers.signals.early.alerts import EARLY
from consumers.signals.move.digest_wording import OLD_NEWS, describe_digest, ratio
from consumers.signals.overnight_jump.wording import doubt, gap_title
from consumers.signals.words import (
    NAMED,
    Words,
    arrow,
    count,
    moved,
    on_schedule,
    percent,
    price,
    scope_name,
    some,
    times_usual,
    words,
)
from stream.events import Event

_WORTH_A_MENTION = 0.1  # the market's share of a ticker's move

# What a title adds, and the line that explains it.
_CAUSES = {
    "feed": ("", "The feed reports a halt."),
    "limit": ("", "Probably a limit pause: its bars stopped while the feed goes on."),
    "silence": (": halt or feed?", "Its bars have stopped while others go on: news may be pending."),
    "circuit_breaker": (": circuit breaker", "All bars have stopped at about a circuit breaker's level."),
    "unknown": (": halt or feed?", "All bars have stopped. They cannot tell a halt from a dead feed."),
}


def describe(move: Event) -> Words:
    if move["status"] == "withdrawn":
        return _withdrawn(move)
    kinds = {"gap": _gap, "day": _day, "surge": _surge, "halt": _halt, "digest": describe_digest}
    said = kinds.get(move["kind"], _jump_or_run)(move)
    if move.get("notify") and move["status"] != "ongoing" and move["minute_end"] - _end(move) >= OLD_NEWS:
        said = Words(f"Earlier, at {_end(move):%H:%M}: {said.title}", said.lines)
    return with_amounts(said, move)


def _jump_or_run(move: Event) -> Words:
    span = f"since {move['start']:%H:%M}" if _is_told_again(move) else f"in {_length(move)}"
    progress = {"early": EARLY, "confirmed": f"Confirmed by the {move['interval']}-minute test."}
    return words(
        _title(move, span) + (": bad print?" if move.get("suspect") else ""),
        _standing(move),
        _whose(move),
        "The price may be wrong. If the next bar undoes it, this is withdrawn."
        if move.get("suspect")
        else times_usual(move.get("sigmas"), "its usual move over that time"),
        progress.get(move["status"]),
    )


def _day(move: Event) -> Words:
    return words(
        _title(move, "since the open" if move.get("day_ret") is None else "on the day"),  # no night is known
        _standing(move, day=False),
        _whose(move),
        times_usual(move.get("sigmas"), "its usual daily move"),
    )


def _gap(move: Event) -> Words:
    return words(
        gap_title(_name(move), move),
        _standing(move, day=False),
        None if move.get("suspect") else _whose(move),
        doubt(move) or times_usual(move.get("sigmas"), "its usual overnight move"),
    )


def _surge(move: Event) -> Words:
    name, volatile = _name(move), f"{ratio(move.get('volatility_ratio'))} as volatile as expected"
    if move["status"] == "ended":
        return words(f"{name} was {volatile} for {_length(move)}", _standing(move))
    return words(
        f"{name} has been {volatile} since {move['start']:%H:%M}{on_schedule(move)}", _standing(move)
    )


def _halt(move: Event) -> Words:
    name, cause = _name(move), move.get("cause") or ""
    number = f" ({_ordinal(move['count'])} today)" if (move.get("count") or 1) > 1 else ""
    if move["status"] == "ended":
        title = f"{arrow(move['ret'])} {name} reopens {moved(move['ret'])} after a halt of {_length(move)}"
        return words(title + number, _standing(move), _members(move))
    mark, why = _CAUSES.get(cause, ("", None))
    lead = move.get("lead_ret") if cause != "silence" else None
    after = f" after {'rising' if lead > 0 else 'falling'} {percent(lead, signed=False)}" if lead else ""
    title = f"{name} {'has stopped' if mark.endswith('?') else 'halted'} at {move['start']:%H:%M}{after}"
    reason = f"Reason: {move['note']}." if move.get("note") else None
    return words(title + (mark or number), _standing(move), why, reason)


def _withdrawn(move: Event) -> Words:
    title = f"Withdrawn: {_name(move)} {moved(move['ret'])} since {move['start']:%H:%M}"
    return words(
        title, "Disregard it: the next bar undid it, so the price was probably wrong.", _standing(move)
    )


def _is_told_again(move: Event) -> bool:
    return move.get("previous_ret") is not None and bool(move.get("news") or move.get("notify"))


def _title(move: Event, span: str) -> str:
    start = f"{arrow(move['ret'])} {_name(move)}"
    if not _is_told_again(move):
        return f"{start} {moved(move['ret'])} {span}{on_schedule(move)}"
    was = percent(move["previous_ret"], signed=move["previous_ret"] * move["ret"] < 0)
    return f"{start} now {moved(move['ret'])} {span} (was {was}){on_schedule(move)}"


def _name(move: Event) -> str:
    return move.get("symbol") or scope_name(move["scope"])


def _standing(move: Event, *, day: bool = True) -> str | None:
    """Where the subject stands now."""
    parts = [f"Price {price(move['price'])}"] if move.get("price") else []
    if day and move.get("day_ret") is not None:
        parts.append(f"{percent(move['day_ret'])} on the day")
    return ", ".join(parts) + "." if parts else None


def _whose(move: Event) -> str | None:
    """The market's part of a ticker's move, or the tickers of a scope's."""
    ret, market = move["ret"], move.get("market_ret")
    if not move.get("symbol"):
        return _members(move)
    if market is None:
        return None
    if market * ret < _WORTH_A_MENTION * ret * ret:
        return "Not due to the market."
    return f"{percent(ret)}, of which the market {percent(market)}."


def _members(move: Event) -> str | None:
    if move.get("symbol"):
        return None
    symbols, total = move["symbols"], move.get("n_tickers")
    rets = move.get("symbol_rets") or [None] * len(symbols)
    named = (
        name if ret is None else f"{name} {percent(ret)}" for name, ret in zip(symbols, rets, strict=True)
    )
    among = f", of {total:,} tickers" if total and len(symbols) > NAMED else ""
    return f"Led by {some(named)}{among}."


def _end(move: Event) -> dt.datetime:
    return move.get("end") or move["minute_end"]


def _length(move: Event) -> str:
    minutes = max((_end(move) - move["start"]) // dt.timedelta(minutes=1), 1)
    return count(minutes, "minute") if minutes < 120 else f"{minutes / 60:.1f} hours"


def _ordinal(number: int) -> str:
    """
    >>> [_ordinal(n) for n in (2, 3, 11, 21)]
    ['2nd', '3rd', '11th', '21st']
    """
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")
