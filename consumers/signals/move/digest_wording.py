"""The words for a digest: a line for each ticker or scope in it, fresh news and the market first."""

import datetime as dt
from collections import defaultdict
from typing import NamedTuple

from consumers.signals.words import MARKET, Words, percent, price, scope_name, some, words
from stream.events import Event

OLD_NEWS = dt.timedelta(minutes=15)
_IN_THE_TITLE, _IN_FULL = 3, 12  # subjects; the rest are still named, with one figure each
_FIELDS = ("kinds", "statuses", "rets", "starts", "ends", "prices", "day_rets")


class _Part(NamedTuple):
    kind: str
    status: str
    ret: float | None  # of a surge, its ratio
    start: dt.datetime | None
    end: dt.datetime | None
    price: float | None
    day_ret: float | None

    @property
    def is_halt(self) -> bool:
        return self.kind == "halt"

    def is_old(self, now: dt.datetime) -> bool:
        return self.end is not None and self.status != "ongoing" and now - self.end >= OLD_NEWS


def describe_digest(digest: Event) -> Words:
    subjects = _by_subject(digest)
    fresh = {
        name: [p for p in parts if not p.is_old(digest["minute_end"])] for name, parts in subjects.items()
    }
    subjects = dict(sorted(subjects.items(), key=lambda subject: not fresh[subject[0]]))
    briefs = [f"{name} {_brief(fresh[name] or parts)}" for name, parts in subjects.items()]
    n_fresh = sum(map(bool, fresh.values()))
    title = some(briefs, min(n_fresh or _IN_THE_TITLE, _IN_THE_TITLE))
    [first, *_], *others = subjects.values()
    if not others and first.day_ret is not None and "on the day" not in title:
        title += f"; now {percent(first.day_ret)} on the day"
    title = title if n_fresh else f"Earlier: {title}"
    lines = [_line(name, parts) for name, parts in list(subjects.items())[:_IN_FULL]]
    return words(title, *lines, f"Also: {', '.join(briefs[_IN_FULL:])}." if briefs[_IN_FULL:] else None)


def ratio(value: float | None) -> str:
    return "many times" if value is None else f"{value:.{1 if value < 9.95 else 0}f} times"


def _by_subject(digest: Event) -> dict[str, list[_Part]]:
    names, zone = digest["part_subjects"], digest["minute_end"].tzinfo
    columns = (digest.get(f"part_{field}") or [None] * len(names) for field in _FIELDS)
    subjects = defaultdict(list)
    for name, kind, status, ret, start, end, last, day_ret in zip(names, *columns, strict=True):
        start, end = (minute and dt.datetime.fromtimestamp(60 * minute, zone) for minute in (start, end))
        subjects[name].append(_Part(kind, status, ret, start, end, last, day_ret))
    return {scope_name(name): subjects[name] for name in sorted(subjects, key=lambda name: name != MARKET)}


def _brief(parts: list[_Part]) -> str:
    """Its largest move, and whether it has been halted."""
    halts = [part for part in parts if part.is_halt]
    priced = [part for part in parts if part.kind not in ("halt", "surge") and part.status != "withdrawn"]
    said = []
    if priced:
        largest = max(priced, key=lambda part: abs(part.ret or 0))
        is_day = largest.kind == "day" and largest.day_ret is not None
        said.append(_size(largest._replace(ret=largest.day_ret) if is_day else largest))
    if any(halt.status == "ongoing" for halt in halts):
        said.append("halted")
    elif len(halts) > 1:
        said.append("halted twice" if len(halts) == 2 else f"halted {len(halts)} times")
    elif halts and not priced:
        said.append(f"{percent(halts[0].ret)} after a halt")
    surges = [f"{ratio(part.ret)} as volatile" for part in parts if part.kind == "surge"]
    return " and ".join(said or surges[:1] or ["withdrawn"])


def _size(part: _Part) -> str:
    day = " since the open" if part.day_ret is None else " on the day"
    return percent(part.ret) + {"day": day, "gap": " at the open"}.get(part.kind, "")


def _line(name: str, parts: list[_Part]) -> str:
    """What happened in order of time, then where it stands."""
    told = "; ".join(
        map(_phrase, sorted(parts, key=lambda part: part.start.timestamp() if part.start else 0))
    )
    last, day_ret = parts[0].price, parts[0].day_ret
    now = [price(last)] if last else []
    if day_ret is not None and f"{percent(day_ret)} on the day" not in told:
        now.append(f"{percent(day_ret)} on the day")
    return f"{name}: {told}." + (f" Now {', '.join(now)}." if now else "")


def _phrase(part: _Part) -> str:
    span = ""
    if part.start and part.end:
        span = (
            f" since {part.start:%H:%M}"
            if part.status == "ongoing"
            else f" {part.start:%H:%M}–{part.end:%H:%M}"
        )
    if part.status == "withdrawn":
        return f"{percent(part.ret)}{span} is withdrawn"
    if part.kind == "surge":
        return f"{ratio(part.ret)} as volatile as expected{span}"
    if part.is_halt and part.status == "ongoing":
        return f"halted{span}" + (f", after {percent(part.ret)}" if part.ret else "")
    if part.is_halt:
        return f"halted{span}, reopened {percent(part.ret)}"
    if (
        part.kind == "day"
        and part.end
        and part.day_ret is not None
        and percent(part.ret) != percent(part.day_ret)
    ):
        return f"{_size(part)} at {part.end:%H:%M}"
    return _size(part) + (span if part.kind in ("jump", "run") else "")
