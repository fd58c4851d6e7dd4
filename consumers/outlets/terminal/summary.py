"""Keeps count of a run in bounded memory, and prints what it found."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Sequence
from zoneinfo import ZoneInfo

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from consumers.engine.update import Update
from consumers.outlets.terminal.words import basis_points, count, direction, drivers, local_time
from stream.events import Event, Kind, Rows, to_events, to_table

SHOWN = 10
SET_ASIDE_LIMIT = 0.95  # past this share a run is a misreading, not a result


class Summary:
    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone
        self.bars: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self._events: Counter[str] = Counter()
        self._days: list[dt.date] = []  # the first and the last
        self._warnings: list[str] = []
        self._biggest: dict[Kind, list[Rows]] = {"jump": [], "cojump": []}
        self._forecasts: list[Rows] = []

    def publish(self, update: Update) -> None:
        self.bars.update(update.bars)
        for item in update.rejected:
            # Reasons may quote a value after a colon; the kinds of reason are few.
            kind = item.reason.partition(":")[0]
            self.reasons[kind if kind in self.reasons or len(self.reasons) < 100 else "other"] += 1
        self._events["warning"] += len(update.warnings)
        self._warnings = (self._warnings + update.warnings)[:3]
        self._events["failed_fit"] += sum(step.failed_fits for step in update.forecasting)
        if forecasts := [rows for rows in update.rows if rows.kind == "forecast" and len(rows)]:
            self._forecasts = forecasts
        for rows in filter(len, update.rows):
            self._events[rows.kind] += len(rows)
            if rows.kind == "daily":
                self._count_day(rows)
            elif rows.kind != "forecast":
                self._biggest[rows.kind].append(rows)
                if len(self._biggest[rows.kind]) > 2000:
                    self._biggest[rows.kind] = [self._top(rows.kind)]

    @property
    def nearly_all_set_aside(self) -> bool:
        set_aside = self.bars["outside_hours"] + self.reasons.total()
        return set_aside > SET_ASIDE_LIMIT * (self.bars.total() + self.reasons.total())

    def bar_counts(self) -> str:
        names = {
            "used": "used",
            "revised": "revisions",
            "duplicate": "duplicates",
            "outside_hours": "outside trading hours",
            "settled": "already settled in the store, which changed nothing",
        }
        counts = [
            f"{self.bars[key]:,} {words}" for key, words in names.items() if self.bars[key] or key == "used"
        ]
        return ", ".join([*counts, f"{self.reasons.total():,} rejected"])

    def show(self, console: Console, open_day: dt.date | None) -> None:
        events = self._events
        days = f"{events['day']:,} closed"
        if self._days:
            days += f", {self._days[0]} to {self._days[-1]}"
            days += f"; {count(events['daily'], 'ticker-day')}, {events['thin']:,} of them thin"
        facts = [
            ("Days", days + (f". {open_day} stays open for the next run" if open_day else "")),
            ("Bars", self.bar_counts()),
            *(("", f"{n:,} rejected: {reason}") for reason, n in self.reasons.most_common(3)),
            ("Events", self._event_counts()),
            *(("Feed", warning) for warning in self._warnings),
        ]
        if events["warning"] > len(self._warnings):
            facts.append(("", f"and {count(events['warning'] - len(self._warnings), 'more gap')}"))
        for label, fact in facts:
            console.print(Text.assemble((f"{label:<8}", "bold"), fact), soft_wrap=True)
        self._show_jumps(console)
        self._show_cojumps(console)
        self._show_forecasts(console)

    def _event_counts(self) -> str:
        events = self._events
        parts = [
            count(events["jump"], "jump"),
            count(events["cojump"], "co-jump"),
            count(events["forecast"], "forecast"),
        ]
        if events["failed_fit"]:
            parts.append(count(events["failed_fit"], "failed fit"))
        untested = f"; BLT not tested on {count(events['untested'], 'day')} (too few tickers)"
        return ", ".join(parts) + (untested if events["untested"] else "")

    def _count_day(self, daily: Rows) -> None:
        date = daily.columns["date"][0].item()
        self._days = [self._days[0] if self._days else date, date]
        self._events["day"] += 1
        self._events["thin"] += daily.columns["status"].tolist().count("thin")
        self._events["untested"] += "tested" not in daily.columns["blt_status"].tolist()

    def _top(self, kind: Kind) -> Rows:
        """The largest moves; for co-jumps the broadest scope's, one for each interval."""
        parts = self._biggest[kind]
        names = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in names}
        size = np.nan_to_num(np.abs(columns["ret"]))
        if kind == "jump":
            order = np.argsort(-size, kind="stable")
        else:
            order = np.lexsort((-size, columns["scope"] != "market"))
            order = order[np.sort(np.unique(columns["interval_end"][order], return_index=True)[1])]
        return Rows(kind, {name: values[order[:SHOWN]] for name, values in columns.items()})

    def _top_events(self, kind: Kind) -> list[Event]:
        return to_events(kind, to_table(kind, [self._top(kind)])) if self._biggest[kind] else []

    def _show_jumps(self, console: Console) -> None:
        rows = (
            (
                local_time(e, self._zone),
                e["symbol"],
                basis_points(e["ret"]),
                f"{e['z']:+.1f}",
                "suspected bad print" if e["suspect"] else e["severity"],
            )
            for e in self._top_events("jump")
        )
        title = f"Biggest jumps ({self._zone.key} time)"
        _print_table(console, title, ("interval end", "symbol", ">move", ">z", "severity"), rows)

    def _show_cojumps(self, console: Console) -> None:
        rows = (
            (
                local_time(e, self._zone),
                e["scope"],
                e["method"],
                direction(e),
                basis_points(e["ret"]),
                drivers(e, 3),
            )
            for e in self._top_events("cojump")
        )
        _print_table(
            console, "Biggest co-jumps", ("interval end", "scope", "method", "", ">move", "led by"), rows
        )

    def _show_forecasts(self, console: Console) -> None:
        if not self._forecasts:
            return
        events = to_events("forecast", to_table("forecast", self._forecasts[:1]))
        events = [
            e for e in events if (e["model"], e["horizon"]) == (events[0]["model"], events[0]["horizon"])
        ]
        events.sort(key=lambda e: -e["variance"])

        def interval(e: Event) -> str:
            low, high = (e["annualized_vol"] * (e[end] / e["variance"]) ** 0.5 for end in ("lower", "upper"))
            return f"{low:.1%} to {high:.1%}"

        rows = (
            (e["symbol"], f"{e['annualized_vol']:.1%}", interval(e), e["model"], e["source"])
            for e in events[:SHOWN]
        )
        title = f"Forecasts for {events[0]['date']}"
        title += f", the highest of {len(events):,}" if len(events) > SHOWN else ""
        _print_table(console, title, ("symbol", ">volatility a year", ">interval", "model", "source"), rows)


def _print_table(console: Console, title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A header that starts with > is aligned right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        right = header.startswith(">")
        table.add_column(header.lstrip(">"), justify="right" if right else "left", no_wrap=header != "led by")
    for row in rows:
        table.add_row(*row)
    if table.row_count:
        console.print()
        console.print(title, style="bold")
        console.print(table)
