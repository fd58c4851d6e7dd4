"""`jumpwatch.preview`."""

import datetime as dt
import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from consumers.outlets.alerts.events import describe, severity_of, subject_of, time_of
from consumers.outlets.messages.preview import rehearse
from consumers.outlets.messages.settings import AlertSettings
from jumpwatch.library.arguments import split_settings
from jumpwatch.settings.remembered import stored_configuration
from stream.errors import InputError
from stream.events import Event

log = logging.getLogger(__name__)

_HEAD = ["receiver", "date", "time", "id", "subject", "severity", "title"]


@dataclass(frozen=True)
class Preview:
    messages: pd.DataFrame  # receiver, date, time, id, subject, severity, title, text
    by_day: pd.DataFrame  # the number of messages, with a row for each day and a column for each receiver
    missed: pd.DataFrame  # each receiver's largest moves that were in no message; `ret` in place of `text`


def preview(
    store: str | os.PathLike[str],
    *,
    start: dt.date | str | None = None,
    end: dt.date | str | None = None,
    missed: int = 10,
    **rules: Any,
) -> Preview:
    """The messages that these rules would have sent for a store's days. Nothing is sent or written.

    The rules are the alert flags as keywords, such as `alert_level="all"`, or `receivers="receivers.toml"`.
    Without any receiver, they are those of a person's. Times are the exchange's.
    """
    settings = AlertSettings(**split_settings(rules, [AlertSettings])[AlertSettings])
    return preview_with(Path(store), settings, _date(start, "start"), _date(end, "end"), missed)


def preview_with(
    store: Path, settings: AlertSettings, first: dt.date | None, last: dt.date | None, missed: int
) -> Preview:
    if missed < 0:
        raise InputError(f"The number of missed moves to list must be 0 or more, not {missed}.")
    config = stored_configuration(store)
    calendar = config.calendar
    found = rehearse(store, settings, calendar, config.sectors, config.schedule.value, first, last, missed)
    if not found.dates:
        raise InputError(f"{store} has no day{' in that span' if first or last else ''}.")
    for warning in found.warnings:
        log.warning("%s", warning)

    def frame(rows: list[list[Any]], last_column: str) -> pd.DataFrame:
        made = pd.DataFrame(rows, columns=[*_HEAD, last_column])
        return made.assign(time=pd.to_datetime(made["time"], utc=True).dt.tz_convert(calendar.zone))

    sent, untold = [], []
    for outcome in found.outcomes:
        name = outcome.receiver.name
        sent += [[name, *_head(m.event), m.title, m.text] for m in outcome.messages]
        untold += [
            [name, *_head(e), describe(e, calendar.zone, calendar.interval).title, e.get("ret")]
            for e in outcome.missed
        ]
    messages, names = frame(sent, "text"), [outcome.receiver.name for outcome in found.outcomes]
    by_day = pd.crosstab(messages["date"], messages["receiver"]).reindex(
        found.dates, columns=names, fill_value=0
    )
    return Preview(messages, by_day.astype(int).rename_axis(index="date", columns=None), frame(untold, "ret"))


def _head(event: Event) -> list[Any]:
    return [
        dt.date.fromisoformat(event["date"]),
        time_of(event),
        event["id"],
        subject_of(event),
        severity_of(event),
    ]


def _date(value: dt.date | str | None, name: str) -> dt.date | None:
    try:
        return None if value is None else pd.Timestamp(value).date()
    except ValueError:
        raise InputError(f"{name} must be a date such as 2025-02-03, not {value!r}.") from None
