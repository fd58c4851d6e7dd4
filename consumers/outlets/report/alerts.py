"""The sections on jump alerts and co-jumps."""

import numpy as np
import pandas as pd

from consumers.outlets.report.charts import Series, bar_chart
from consumers.outlets.report.contents import Contents
from consumers.outlets.report.markup import Html, Number, card, note, table
from stream.events import SEVERITIES

_LISTED = 25
_MOST_SLOTS = 100
_NAMED_TICKERS = 4
_DAY_MINUTES = 1440


def jump_alerts(contents: Contents) -> list[Html]:
    jumps = contents.jumps
    if jumps is None:
        return []
    if jumps.empty:
        return [note("No jump alerts.")]
    labels, slot, minutes = _time_slots(contents, jumps.interval_end)
    bars = [
        Series(name.capitalize(), np.bincount(slot, jumps.severity == name, len(labels)).astype(float), name)
        for name in reversed(SEVERITIES)
    ]
    zone = contents.calendar.zone
    explanation = f"Alerts in the {minutes} minutes from each time, {zone}, by severity."
    largest = jumps.loc[jumps.ret.abs().nlargest(_LISTED).index]
    rows = (
        [_local(contents, row.interval_end), row.symbol, Number(row.ret, "+.2%"), Number(row.z, "+.1f"),
         row.severity + (", suspected bad print" if row.suspect is True else "")]
        for row in largest.itertuples()
    )  # fmt: skip
    listing = table(["Interval end", "Ticker", "Return", "z", "Severity"], rows)
    by_sign = _by_sign(contents, jumps.date, jumps.ret)
    return [
        card("By time of day", explanation, bar_chart(labels, bars, ",.0f", wide=True), wide=True),
        card("Over time", f"Alerts each {contents.period[0]}; downward jumps are below zero.", by_sign),
        card("Largest", "By the size of the return.", listing),
    ]


def cojumps_by_sign(contents: Contents) -> list[Html]:
    cojumps = contents.cojumps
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
    ranked = events.assign(move=events.ret.abs() * events.named)
    largest = (
        [_local(contents, row.interval_end), row.scope, "▲ up" if row.direction > 0 else "▼ down",
         Number(row.ret, "+.2%"), row.methods, Number(row.named), " ".join(row.symbols[:_NAMED_TICKERS])]
        for row in ranked.nlargest(_LISTED, "move").itertuples()
    )  # fmt: skip
    headers = ["Interval end", "Scope", "Sign", "Mean return", "Methods", "Tickers", "Led by"]
    parts = {"The market": events[events.scope == "market"], "Sectors": events[events.scope != "market"]}
    wide = any(part.empty for part in parts.values())
    explanation = f"Co-jumps each {contents.period[0]}; downward ones are below zero."
    charts = [
        card(title, explanation, _by_sign(contents, part.date, part.direction, wide=wide), wide=wide)
        for title, part in parts.items()
        if len(part)
    ]
    once = "A co-jump that several methods found counts once under Up or Down."
    return [
        *charts,
        card("By scope", once, table(["Scope", "Up", "Down", *by_method.columns], scopes), wide=True),
        card(
            "Largest", "By the number of tickers times their mean return.", table(headers, largest), wide=True
        ),
    ]


def distinct_cojumps(cojumps: pd.DataFrame) -> pd.DataFrame:
    """A row for each interval, scope and sign: that of the method naming most tickers, and all `methods`."""
    keys = ["interval_end", "scope", "direction"]
    methods = cojumps.groupby(keys).method.transform(lambda names: ", ".join(sorted(names)))
    counted = cojumps.assign(methods=methods, named=cojumps.symbols.map(len))
    return counted.sort_values("named", kind="stable").drop_duplicates(keys, keep="last")


def _by_sign(contents: Contents, dates: pd.Series, signed: pd.Series, *, wide: bool = False) -> Html:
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


def _local(contents: Contents, time: pd.Timestamp) -> str:
    return f"{time.tz_convert(contents.calendar.zone):%Y-%m-%d %H:%M}"
