"""Events in a trader's units and the exchange's time."""

from zoneinfo import ZoneInfo

from consumers.outlets.moves import METHODS, Move, change, direction_of, end_of
from consumers.outlets.moves.events import EARLY_KINDS
from stream.events import Event

SHOWN_SYMBOLS = 5


def local_time(event: Event, zone: ZoneInfo) -> str:
    return f"{end_of(event).astimezone(zone):%Y-%m-%d %H:%M}"


def percent(ret: float | None) -> str:
    """A log return as a price change."""
    return "" if ret is None else f"{change(ret):+,.2%}"


def direction(event: Event) -> str:
    return "up" if direction_of(event) > 0 else "down"


def some(symbols: list[str] | None, most: int = SHOWN_SYMBOLS) -> str:
    symbols = symbols or []
    return " ".join(symbols[:most]) + (f" +{len(symbols) - most}" if len(symbols) > most else "")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def methods(move: Move) -> str:
    found = {"early" if event["type"] in EARLY_KINDS else event["method"] for event in move.cojumps}
    known = [method for method in ("early", *METHODS) if method in found]
    return ", ".join(known + sorted(found.difference(known)))


def doubt(event: Event) -> str:
    return event.get("note") or ("doubtful" if event["type"] == "early_jump" else "suspected bad print")


def describe(move: Move) -> str:
    """A move as it stands, on one line."""
    lead, jumps = move.lead, move.jumps
    if move.is_burst:
        moves = (move, *move.parts)
        label = "gaps" if move.kind == "gap" else "jumps"
        named = [f"{m.subject} {percent(m.ret)}" for m in moves]
        more = f" and {len(named) - SHOWN_SYMBOLS} more" if len(named) > SHOWN_SYMBOLS else ""
        words = [f"{label:<8} {', '.join(named[:SHOWN_SYMBOLS])}{more}"]
        words += ["WITHDRAWN"] if move.status == "withdrawn" else [doubt(lead)] if move.suspect else []
        return "  ".join(words)
    if move.kind == "market_gap":
        gapped = f"with {count(len(jumps), 'gap')}: {some([jump['symbol'] for jump in jumps])}"
        words = [f"GAP      market {percent(move.ret)} overnight", gapped]
    elif move.kind == "cojump":
        sides = (
            f"{e['scope']} {direction(e)} {percent(e['ret'])}  {some(e['symbols'], 3 if move.sides else 5)}"
            for e in move.sides or [lead]
        )
        words = [f"CO-JUMP  {'  and  '.join(sides)}", f"({methods(move)})"]
        words += [f"with {count(len(jumps), 'jump')}"] if jumps else []
    else:
        words = [
            f"{move.kind:<8} {move.subject:<7} {percent(move.ret):>8}",
            f"z {lead['z']:+.1f}",
            _state(move),
        ]
    return "  ".join(words + ([f"[{move.scheduled}]"] if move.scheduled else []))


def _state(move: Move) -> str:
    if move.withdrawal and move.status == "withdrawn":
        return f"WITHDRAWN: {move.withdrawal['reason']}"
    marks = [doubt(move.lead) if move.suspect else move.severity]
    marks += [move.status] if move.status != "final" else []
    return ", ".join(marks + (["a further move WITHDRAWN"] if move.withdrawal else []))
