"""Keeps count of a run in bounded memory, and prints what it found."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from zoneinfo import ZoneInfo

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from consumers.engine.update import Update
from consumers.outlets.alerts.events import MOVE, as_it_stands, describe, released_kinds, severity_of, when
from consumers.outlets.terminal.biggest import Biggest
from consumers.outlets.terminal.tape import TIME
from consumers.signals.registry import SIGNALS, TABLES
from consumers.signals.words import count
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
        self._biggest: dict[Kind, Biggest] = {}
        self._interval = 5
        self._major: tuple[object, set[str]] = None, set()  # the latest day, and its major moves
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
        variances = (r for r in update.rows if r.kind == "forecast" and "correlation" not in r.columns)
        if forecasts := [rows for rows in variances if len(rows)]:
            self._forecasts = forecasts
        for rows in filter(len, update.rows):
            self._events[rows.kind] += len(rows)
            if rows.kind == "daily":
                self._count_day(rows)
            elif (signal := SIGNALS.get(rows.kind)) and not (signal.early_of or signal.withdraws):
                shown = SHOWN // 2 if signal.evidence else SHOWN
                self._biggest.setdefault(rows.kind, Biggest(rows.kind, shown)).add(rows)
            if rows.kind == MOVE:
                self._count_moves(rows)
        if update.intervals:
            self._interval = update.intervals[0].session.interval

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
            "filler": "flat fillers without a trade",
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
            *self._later_signals(),
            *(("Feed", warning) for warning in self._warnings),
        ]
        if events["warning"] > len(self._warnings):
            facts.append(("", f"and {count(events['warning'] - len(self._warnings), 'more gap')}"))
        for label, fact in facts:
            console.print(Text.assemble((f"{label:<8}", "bold"), fact), soft_wrap=True)
        for kind in sorted(
            self._biggest, key=lambda kind: (SIGNALS[kind].evidence, list(SIGNALS).index(kind))
        ):
            self._show_biggest(console, kind)
        self._show_forecasts(console)

    def _event_counts(self) -> str:
        events = self._events
        parts = [
            count(events[kind], _noun(kind)) for kind in (*filter(SIGNALS.get, released_kinds()), "forecast")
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

    def _count_moves(self, rows: Rows) -> None:
        kinds, major = rows.columns["kind"], rows.columns["major"].astype(bool)
        if (date := rows.columns["date"][0]) != self._major[0]:
            self._major = date, set()
        newly = set(rows.columns["move_id"][major & (kinds != "digest")].tolist()) - self._major[1]
        self._major[1].update(newly)
        self._events["first row"] += int(((rows.columns["revision"] == 0) & (kinds != "digest")).sum())
        self._events["major"] += len(newly)
        self._events["message"] += int(rows.columns["notify"].sum())

    def _later_signals(self) -> Iterator[tuple[str, str]]:
        events, listed = self._events, (MOVE, *released_kinds())
        if others := [count(events[k], _noun(k)) for k in SIGNALS if events[k] and k not in listed]:
            yield "", ", ".join(others)
        if events[MOVE]:
            messages = f"{count(events['message'], 'message')} under the default rules"
            yield "Moves", f"{events['first row']:,}, {events['major']:,} of them major; {messages}"

    def _show_biggest(self, console: Console, kind: Kind) -> None:
        rows = (
            (
                when(e, self._zone, TIME),
                severity_of(e),
                describe(as_it_stands(e), self._zone, self._interval).title,
            )
            for e in self._biggest[kind].events()
        )
        title = f"{'Biggest' if 'ret' in TABLES[kind].declared else 'First'} {_noun(kind)}s"
        _print_table(console, title, (f"{self._zone.key} time", "severity", "what"), rows)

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

        def source(e: Event) -> str:
            return e["source"] + (", clipped" if e.get("clipped") else "")

        rows = (
            (e["symbol"], f"{e['annualized_vol']:.1%}", interval(e), e["model"], source(e))
            for e in events[:SHOWN]
        )
        of = f" of {events[0]['measure']}" if events[0].get("measure") else ""
        title = f"Forecasts{of} for {events[0]['date']}"
        title += f", the highest of {len(events):,}" if len(events) > SHOWN else ""
        _print_table(console, title, ("symbol", ">volatility a year", ">interval", "model", "source"), rows)


def _noun(kind: Kind) -> str:
    return kind.replace("_", " ").replace("cojump", "co-jump")


def _print_table(console: Console, title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A header that starts with > is aligned right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        right = header.startswith(">")
        table.add_column(header.lstrip(">"), justify="right" if right else "left", no_wrap=header != "what")
    for row in rows:
        table.add_row(*map(Text, row))
    if table.row_count:
        console.print()
        console.print(title, style="bold")
        console.print(table)
