"""The section on moves, and on any signal that is no part of one, in the words of the messages."""

import pandas as pd
import pyarrow as pa

from consumers.outlets.alerts.events import MOVE, as_it_stands, describe, severity_of, when
from consumers.outlets.report.alerts import LISTED, by_sign, largest
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.markup import Html, Number, card, table
from consumers.signals.registry import SIGNALS
from stream.events import Kind, to_events


def moves(contents: Contents) -> list[Html]:
    cards = _of_moves(contents) if len(contents.alerts.get(MOVE, ())) else []
    for kind, rows in contents.alerts.items():
        if len(rows) and kind != MOVE and not SIGNALS[kind].evidence:
            declared = SIGNALS[kind].table
            title = f"Latest {declared.name.replace('_', ' ')}"
            cards.append(card(title, declared.help, _listing(contents, kind, rows[::-1][:LISTED]), wide=True))
    return cards


def largest_moves(contents: Contents) -> pd.DataFrame:
    """Changes in price that stood, as each move ended."""
    ended = _as_they_ended(contents)
    return largest(ended[(ended.kind != "surge") & ~ended.suspect.eq(True)]).head(LISTED)


def lines_of(contents: Contents, kind: Kind, rows: pd.DataFrame) -> list[list[str]]:
    """Each row's time, first line and severity."""
    zone, schema = contents.calendar.zone, SIGNALS[kind].table.schema
    events = to_events(kind, pa.Table.from_pandas(rows.assign(date=rows.date.dt.date), schema))
    return [
        [
            when(event, zone, "%Y-%m-%d %H:%M"),
            describe(as_it_stands(event), zone, contents.calendar.interval).title,
            severity_of(event),
        ]
        for event in events
    ]


def _as_they_ended(contents: Contents) -> pd.DataFrame:
    newest = contents.alerts[MOVE].drop_duplicates("move_id", keep="last")
    return newest[(newest.kind != "digest") & (newest.status != "withdrawn")]


def _of_moves(contents: Contents) -> list[Html]:
    ended, sent = _as_they_ended(contents), int(contents.alerts[MOVE].notify.sum())
    kinds = ([kind, Number(len(rows)), Number(rows.major.sum())] for kind, rows in ended.groupby("kind"))
    major = ended[ended.major & ~ended.kind.isin(["surge", "halt"])]
    explanation = f"Major moves in price each {contents.period[0]}; downward ones are below zero."
    return [
        card(
            "By kind",
            f"Under the default rules they sent {sent:,} messages.",
            table(["Kind", "Moves", "Major"], kinds),
        ),
        card("Major moves over time", explanation, by_sign(contents, major.date, major.ret)),
        card("Biggest moves", "As each ended.", _listing(contents, MOVE, largest_moves(contents)), wide=True),
    ]


def _listing(contents: Contents, kind: Kind, rows: pd.DataFrame) -> Html:
    return table(["Time", "What", "Severity"], lines_of(contents, kind, rows))
