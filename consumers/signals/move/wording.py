"""The words for a row of `moves`."""

import datetime as dt
from collections import defaultdict

from consumers.signals.book.wording import with_amounts
from consumers.signals.early_jump.wording import EARLY
from consumers.signals.overnight_jump.wording import doubt, gap_title
from consumers.signals.words import (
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

_IN_A_TITLE = 3  # of a digest's moves
_WORTH_A_MENTION = 0.1  # the market's share of a ticker's move

# What a title adds, and the line that explains it.
_CAUSES = {
    "feed": ("", "The feed reports a halt."),
    "limit": ("", "Its bars have stopped while the feed goes on: probably a limit pause."),
    "silence": (": halt or feed?", "Its bars have stopped while others go on: news may be pending."),
    "circuit_breaker": (": circuit breaker", "All bars have stopped at about a circuit breaker's level."),
    "unknown": (": halt or feed?", "All bars have stopped. They cannot tell a halt from a dead feed."),
}
_DIGEST_HEADINGS = {"jump": "Moved", "run": "Moved", "day": "On the day", "gap": "At the open"}


def describe(move: Event) -> Words:
    if move["status"] == "withdrawn":
        return _withdrawn(move)
    kinds = {"gap": _gap, "day": _day, "surge": _surge, "halt": _halt, "digest": _digest}
    return with_amounts(kinds.get(move["kind"], _jump_or_run)(move), move)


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
        _title(move, "on the day"),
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
    name, volatile = _name(move), f"{_ratio(move.get('volatility_ratio'))} as volatile as expected"
    if move["status"] == "ended":
        return words(f"{name} was {volatile} for {_length(move)}", _standing(move), "The surge has ended.")
    return words(f"{name} is {volatile} since {move['start']:%H:%M}{on_schedule(move)}", _standing(move))


def _halt(move: Event) -> Words:
    name, again = _name(move), (move.get("count") or 1) > 1
    number = f"It is the {_ordinal(move['count'])} halt today." if again else None
    if move["status"] == "ended":
        title = f"{arrow(move['ret'])} {name} trades again, {moved(move['ret'])} after {_length(move)}"
        return words(title, _standing(move), _members(move), number)
    mark, why = _CAUSES.get(move.get("cause") or "", ("", None))
    lead = move.get("lead_ret") if move.get("cause") != "silence" else None
    after = f" after {'rising' if lead > 0 else 'falling'} {percent(lead, signed=False)}" if lead else ""
    verb = "has stopped" if mark.endswith("?") else "halted again" if again else "halted"
    reason = f"Reason: {move['note']}." if move.get("note") else None
    return words(f"{name} {verb} at {move['start']:%H:%M}{after}{mark}", _standing(move), why, reason, number)


def _withdrawn(move: Event) -> Words:
    title = f"Withdrawn: {_name(move)} {moved(move['ret'])} since {move['start']:%H:%M}"
    return words(
        title, "Disregard it: the next bar undid it, so the price was probably wrong.", _standing(move)
    )


def _digest(digest: Event) -> Words:
    """Every move is named, however many there are."""
    columns = (digest[f"part_{name}"] for name in ("subjects", "kinds", "statuses", "rets"))
    briefs, groups = [], defaultdict(list)
    for subject, kind, status, ret in zip(*columns, strict=True):
        heading, figure, brief = _part(kind, status, ret)
        groups[heading].append(f"{scope_name(subject)} {figure}".strip())
        briefs.append(f"{scope_name(subject)} {brief}")
    lines = (f"{heading}: {', '.join(names)}." for heading, names in groups.items())
    return words(f"{count(len(briefs), 'move')}: {some(briefs, _IN_A_TITLE)}", *lines)


def _part(kind: str, status: str, ret: float | None) -> tuple[str, str, str]:
    """Its heading in a digest, its figure there, and its words in the title."""
    if status == "withdrawn":
        return "Withdrawn", percent(ret), "withdrawn"
    if kind == "surge":
        return "More volatile than expected", _ratio(ret), "volatile"
    if kind == "halt" and status == "ended":
        return "Trading again", percent(ret), f"resumed {percent(ret)}"
    if kind == "halt":
        return "Halted", f"after {percent(ret)}" if ret else "", "halted"
    return _DIGEST_HEADINGS.get(kind, "Moved"), percent(ret), percent(ret) + " on the day" * (kind == "day")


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
        parts.append(f"{'' if parts else 'Now '}{percent(move['day_ret'])} on the day")
    return ", ".join(parts) + "." if parts else None


def _whose(move: Event) -> str | None:
    """The market's part of a ticker's move, or the tickers of a scope's."""
    ret, market = move["ret"], move.get("market_ret")
    if not move.get("symbol"):
        return _members(move)
    if market is None:
        return None
    if market * ret < _WORTH_A_MENTION * ret * ret:
        return "The market does not explain it."
    return f"{percent(ret)}, of which the market {percent(market)}."


def _members(move: Event) -> str | None:
    if move.get("symbol"):
        return None
    symbols, total = move["symbols"], move.get("n_tickers")
    rets = move.get("symbol_rets") or [None] * len(symbols)
    named = (
        name if ret is None else f"{name} {percent(ret)}" for name, ret in zip(symbols, rets, strict=True)
    )
    return f"{f'{len(symbols):,} of {total:,} tickers' if total else 'Tickers'}: {some(named)}."


def _length(move: Event) -> str:
    minutes = max((move.get("end", move["minute_end"]) - move["start"]) // dt.timedelta(minutes=1), 1)
    return count(minutes, "minute") if minutes < 120 else f"{minutes / 60:.1f} hours"


def _ratio(ratio: float | None) -> str:
    return "many times" if ratio is None else f"{ratio:.{1 if ratio < 9.95 else 0}f} times"


def _ordinal(number: int) -> str:
    """
    >>> [_ordinal(n) for n in (2, 3, 11, 21)]
    ['2nd', '3rd', '11th', '21st']
    """
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")
