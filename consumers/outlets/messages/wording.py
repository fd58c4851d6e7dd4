"""Words a move so that it reads on a phone."""

import datetime as dt
from dataclasses import dataclass, replace
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from consumers.outlets.messages.message import Message, labels_of
from consumers.outlets.moves import MARKET, Move, change, direction_of, end_of, size_bp
from consumers.outlets.moves.events import EARLY_KINDS, INTERVAL_KINDS
from consumers.outlets.moves.news import News, breakaway, is_live
from stream.events import SCHEMA_VERSION, Event

NAMED = 5  # tickers that one message names
_CARRIED = 1000  # events in one message, which keeps it under the usual limits on a request

Words = tuple[str, list[str]]  # a headline, and the lines below it


@dataclass(frozen=True)
class Wording:
    zone: ZoneInfo
    interval_minutes: int
    link: str | None

    def message(self, move: Move, mode: str, mark: str = "", news: News = "new") -> Message:
        """`mark` shows that a message is not about the market now, as in a test."""
        withdrawn = news == "withdrawn"
        event = (withdrawn and move.withdrawal) or move.lead
        headline, lines = self._withdrawn(move) if withdrawn else self._standing(move)
        # A phone's notification shows only the headline.
        far = move.lead if move.is_burst else breakaway(move)
        if far and not withdrawn and (news == "worse" or move.first["type"] not in INTERVAL_KINDS):
            headline += f", with {far['symbol']} {_percent(far)}"
        headline = f"{f'[{mark}] ' if mark else ''}{'Worse: ' if news == 'worse' else ''}{headline}"
        lines.append(f"Severity {move.severity}, {end_of(move.lead).astimezone(self.zone):%a %d %b %Y}.")
        related = [other for other in (move.lead, *move.related) if other is not event]
        if move.is_burst:
            related.sort(key=lambda other: ("symbol" not in other, -size_bp(other)))
        labels = labels_of(move, mode) | ({"status": news} if news != "new" else {})
        text, link = "\n".join(lines), self._link(move)
        return Message(headline, text, link, move.severity, event, related[:_CARRIED], len(related), labels)

    def _standing(self, move: Move) -> Words:
        if move.kind in ("gap", "market_gap"):
            headline, lines = _gaps(move) if move.is_burst or move.kind == "market_gap" else _gap(move.lead)
        else:
            if move.is_burst:
                headline, lines = f"{len(move.jumps)} tickers jumped", [_largest(move.jumps)]
                lines += ["These may be bad prints: check the prices before acting."] * move.suspect
            else:
                headline, lines = self._cojump(move) if move.kind == "cojump" else self._jump(move)
                lines += self._progress(move)
            headline += f" at {self._clock(move.lead, zone=True)}"
        # One ticker's earnings do not explain the others of a burst.
        if move.scheduled and not (move.is_burst and any(p.scheduled != move.scheduled for p in move.parts)):
            headline += f" ({move.scheduled})"
            lines.append(f"It falls on a scheduled event: {move.scheduled}.")
        return headline, lines

    def _jump(self, move: Move) -> Words:
        jump = move.lead
        lines = [f"Moved {_size(jump)}{_to_price(jump)} in {self._span(jump)}."]
        if jump.get("z") is not None:
            lines.append(f"That is {abs(jump['z']):.1f} times its usual move.")
        headline = _headline(jump)
        if move.suspect and jump["type"] == "early_jump":
            headline = f"Doubtful: {headline}"
            lines.append("This may be a bad print. It will be withdrawn if the next bar undoes it.")
        elif move.suspect:
            lines.append("Suspected bad print: check the price before acting.")
        return headline, lines

    def _cojump(self, move: Move) -> Words:
        lead = move.lead
        headline, lines = (
            self._both_ways(*move.sides[:: move.direction]) if move.sides else self._one_way(lead)
        )
        if move.jumps:
            among = f" of {lead['n_tested']}" if len(move.jumps) <= (lead.get("n_tested") or 0) else ""
            lines.append(f"{len(move.jumps)}{among} jumped by themselves. {_largest(move.jumps)}")
            against = [jump for jump in move.jumps if direction_of(jump) != move.direction]
            if against and move.first["type"] in EARLY_KINDS and not move.sides:
                lines.append(f"Going the other way: {_named(against)}.")
        elif lead.get("symbols") and not move.sides:
            lines.append(f"Led by {_some(lead['symbols'])}.")
        if lead.get("statistic") is not None:
            chance = "" if lead.get("p_value") is None else f", {_chance(lead['p_value'])}"
            lines.append(f"Co-jump statistic {lead['statistic']:.3g} ({lead['method']}){chance}.")
        if not is_live(lead):
            lines.append("Found by the test at the close.")
        if (lead.get("coverage") or 1) < 0.95:
            lines.append(f"Seen on {lead['coverage']:.0%} of the market.")
        return headline, lines

    def _one_way(self, cojump: Event) -> Words:
        start = f"{_arrow(cojump)} {_scope(cojump)} co-jump"
        if not cojump.get("symbols") or cojump.get("ret") is None:
            return f"{start} {_way(cojump)}", []
        # The return is that of the tickers that drove it.
        return f"{start}: {_drivers(cojump)}", [
            f"They moved {_size(cojump)} on average in {self._span(cojump)}."
        ]

    def _both_ways(self, *sides: Event) -> Words:
        scopes = " and ".join(dict.fromkeys(map(_scope, sides)))
        lines = [
            f"{_way(side).capitalize()} {_size(side)} on average in {self._span(side)}: "
            f"{_some(side.get('symbols') or [_scope(side)])}."
            for side in sides
        ]
        return f"▲▼ {scopes} co-jump both ways: {', '.join(map(_drivers, sides))}", lines

    def _progress(self, move: Move) -> list[str]:
        """How the story has gone since its first alert."""
        lines = []
        if end_of(move.first) != end_of(move.lead):
            lines.append(f"First alert at {self._clock(move.first)}: {_percent(move.first)}.")
        if move.confirmation:
            when = self._clock(move.confirmation)
            lines.append(f"Confirmed by the {self.interval_minutes}-minute test at {when}.")
        elif move.first["type"] in EARLY_KINDS:
            lines.append("Early alert, from one-minute bars.")
        return lines

    def _withdrawn(self, move: Move) -> Words:
        if move.is_burst:
            alerts = [part.lead for part in (move, *move.parts)]
            return f"Withdrawn: {len(alerts)} early alerts", [f"Disregard {_named(alerts)}."]
        withdrawal = move.withdrawal or move.lead
        undone = next((event for event in move.own if event["id"] == withdrawal["early_id"]), move.lead)
        lines = [f"Disregard this alert: {withdrawal.get('reason') or 'the next bar undid it'}."]
        if withdrawal.get("price"):
            lines.append(f"The price was {withdrawal['price']:.7g} at {self._clock(withdrawal)}.")
        if move.status != "withdrawn":
            lines.append(f"The move of {_percent(move.lead)} at {self._clock(move.lead)} stands.")
        what = f"{undone['symbol']} {_way(undone)} {_percent(undone, signed=False)}"
        return f"Withdrawn: {what} at {self._clock(undone, zone=True)}", lines

    def _clock(self, event: Event, *, zone: bool = False) -> str:
        return end_of(event).astimezone(self.zone).strftime("%H:%M %Z" if zone else "%H:%M")

    def _span(self, event: Event) -> str:
        minutes = self.interval_minutes if event["type"] in INTERVAL_KINDS else event.get("minutes") or 1
        return f"{minutes} minute{'' if minutes == 1 else 's'}"

    def _link(self, move: Move) -> str | None:
        if not self.link:
            return None
        lead = move.lead
        if move.kind in ("jump", "gap") and not move.parts:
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
    return replace(wording.message(Move([event]), "test", "test"), link=wording.link)


def _gap(gap: Event) -> Words:
    lines = [f"Moved {_size(gap)}{_to_price(gap)} since its last close."]
    if gap.get("z") is not None:
        lines.append(f"That is {abs(gap['z']):.1f} times its usual overnight move.")
    if gap.get("market_ret") is not None:
        lines.append(f"The market as a whole moved {change(gap['market_ret']):+.2%}.")
    headline = f"{_headline(gap)} overnight"
    if gap.get("suspect"):
        note = gap.get("note") or "possible bad print"
        headline += f": {note}"
        lines.append(f"This may be no real move ({note}): check before acting.")
    return headline, lines


def _gaps(move: Move) -> Words:
    gaps = move.jumps
    if move.is_burst:
        doubt = ["These may be splits or bad prints: check before acting."] * move.suspect
        return f"{len(gaps)} tickers gapped overnight", [_largest(gaps), *doubt]
    market = {"ret": move.ret or 0.0, "direction": move.direction}
    size = f" {_percent(market, signed=False)}" if move.ret else ""
    many = f"{len(gaps)} ticker{'' if len(gaps) == 1 else 's'}"
    lines = [f"{many} gapped with it by far more than usual. {_largest(gaps)}"]
    return f"{_arrow(market)} Market gaps {_way(market)}{size} overnight", lines


def _headline(event: Event) -> str:
    return f"{_arrow(event)} {event['symbol']} {_way(event)} {_percent(event, signed=False)}"


def _drivers(cojump: Event) -> str:
    return f"{len(cojump.get('symbols') or ())} tickers {_way(cojump)} {_percent(cojump, signed=False)}"


def _scope(cojump: Event) -> str:
    return "Market" if cojump["scope"] == MARKET else cojump["scope"]


def _arrow(event: Event) -> str:
    return "▲" if direction_of(event) > 0 else "▼"


def _way(event: Event) -> str:
    return "up" if direction_of(event) > 0 else "down"


def _percent(event: Event, signed: bool = True) -> str:
    moved = change(event.get("ret"))
    return f"{moved:+.2%}" if signed else f"{abs(moved):.2%}"


def _size(event: Event) -> str:
    return f"{change(event.get('ret')) * 1e4:+,.0f} bp"


def _to_price(event: Event) -> str:
    return f" to {event['price']:.7g}" if event.get("price") else ""


def _chance(p_value: float) -> str:
    return "p < 0.000001" if p_value < 1e-6 else f"p = {p_value:.2g}"


def _largest(jumps: list[Event]) -> str:
    return f"Largest: {_named(jumps)}."


def _named(jumps: list[Event]) -> str:
    return _some([f"{jump['symbol']} {_percent(jump)}" for jump in jumps])


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more
