"""Words a move so that it reads on a phone."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from consumers.outlets.moves import LIVE_METHODS, MARKET, Move, direction_of, end_of
from stream.events import SCHEMA_VERSION, Event

_NAMED = 5  # tickers that one message names
_CARRIED = 1000  # events in one message, which keeps it under the usual limits on a request


@dataclass(frozen=True)
class Message:
    """Plain text: each receiver's format escapes it."""

    title: str
    text: str
    link: str | None
    severity: str
    event: Event  # its id is the message's idempotency key
    related: list[Event]
    related_count: int


@dataclass(frozen=True)
class Wording:
    zone: ZoneInfo
    interval_minutes: int
    link: str | None

    def message(self, move: Move, label: str = "") -> Message:
        """`label` marks a message that is not about the market now, such as a test."""
        lead = move.lead
        when = end_of(lead).astimezone(self.zone)
        if lead["type"] == "cojump":
            headline, lines = self._cojump(move)
        elif move.related:
            headline, lines = f"{len(move.jumps)} tickers jumped", [_largest(move)]
        else:
            headline, lines = self._jump(lead)
        title = f"{f'[{label}] ' if label else ''}{headline} at {when:%H:%M %Z}"
        lines.append(f"Severity {move.severity}, {when:%a %d %b %Y}.")
        text, related = "\n".join(lines), move.related[:_CARRIED]
        return Message(title, text, self._link(move), move.severity, lead, related, len(move.related))

    def _jump(self, jump: Event) -> tuple[str, list[str]]:
        way = "up" if direction_of(jump) > 0 else "down"
        price = f" to {jump['price']:.7g}" if jump.get("price") else ""
        lines = [f"Moved {_size(jump)}{price} in {self.interval_minutes} minutes."]
        if jump.get("z") is not None:
            lines.append(f"That is {abs(jump['z']):.1f} times its usual move.")
        if jump.get("suspect"):
            lines.append("Suspected bad print: check the price before acting.")
        return f"{_arrow(jump)} {jump['symbol']} {way} {_percent(jump, signed=False)}", lines

    def _cojump(self, move: Move) -> tuple[str, list[str]]:
        lead = move.lead
        scope = "Market" if lead["scope"] == MARKET else lead["scope"]
        way = "up" if direction_of(lead) > 0 else "down"
        symbols, lines = lead.get("symbols") or [], []
        headline = f"{_arrow(lead)} {scope} co-jump {way}"
        if symbols and lead.get("ret") is not None:  # the return is that of the tickers that drove it
            size = _percent(lead, signed=False)
            headline = f"{_arrow(lead)} {scope} co-jump: {len(symbols)} tickers {way} {size}"
            lines.append(f"They moved {_size(lead)} on average in {self.interval_minutes} minutes.")
        if move.jumps:
            among = f" of {lead['n_tested']}" if lead.get("n_tested") else ""
            lines.append(f"{len(move.jumps)}{among} jumped by themselves. {_largest(move)}")
        elif symbols:
            lines.append(f"Led by {_some(symbols)}.")
        if lead.get("statistic") is not None:
            chance = "" if lead.get("p_value") is None else f", {_chance(lead['p_value'])}"
            lines.append(f"Co-jump statistic {lead['statistic']:.3g} ({lead['method']}){chance}.")
        if lead["method"] not in LIVE_METHODS:
            lines.append("Found by the test at the close.")
        if (lead.get("coverage") or 1) < 0.95:
            lines.append(f"Seen on {lead['coverage']:.0%} of the market.")
        return headline, lines

    def _link(self, move: Move) -> str | None:
        if not self.link:
            return None
        lead = move.lead
        if lead["type"] == "jump" and not move.related:
            place = {"view": "ticker", "symbol": lead["symbol"], "date": lead["date"]}
        else:
            place = {"date": lead["date"], "alert": lead["id"]}
        return f"{self.link.rstrip('/')}/?{urlencode(place)}"


def trial_message(wording: Wording) -> Message:
    """A made-up jump of the ticker TEST, with a new id each time."""
    now = dt.datetime.now(dt.UTC)
    event = {
        "type": "jump",
        "schema_version": SCHEMA_VERSION,
        "id": f"test/{now:%Y-%m-%dT%H:%M:%S.%fZ}",
        "symbol": "TEST",
        "interval_end": f"{now:%Y-%m-%dT%H:%M:00Z}",
        "ret": 0.0123,
        "z": 7.5,
        "p_value": 1e-6,
        "severity": "low",
        "date": now.astimezone(wording.zone).date().isoformat(),
        "price": 101.24,
        "suspect": False,
    }
    return replace(wording.message(Move([event]), "test"), link=wording.link)


def _arrow(event: Event) -> str:
    return "▲" if direction_of(event) > 0 else "▼"


def _percent(event: Event, signed: bool = True) -> str:
    change = math.expm1(event.get("ret") or 0.0)
    return f"{change:+.2%}" if signed else f"{abs(change):.2%}"


def _size(event: Event) -> str:
    return f"{math.expm1(event.get('ret') or 0.0) * 1e4:+,.0f} bp"


def _chance(p_value: float) -> str:
    return "p < 0.000001" if p_value < 1e-6 else f"p = {p_value:.2g}"


def _largest(move: Move) -> str:
    named = [f"{jump['symbol']} {_percent(jump)}" for jump in move.jumps]
    return f"Largest: {_some(named)}."


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
