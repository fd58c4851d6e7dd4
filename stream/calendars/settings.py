"""What a user can say about when a market trades."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stream.calendars.calendar import Calendar
from stream.calendars.names import ROUND_THE_CLOCK, canonical_name
from stream.calendars.own_hours import OwnHours
from stream.errors import InputError
from stream.support.flags import Settings, setting

SPECIAL_DAYS = ("closures", "trading_days")  # which add to those that a store has

_US_EXTENDED = "04:00-20:00"


@dataclass(frozen=True)
class CalendarSettings(Settings):
    section = "Trading hours"

    calendar: str = setting(
        "XNYS", "An exchange code such as XNYS or XTKS, or FX, or 24/7.", common=True, moves_days=True
    )
    hours: tuple[str, ...] = setting(
        (),
        'Your own hours on its days: 09:00-18:25, "08:45-13:45,15:00-05:00 Asia/Taipei", or extended.',
        moves_days=True,
    )
    closures: tuple[str, ...] = setting(
        (), "A day, YYYY-MM-DD, when the market is closed.", flag="closure", may_change=True, moves_days=True
    )
    trading_days: tuple[str, ...] = setting(
        (),
        "A further day when it trades: YYYY-MM-DD, perhaps followed by its hours.",
        flag="trading-day",
        may_change=True,
        moves_days=True,
    )
    closing_auction: bool = setting(False, "Count the bar stamped at the close in the last interval.")

    def __post_init__(self) -> None:
        super().__post_init__()
        # One spelling of each, so that a store can tell whether they have changed.
        hours, extra = self._own_hours(), self._extra_days()
        object.__setattr__(self, "hours", (str(hours),) if hours else ())
        days = (f"{day} {own or ''}".strip() for day, own in sorted(extra.items()))
        object.__setattr__(self, "trading_days", tuple(days))
        if both := extra.keys() & self.closed_days():
            raise InputError(f"{min(both)} is both a --closure and a --trading-day. Keep one.")
        if self.closing_auction and (
            hours.fills_the_day if hours else canonical_name(self.calendar) in (*ROUND_THE_CLOCK, "24/5")
        ):
            raise InputError("--closing-auction needs a close, and here the next day begins at once.")

    def make_calendar(self, interval: int = 5) -> Calendar:
        return Calendar(
            self.calendar,
            interval,
            self.closed_days(),
            hours=self._own_hours(),
            extra_days=self._extra_days(),
            closing_auction=self.closing_auction,
        )

    def closed_days(self) -> list[dt.date]:
        return [parse_day(str(day), "--closure") for day in self.closures]

    def _own_hours(self) -> OwnHours | None:
        text = " ".join(self.hours).strip()
        if text.lower() == "extended":
            if canonical_name(self.calendar) != "XNYS":
                raise InputError("--hours extended is for US stocks. Give this market's, as 08:00-18:00.")
            text = _US_EXTENDED
        return OwnHours.parse(text) if text else None

    def _extra_days(self) -> dict[dt.date, OwnHours | None]:
        days = (str(entry).strip().partition(" ") for entry in self.trading_days)
        return {
            parse_day(day, "--trading-day"): OwnHours.parse(hours, "--trading-day") if hours else None
            for day, _, hours in days
        }


def special_days(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, list[str]]:
    """The closures and trading days of both sets of settings. Of two words on one day, the later holds."""
    days = {
        entry[:10]: (key, entry)
        for said in (earlier, later)
        for key in SPECIAL_DAYS
        for entry in said.get(key, ())
    }
    return {wanted: sorted(entry for key, entry in days.values() if key == wanted) for wanted in SPECIAL_DAYS}


def parse_day(text: str, flag: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError as error:
        raise InputError(f"{flag} takes a day as YYYY-MM-DD: {error}.") from error
