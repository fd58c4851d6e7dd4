"""The sections on jump alerts and co-jumps."""

from typing import Any

import numpy as np
import pandas as pd

from consumers.outlets.report.charts import Series, bar_chart
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.markup import Html, Number, card, note, percent, table
from consumers.signals.cojump.close import blt_alpha
from stream.events import SEVERITIES

LISTED = 25
_MOST_SLOTS = 100
_NAMED_TICKERS = 4
_DAY_MINUTES = 1440
_COJUMP_LEVELS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


def jump_alerts(contents: Contents) -> list[Html]:
    jumps = contents.alerts.get("jump")
    if jumps is None:
        return []
    if jumps.empty:
        return [note("No jump alerts.")]
    rows = (
        [local_time(contents, row.interval_end), row.symbol, price_change(row.ret), Number(row.z, "+.1f"),
         verdict(row)]
        for row in largest(jumps).itertuples()
    )  # fmt: skip
    listing = table(["Interval end", "Ticker", "Move", "z", "Severity"], rows)
    signs = by_sign(contents, jumps.date, jumps.ret, wide=True)
    return [
        by_time_of_day(contents, "By time of day", jumps.interval_end, jumps.severity),
        card(
            "Over time", f"Alerts each {contents.period[0]}; downward jumps are below zero.", signs, wide=True
        ),
        card("Largest", f"{len(jumps):,} in all; the largest change in price first.", listing, wide=True),
    ]


def cojumps_by_sign(contents: Contents) -> list[Html]:
    cojumps = contents.alerts.get("cojump")
    if cojumps is None:
        return []
    if cojumps.empty:
        return [note("No co-jumps.")]
    events = distinct_cojumps(cojumps)
    counts = pd.crosstab(events.scope, events.direction).reindex(columns=[1, -1], fill_value=0)
    order = sorted(counts.index, key=lambda scope: (scope != "market", -counts.loc[scope].sum()))
    by_method = pd.crosstab(cojumps.scope, cojumps.method)
    most = counts.to_numpy().max()
    scopes = (
        [scope, *(Number(n, full=most) for n in counts.loc[scope]), *map(Number, by_method.loc[scope])]
        for scope in order
    )
    broadest = (
        [local_time(contents, row.interval_end), row.scope, "▲ up" if row.direction > 0 else "▼ down",
         price_change(row.ret), row.methods, Number(row.named), " ".join(row.symbols[:_NAMED_TICKERS])]
        for row in by_breadth(events).itertuples()
    )  # fmt: skip
    headers = ["Interval end", "Scope", "Sign", "Mean move", "Methods", "Tickers", "Led by"]
    parts = {"The market": events[events.scope == "market"], "Sectors": events[events.scope != "market"]}
    wide = any(part.empty for part in parts.values())
    explanation = f"Co-jumps each {contents.period[0]}; downward ones are below zero."
    charts = [
        card(title, explanation, by_sign(contents, part.date, part.direction, wide=wide), wide=wide)
        for title, part in parts.items()
        if len(part)
    ]
    once = "A co-jump that several methods found counts once under Up or Down."
    return [
        *charts,
        card("By scope", once, table(["Scope", "Up", "Down", *by_method.columns], scopes), wide=True),
        *_by_level(contents, cojumps[cojumps.scope == "market"]),
        card(
            "Largest", "By the number of tickers times their mean move.", table(headers, broadest), wide=True
        ),
    ]


def _by_level(contents: Contents, cojumps: pd.DataFrame) -> list[Html]:
    """Thoma (2016), Tables 5.4 to 5.6. A store has no co-jump weaker than the level that it was made with."""
    if cojumps.empty:
        return []
    analysis, calendar, days = contents.analysis, contents.calendar, len(contents.dates)
    intervals = [next(calendar.sessions(day)).n_intervals for day in contents.dates.date]
    rows = []
    for method, found in cojumps.groupby("method"):
        per_interval = method == "blt" and analysis.preset == "textbook"
        run_at = blt_alpha(analysis, max(intervals)) if per_interval else analysis.cojump_level
        run_at = analysis.alpha if method == "ckr" else run_at
        parts = {"as alerted": found} | {
            f"{percent(level)} {'an interval' if per_interval else 'a day'}": found[found.p_value < level]
            for level in _COJUMP_LEVELS
            if level < run_at
        }
        rows += [
            [method, level, Number(len(part)), Number((part.direction > 0).sum()),
             Number((part.direction < 0).sum()), Number(part.interval_end.nunique() / sum(intervals), ".3%"),
             Number(part.date.nunique() / days, ".1%")]
            for level, part in parts.items()
        ]  # fmt: skip
    headers = ["Method", "Level", "Co-jumps", "Up", "Down", "Share of intervals", "Share of days"]
    explanation = "Co-jumps of the whole market, and those that would remain at stricter levels."
    return [card("By significance level", explanation, table(headers, rows), wide=True)]


def distinct_cojumps(cojumps: pd.DataFrame) -> pd.DataFrame:
    """A row for each interval, scope and sign: that of the method naming most tickers, and all `methods`."""
    keys = ["interval_end", "scope", "direction"]
    methods = cojumps.groupby(keys).method.transform(lambda names: ", ".join(sorted(names)))
    counted = cojumps.assign(methods=methods, named=cojumps.symbols.map(len))
    return counted.sort_values("named", kind="stable").drop_duplicates(keys, keep="last")


def largest(rows: pd.DataFrame, ret: str = "ret", weight: pd.Series | int = 1) -> pd.DataFrame:
    """The rows to list, by the change in price that is shown of them."""
    return rows.loc[(np.expm1(rows[ret].astype(float)).abs() * weight).nlargest(LISTED).index]


def by_breadth(cojumps: pd.DataFrame) -> pd.DataFrame:
    return largest(cojumps, weight=cojumps.named.astype(float))


def price_change(ret: float) -> Number:
    """People get the change in price, where the tables hold its logarithm."""
    return Number(np.expm1(ret), "+.2%")


def verdict(alert: Any) -> str:
    """An alert's severity, any doubt about it, and the known event that it fell on."""
    note = getattr(alert, "note", None)
    doubt = alert.suspect is True and (note if isinstance(note, str) else "suspected bad print")
    return ", ".join(part for part in (alert.severity, doubt, alert.scheduled) if isinstance(part, str))


def by_time_of_day(contents: Contents, title: str, ends: pd.Series, severities: pd.Series) -> Html:
    labels, slot, minutes = _time_slots(contents, ends)
    bars = [
        Series(name.capitalize(), np.bincount(slot, severities == name, len(labels)).astype(float), name)
        for name in reversed(SEVERITIES)
    ]
    explanation = f"Alerts in the {minutes} minutes from each time, {contents.calendar.zone}, by severity."
    return card(title, explanation, bar_chart(labels, bars, ",.0f", wide=True), wide=True)


def by_sign(contents: Contents, dates: pd.Series, signed: pd.Series, *, wide: bool = False) -> Html:
    up, down = (np.nan_to_num(contents.per_period(dates, side)) for side in (signed > 0, signed < 0))
    bars = [Series("Up", up, "up"), Series("Down", 0 - down, "down")]
    return bar_chart(contents.period_labels, bars, ",.0f", wide=wide)


def _time_slots(contents: Contents, interval_ends: pd.Series) -> tuple[list[str], np.ndarray, int]:
    """Labels that cover the trading day from its open, each alert's place among them, and their length."""
    calendar = contents.calendar
    session = next(calendar.sessions(contents.dates[0].date()))

    def clock(times: pd.Series) -> np.ndarray:
        local = times.dt.tz_convert(calendar.zone).dt
        return (local.hour * 60 + local.minute).to_numpy()

    opening = int(clock(pd.Series([pd.Timestamp(session.open, unit="m", tz="UTC")]))[0])
    since_open = (clock(interval_ends) - 1 - opening) % _DAY_MINUTES
    length = max(min(session.close - session.open, _DAY_MINUTES), session.full_minutes, since_open.max() + 1)
    sizes = (calendar.interval * factor for factor in (1, 2, 3, 6, 15))
    minutes = next(size for size in sizes if length <= size * _MOST_SLOTS)
    starts = (opening + np.arange(0, length, minutes)) % _DAY_MINUTES
    return [f"{start // 60:02}:{start % 60:02}" for start in starts], since_open // minutes, minutes


def local_time(contents: Contents, time: pd.Timestamp) -> str:
    return f"{time.tz_convert(contents.calendar.zone):%Y-%m-%d %H:%M}"
