"""Time zones as people write them."""

import datetime as dt
import difflib
import re
import zoneinfo
from dataclasses import dataclass
from functools import lru_cache

from stream.errors import InputError

_EPOCH = dt.datetime(1970, 1, 1)
_OFFSET = re.compile(r"(?P<name>.*?)\s*(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d)(?::00)?)?")
_SHORT = {"Z": "UTC", "ET": "America/New_York", "CT": "America/Chicago", "PT": "America/Los_Angeles"}
# CST, IST and BST each have several meanings.
_HOMES = {
    word: home
    for home, words in {
        "America/New_York": "ET EST EDT EASTERN NY NYC", "America/Chicago": "CDT CENTRAL",
        "America/Los_Angeles": "PST PDT PACIFIC", "Europe/Paris": "CET CEST MEZ MESZ",
        "Europe/Athens": "EET EEST", "Asia/Tokyo": "JST", "Asia/Seoul": "KST", "Asia/Hong_Kong": "HKT",
        "Asia/Singapore": "SGT", "Europe/Moscow": "MSK", "Australia/Sydney": "AEST AEDT",
    }.items()
    for word in words.split()
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class Zone:
    """A zone of the tz database, moved by a fixed amount: many FX brokers keep New York time plus 7 hours."""

    base: dt.tzinfo
    shift_seconds: int = 0

    def offsets(self, local_seconds: int) -> tuple[int, int]:
        """Seconds ahead of UTC at a wall-clock time, by the rule before a clock change and the rule after.

        The first is the larger in a repeated hour, and the smaller in a skipped one.
        """
        moment = _EPOCH + dt.timedelta(seconds=local_seconds - self.shift_seconds)
        before, after = (self.base.utcoffset(moment.replace(fold=fold)) or dt.timedelta() for fold in (0, 1))
        return before // _SECOND + self.shift_seconds, after // _SECOND + self.shift_seconds


_SECOND = dt.timedelta(seconds=1)


@lru_cache(maxsize=256)
def find_zone(text: str) -> Zone | None:
    """The zone for a name in any case, an offset such as -05:00 or UTC+2, or a name with an offset."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    match = _OFFSET.fullmatch(text)
    if match is None or text.lower().startswith("etc/"):
        return _named(text)
    base = _named(match["name"] or "UTC")
    seconds = int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60
    return base and Zone(base.base, seconds if match["sign"] == "+" else -seconds)


@lru_cache(maxsize=256)
def zone_for_word(text: str) -> Zone | None:
    """The same for a header or a calendar's cell, where EST means New York all year and a city will do."""
    word = re.sub(r"(?i)\s+((standard|daylight)\s+)?time$", "", text.strip())
    if home := _HOMES.get(word.upper()):
        return find_zone(home)
    city = f"/{word.lower().replace(' ', '_')}"
    return find_zone(word) or next((find_zone(name) for name in _names() if name.endswith(city)), None)


def require_zone(text: str) -> Zone:
    """The zone that --tz names."""
    if zone := find_zone(text):
        return zone
    wanted = text.strip().lower().replace(" ", "_")
    cities = {key.rpartition("/")[2]: name for key, name in _names().items()} | _names()
    near = difflib.get_close_matches(wanted, cities, n=1)
    hint = f" Did you mean {cities[near[0]]}?" if near else ""
    raise InputError(f"Unknown time zone {text!r}: --tz takes a name such as America/New_York, or UTC.{hint}")


def _named(name: str) -> Zone | None:
    name = _SHORT.get(name.upper(), name)
    if name.upper() in ("UTC", "GMT"):
        return Zone(dt.UTC)
    known = _names().get(name.lower().replace(" ", "_"))
    return Zone(zoneinfo.ZoneInfo(known)) if known else None


@lru_cache
def _names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(zoneinfo.available_timezones() - {"localtime", "Factory"})}
