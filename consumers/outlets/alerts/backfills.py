"""The history that a feed has fetched, which is no news however recent."""

from collections.abc import Iterable

from consumers.outlets.alerts.events import minute_of
from stream.events import Event

_ALL = ""


class Backfills:
    def __init__(self, until: dict[str, int] | None = None) -> None:
        self._until = until or {}

    def add(self, minute: int, symbols: Iterable[str] | None) -> list[tuple[str, int]]:
        """Returns the entries to save."""
        names = [_ALL] if symbols is None else symbols
        entries = [(name, max(minute, self._until.get(name, 0))) for name in names]
        self._until.update(entries)
        return entries

    def __contains__(self, event: Event) -> bool:
        return any(
            minute_of(event) <= self._until.get(name, 0) for name in (_ALL, event.get("symbol") or _ALL)
        )
