"""The section on early alerts: how many, how many were confirmed or withdrawn, and how much sooner."""

import numpy as np
import pandas as pd

from consumers.outlets.report.alerts import by_time_of_day, largest, local_time, price_change
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.markup import Html, Number, card, table
from stream.events import SEVERITIES

_HEADERS = ["Alerts", "Confirmed", "Withdrawn", "Minutes sooner"]


def early_alerts(contents: Contents) -> list[Html]:
    if not contents.alerts:
        return []
    moves, broad = early_moves(contents), _followed(contents, "early_cojump", "cojump")
    cards = _of_tickers(contents, moves) if len(moves) else []
    if len(broad):
        rows = ([scope, *_outcomes(group)] for scope, group in broad.groupby("scope"))
        explanation = "Confirmed by a co-jump of an interval, from any method."
        cards.append(card("Early co-jumps", explanation, table(["Scope", *_HEADERS], rows)))
    return cards


def early_moves(contents: Contents) -> pd.DataFrame:
    """The first alert of each ticker's move, with `withdrawn`, and `lead` in minutes if it was confirmed."""
    return _followed(contents, "early_jump", "jump")


def _followed(contents: Contents, early: str, later: str) -> pd.DataFrame:
    alerts = contents.alerts
    first = alerts[early][alerts[early].early_id.isna()]
    confirmed_at = (
        alerts[later].groupby("early_id").interval_end.min().reindex(first.id).set_axis(first.index)
    )
    return first.assign(
        lead=(confirmed_at - first.minute_end).dt.total_seconds() / 60,
        withdrawn=first.id.isin(alerts["withdrawal"].early_id),
    )


def _of_tickers(contents: Contents, moves: pd.DataFrame) -> list[Html]:
    groups = {"All": moves}
    groups |= {f"{n}-minute moves": group for n, group in moves.groupby("minutes")}
    groups |= {f"Severity {name}": moves[moves.severity == name] for name in reversed(SEVERITIES)}
    since = moves.date.min()
    rows = (
        [name, Number(contents.rate(group.date, since), ".3f"), *_outcomes(group)]
        for name, group in groups.items()
        if len(group)
    )
    outcomes = card(
        "What became of them",
        f"One alert for each move. The rate counts the closed days from {since:%Y-%m-%d}, when the first "
        f"came. Confirmed means that the {contents.calendar.interval}-minute test found the move too; an "
        "alert that it did not find still stands.",
        table(["Early alerts", "A ticker-day", *_HEADERS], rows),
        wide=True,
    )
    jumps = contents.alerts["jump"]
    jumps = jumps[(jumps.date >= since) & jumps.suspect.ne(True)]
    sizes = {"All": jumps, "|z| of 6 or more": jumps[jumps.z.abs() >= 6]}
    foreseen = card(
        "Jumps that had an early alert",
        f"The {contents.calendar.interval}-minute alerts of the same days, without suspected bad prints.",
        table(
            ["Jumps", "Alerts", "With an early alert"],
            ([name, Number(len(g)), Number(g.early_id.notna().mean(), ".0%")] for name, g in sizes.items()),
        ),
    )
    when = by_time_of_day(contents, "Early alerts by time of day", moves.minute_end, moves.severity)
    return [outcomes, when, foreseen, *_withdrawals(contents)]


def _outcomes(moves: pd.DataFrame) -> list[Number]:
    return [
        Number(len(moves)),
        Number(moves.lead.notna().mean(), ".0%"),
        Number(moves.withdrawn.mean(), ".1%"),
        Number(moves.lead.mean() if moves.lead.notna().any() else np.nan, ".1f"),
    ]


def _withdrawals(contents: Contents) -> list[Html]:
    reasons = contents.alerts["withdrawal"].groupby("early_id").reason.last()
    withdrawn = contents.alerts["early_jump"].join(reasons, on="id", how="inner")
    if withdrawn.empty:
        return []
    rows = (
        [local_time(contents, row.minute_end), row.symbol, price_change(row.ret), row.reason]
        for row in largest(withdrawn).itertuples()
    )
    explanation = f"{len(withdrawn):,} in all; the largest first."
    return [card("Withdrawals", explanation, table(["Minute end", "Ticker", "Move", "Reason"], rows))]
