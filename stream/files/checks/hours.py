"""Tells when trading hours or the opening volume contradict the zone, the stamp or the calendar."""

from dataclasses import dataclass

import numpy as np

from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.calendars.zones import require_zone
from stream.support.arrays import Array, Floats

_DAY = 1440
_MAX_DAYS = 45
_SATURDAY_NOON = 2 * _DAY + 720  # 1970 began on a Thursday
_ZONES = (
    "UTC", "America/New_York", "America/Chicago", "America/Los_Angeles", "Europe/London", "Europe/Berlin",
    "Europe/Athens", "Europe/Moscow", "Asia/Kolkata", "Asia/Shanghai", "Asia/Tokyo", "Australia/Sydney",
    "America/Denver",
)  # fmt: skip
# Where and when some large markets open, in minutes after their midnight.
_OPENS = (
    ("XNYS", "America/New_York", 570), ("XLON", "Europe/London", 480), ("XETR", "Europe/Berlin", 540),
    ("XTKS", "Asia/Tokyo", 540), ("XHKG", "Asia/Hong_Kong", 570), ("XSHG", "Asia/Shanghai", 570),
    ("XBOM", "Asia/Kolkata", 555), ("XASX", "Australia/Sydney", 600),
)  # fmt: skip


@dataclass(frozen=True)
class Activity:
    """Bars and volume in each minute of a few weeks, with a margin of a day on both sides."""

    first: int
    bars: Floats
    volume: Floats  # the number of bars again, where there is no volume
    has_volume: bool

    @classmethod
    def of(cls, minute: Array, volume: Array) -> "Activity":
        # The weeks around a typical bar, so that one stray stamp does not choose them.
        middle = int(np.median(minute[:: max(len(minute) // 1000, 1)]))
        first, size = middle - (_MAX_DAYS // 2 + 1) * _DAY, (_MAX_DAYS + 2) * _DAY
        index = np.clip(minute - first, 0, size - 1)
        bars = np.bincount(index, minlength=size).astype(float)
        amounts = np.bincount(index, np.fmin(np.fmax(volume, 0), 1e30), size).astype(float)
        for counts in (bars, amounts):
            counts[:_DAY] = counts[-_DAY:] = 0
        has_volume = bool(np.count_nonzero(amounts) * 2 > np.count_nonzero(bars))
        return cls(first, bars, amounts if has_volume else bars, has_volume)


def contradiction(activity: Activity, calendar: Calendar, zone: str | None, label: str) -> str | None:
    """A warning with the flag to try, or None. `zone` is the one applied to times that had none."""
    busy = np.flatnonzero(activity.bars)
    if len(busy) < 30:
        return None
    sessions = _sessions(calendar, activity.first + int(busy[0]), activity.first + int(busy[-1]))
    inside = _share(activity.bars, activity.first, sessions, 0)
    hours = len(np.unique(busy // 60 % 24))
    saturday = abs((activity.first + busy) % (7 * _DAY) - _SATURDAY_NOON) < 240
    if calendar.name == "24/7":
        return None
    if calendar.name == "FX":
        if saturday.sum() > 60:
            return "These bars go on through Saturday, when FX is closed. Try --calendar 24/7."
        return _fx_shift(activity, sessions, inside, zone)
    profile = _around_opens(activity.volume, activity.first, sessions)
    if hours >= 5 and (shift := _better_shift(activity, sessions, profile)):
        return _shifted(shift, calendar, sessions[len(sessions) // 2].open, zone)
    if hours >= 22 and inside < 0.6 and not _opens_at(profile, 0):
        return (
            f"These bars run round the clock, and {1 - inside:.0%} lie outside the hours of {calendar.name}. "
            f"Try --calendar {'24/7' if saturday.any() else 'FX'}."
        )
    if inside < 0.2:
        flags = "--tz and --calendar" if zone else "--calendar"
        return f"{1 - inside:.0%} of the first bars lie outside the hours of {calendar.name}. Check {flags}."
    return _stamp(activity, sessions, label)


def _sessions(calendar: Calendar, first: int, last: int) -> list[Session]:
    sessions = [calendar.session_from(first - 720)]
    while sessions[-1].close < last + 720:
        sessions.append(calendar.session_from(sessions[-1].close))
    return sessions


def _share(amounts: Floats, first: int, sessions: list[Session], shift: int) -> float:
    """The share of `amounts` inside the sessions, were those `shift` minutes later."""
    edges = np.array([(s.open, s.break_start, s.break_end, s.close) for s in sessions]).reshape(-1, 2)
    spans = np.clip(edges - first + shift, 0, len(amounts)).tolist()
    return float(sum(amounts[start:end].sum() for start, end in spans) / amounts.sum())


def _around_opens(amounts: Floats, first: int, sessions: list[Session]) -> Floats:
    """The sum over sessions of `amounts`, from a day before the open to a day after."""
    index = np.array([s.open - first for s in sessions])[:, None] + np.arange(-_DAY, _DAY)
    return np.asarray(amounts.take(index, mode="clip").sum(axis=0))


def _opens_at(profile: Floats, shift: int) -> bool:
    """Whether trading steps up for good at this distance from the open. A closing auction is only a spike."""
    at = _DAY + shift
    return bool(np.median(profile[at : at + 20]) > 3 * np.median(profile[at - 20 : at]))


def _better_shift(activity: Activity, sessions: list[Session], profile: Floats) -> int | None:
    now = _share(activity.volume, activity.first, sessions, 0)
    if now > 0.95 or (_opens_at(profile, 0) and now > 0.6):
        return None
    shifts = [shift for shift in range(-20 * 60, 20 * 60 + 1, 15) if shift and _opens_at(profile, shift)]
    shares = {shift: _share(activity.volume, activity.first, sessions, shift) for shift in shifts}
    best = max(shares, key=lambda shift: (round(shares[shift], 2), -abs(shift)), default=None)
    return best if best and shares[best] > max(now + 0.03, 0.6) else None


def _shifted(shift: int, calendar: Calendar, at: int, zone: str | None) -> str:
    opening = at + shift
    markets = [
        f"--calendar {name}"
        for name, home, local in _OPENS
        if name != calendar.name and (opening + _offset(home, opening)) % _DAY == local
    ]
    fixes = [*([f"--tz {_zone_for(zone, shift, at, str(calendar.zone))}"] if zone else []), *markets]
    fix = f"Try {' or '.join(fixes)}." if fixes else "Check --calendar."
    if not zone:
        fix += " If the times are local ones marked as UTC, remove the mark and add --tz."
    return f"Trading in these bars starts {_distance(shift)} {calendar.name} opens. {fix}"


def _fx_shift(activity: Activity, sessions: list[Session], inside: float, zone: str | None) -> str | None:
    outside = {
        s: 1 - _share(activity.bars, activity.first, sessions, s) for s in range(-14 * 60, 14 * 60 + 1, 60)
    }
    best = min(outside, key=lambda shift: (round(outside[shift], 4), abs(shift)))
    if inside > 0.997 or outside[best] * 5 > 1 - inside:
        return None
    fix = f"Try --tz {_zone_for(zone, best, sessions[0].open, 'UTC')}." if zone else "Check the times' zone."
    return f"The week in these bars starts and ends {_distance(best)} the FX week does. {fix}"


def _zone_for(zone: str, shift: int, at: int, preferred: str) -> str:
    """A zone under which the bars would come `shift` minutes earlier."""
    wanted = _offset(zone, at) + shift
    fixed = f"UTC{'-' if wanted < 0 else '+'}{abs(wanted) // 60:02}:{abs(wanted) % 60:02}"
    return next((name for name in (preferred, *_ZONES) if _offset(name, at) == wanted), fixed)


def _offset(zone: str, minute: int) -> int:
    return require_zone(zone).offsets(minute * 60)[0] // 60


def _distance(shift: int) -> str:
    return f"{abs(shift) / 60:g} h {'after' if shift > 0 else 'before'}"


def _stamp(activity: Activity, sessions: list[Session], label: str) -> str | None:
    """The opening auction makes the first minute stand out; without volume, the first and last bars tell."""
    opens, closes = (
        np.array([getattr(s, edge) - activity.first for s in sessions]) for edge in ("open", "close")
    )
    near = activity.volume.take(opens[:, None] + np.arange(-2, 3), mode="clip")
    traded = near.sum(axis=1) > 0
    earlier, before, first, second, _ = near[traded].T
    late, early = second > 3 * first, (before > 3 * earlier) & (before > first / 2)
    if not activity.has_volume:
        last, after = (activity.bars.take(closes[traded] + step, mode="clip") for step in (-1, 0))
        late, early = late & (after > 0), (before > 3 * earlier) & (before > 3 * last) & (last == 0)
    evidence = "The opening volume" if activity.has_volume else "The first bar of the day"
    if label == "start" and late.sum() > 0.7 * traded.sum():
        return f"{evidence} comes a minute late, as when bars are stamped at their end. Try --bar-label end."
    if label == "end" and early.sum() > 0.7 * traded.sum():
        return f"{evidence} comes a minute early: the stamps seem to be starts. Try --bar-label start."
    return None
