"""Tells when trading hours or the opening volume contradict the zone, the stamp or the calendar."""

from dataclasses import replace

import numpy as np

from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.calendars.zones import require_zone
from stream.files.checks.activity import DAY, Activity
from stream.support.arrays import Floats

_EARLY_MINUTES, _LATE_MINUTES = 330, 630  # US stocks trade from 04:00 to 20:00: before and after 09:30
_SATURDAY_NOON = 2 * DAY + 720  # 1970 began on a Thursday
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


def contradiction(activity: Activity, calendar: Calendar, zone: str | None, label: str) -> str | None:
    """A warning with the flag to try, or None. `zone` is the one applied to times that had none."""
    busy = np.flatnonzero(activity.bars)
    if len(busy) < 30:
        return None
    sessions = _sessions(calendar, activity.first + int(busy[0]), activity.first + int(busy[-1]))
    inside = _share(activity.bars, activity.first, sessions, 0)
    hours = len(np.unique(busy // 60 % 24))
    saturday = abs((activity.first + busy) % (7 * DAY) - _SATURDAY_NOON) < 240
    if calendar.name == "24/7":
        return None
    if calendar.name == "FX":
        if saturday.sum() > 60:
            return "These bars go on through Saturday, when FX is closed. Try --calendar 24/7."
        return _fx_shift(activity, sessions, inside, zone)
    profile = _around_opens(activity.volume, activity.first, sessions)
    if hours >= 5 and (shift := _likely_shift(activity, sessions, calendar)):
        return _shifted(shift, calendar, sessions[len(sessions) // 2].open, zone)
    if hours >= 22 and inside < 0.6 and not _opens_at(profile, 0):
        return (
            f"These bars run round the clock, and {1 - inside:.0%} lie outside the hours of {calendar.name}. "
            f"Try --calendar {'24/7' if saturday.any() else 'FX'}, or give --hours."
        )
    if inside < 0.2:
        flags = "--tz, --calendar and --hours" if zone else "--calendar and --hours"
        return f"{1 - inside:.0%} of the first bars lie outside the hours of {calendar.name}. Check {flags}."
    stamp = None if activity.of_trades else _stamp(activity, sessions, label)
    return stamp or _closing_auction(activity, sessions)


def trading_spans(session: Session) -> list[tuple[int, int]]:
    """The stretches of a session in which a bar is used."""
    breaks = sorted([(session.break_start, session.break_end), *session.pauses])
    edges = [session.open, *(edge for span in breaks if span[0] < span[1] for edge in span)]
    return list(zip(edges[::2], [*edges[1::2], session.close + session.closing_auction], strict=True))


def _sessions(calendar: Calendar, first: int, last: int) -> list[Session]:
    sessions = [calendar.session_from(first - 720)]
    while sessions[-1].close < last + 720:
        sessions.append(calendar.session_from(sessions[-1].close))
    return sessions


def _share(amounts: Floats, first: int, sessions: list[Session], shift: int) -> float:
    """The share of `amounts` inside the sessions, were those `shift` minutes later."""
    edges = np.array([span for session in sessions for span in trading_spans(session)])
    spans = np.clip(edges - first + shift, 0, len(amounts)).tolist()
    return float(sum(amounts[start:end].sum() for start, end in spans) / amounts.sum())


def _around_opens(amounts: Floats, first: int, sessions: list[Session]) -> Floats:
    """The sum over sessions of `amounts`, from a day before the open to a day after."""
    index = np.array([s.open - first for s in sessions])[:, None] + np.arange(-DAY, DAY)
    return np.asarray(amounts.take(index, mode="clip").sum(axis=0))


def _opens_at(profile: Floats, shift: int) -> bool:
    """Whether trading steps up for good at this distance from the open. A closing auction is only a spike."""
    at = DAY + shift
    return bool(np.median(profile[at : at + 20]) > 3 * np.median(profile[at - 20 : at]))


def _likely_shift(activity: Activity, sessions: list[Session], calendar: Calendar) -> int | None:
    """How many minutes after the calendar's hours the trading in these bars lies, if it clearly does."""
    shift = _better_shift(activity.volume, activity.first, sessions)
    if activity.has_volume or _share(activity.bars, activity.first, sessions, 0) > 0.95:
        return shift
    # Without volume, bars in extended hours look like any others. Their prices move less.
    if activity.movement.any():
        if _opens_at(_around_opens(activity.movement, activity.first, sessions), 0):
            return None
        shift = _better_shift(activity.movement, activity.first, sessions) or shift
    if shift or calendar.name != "XNYS" or calendar.own_hours:
        return shift
    extended = [replace(s, open=s.open - _EARLY_MINUTES, close=s.open + _LATE_MINUTES + 1) for s in sessions]
    shares = {s: _share(activity.bars, activity.first, extended, s) for s in range(-14 * 60, 14 * 60 + 1, 30)}
    best = max(shares, key=lambda shift: (round(shares[shift], 3), -abs(shift)))
    return best if shares[best] > 0.995 and shares[0] < 0.97 else None


def _better_shift(amounts: Floats, first: int, sessions: list[Session]) -> int | None:
    now, profile = _share(amounts, first, sessions, 0), _around_opens(amounts, first, sessions)
    if now > 0.95 or (_opens_at(profile, 0) and now > 0.6):
        return None
    shifts = [shift for shift in range(-20 * 60, 20 * 60 + 1, 15) if shift and _opens_at(profile, shift)]
    shares = {shift: _share(amounts, first, sessions, shift) for shift in shifts}
    best = max(shares, key=lambda shift: (round(shares[shift], 2), -abs(shift)), default=None)
    return best if best and shares[best] > max(now + 0.03, 0.6) else None


def _shifted(shift: int, calendar: Calendar, at: int, zone: str | None) -> str:
    opening = at + shift
    markets = [
        f"--calendar {name}"
        for name, home, local in _OPENS
        if name != calendar.name and (opening + _offset(home, opening)) % DAY == local
    ]
    fixes = [*([f"--tz {_zone_for(zone, shift, at, str(calendar.zone))}"] if zone else []), *markets]
    fix = f"Try {' or '.join(fixes)}." if fixes else "Check --calendar."
    if not zone or abs(shift) <= 120:
        fix += " If this product has hours of its own, give them with --hours."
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


def _closing_auction(activity: Activity, sessions: list[Session]) -> str | None:
    """A bar at the close after a pause or with a rush of volume, and none after it.

    Where trading goes on, the bar's close is a later trade's and not the auction's.
    """
    if not activity.has_volume or sessions[0].closing_auction or sessions[0].round_the_clock:
        return None
    index = np.array([s.close - activity.first for s in sessions])[:, None] + np.arange(-60, 4)
    volume, bars = (counts.take(index, mode="clip") for counts in (activity.volume, activity.bars))
    traded = bars[:, :61].sum(axis=1) >= 20
    rush = volume[:, 60] > np.maximum(2 * np.median(volume[:, :60], axis=1), volume[:, 59])
    called = (volume[:, 60] > 0) & (volume[:, 58:60].sum(axis=1) == 0)
    alone = bars[:, 61:].sum(axis=1) <= 0.1 * bars[:, 60]
    if ((rush | called) & alone & traded).sum() <= 0.6 * traded.sum():
        return None
    return (
        "The volume shows a closing auction in the bar stamped at the close, which is set aside. "
        "To count it in the last interval, add --closing-auction."
    )
