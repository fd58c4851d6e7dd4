"""A live monitor through seeded faults and kills, on a simulated clock.

Its tables must be those of a clean run on the bars that arrived. Each blind spell must give one message while
it lasts, or as soon as the monitor runs again, and one recovery after it. Nothing else may give any.
"""

import datetime as dt
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import cycle, islice
from threading import Event

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.outlets.health.watch import Watch
from consumers.outlets.messages.outlet import Alerts
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.server.outlet import Desk
from consumers.outlets.server.settings import ServeSettings
from consumers.outlets.terminal.summary import Summary
from jumpwatch.running.local import drive, open_monitor, open_store
from model_store.storage.kept_bars import KeptBars
from stream.bars import BarBatch, Reading, Rejected
from stream.calendars.calendar import Calendar
from stream.clock import LiveClock
from stream.errors import StoreError
from stream.simulator.tables import simulate
from tests.clocks import SimulatedClock
from tests.consumers.outlets.messages.receiving import Slack, delivering
from tests.crashes import ALL_TABLES, Crash
from tests.markets import assert_same_tables, reading
from tests.support import wait_for

START = "2024-03-06"  # the clocks change in the first weekend
BLINDING = ("silence", "flapping", "wrong year", "garbage", "kill in silence", "long kill", "error")
HARMLESS = ("hiccup", "one ticker in 2031", "one ticker's clock ahead", "kill", "sent again")


@dataclass
class Fault:
    kind: str
    start: int  # the first and the last minute whose bars it meets
    last: int

    def loses(self, minute):
        if self.kind == "flapping":
            return (minute - self.start) % 6 < 4
        return self.kind in ("silence", "hiccup", "wrong year", "garbage", "kill in silence")


def plan(sessions, rng):
    """Every kind in turn, in a random order. The last of a day may last until its close."""
    kinds, faults = cycle(rng.permutation(BLINDING + HARMLESS).tolist()), []
    for session in sessions:
        start = session.open + int(rng.integers(12, 30))
        while start < session.close - 20:
            kind = next(kinds)
            length = (
                16 if kind == "flapping" else 1 if kind in (*HARMLESS, "error") else int(rng.integers(4, 20))
            )
            if start > session.close - 60 and length > 1:
                start = session.close - length
            faults.append(Fault(kind, start, start + length - 1))
            start += length + int(rng.integers(12, 70))
    return faults


class Soak:
    def __init__(self, folder, clock, days, seed):
        self.store, self.actions, self.clock = folder / "store", folder / "actions.csv", clock
        self.sessions = list(islice(Calendar().sessions(dt.date.fromisoformat(START)), days))
        self.rng = np.random.default_rng(seed)
        self.faults = plan(self.sessions, self.rng)
        bars = simulate(5, days, seed, start=START, jump_rate=1.0, cojump_rate=1.0).bars.astype(
            {"symbol": str}
        )
        # A reverse split is entered on the eve, after bars of the evening have come.
        self.split = bars.symbol.iloc[0], self.sessions[1].date
        after = (bars.symbol == self.split[0]) & (bars.timestamp.dt.date >= self.split[1])
        bars.loc[after, ["open", "high", "low", "close"]] *= 100
        self.actions.write_text("symbol,date,split\n" + f"{self.split[0]},2020-01-02,2\n")
        self.bars, self.minutes = bars, reading(bars).bars
        self.arrived = np.zeros(len(bars), bool)
        self.steps = deque(self.script())
        self.told = {}  # when each notice was first announced

    def script(self):
        """When each thing happens, and what: a reading, a failure, or None for a quiet moment."""
        for session in self.sessions:
            yield from ((60 * session.open + second, None) for second in (-600, 30))
            for minute in range(session.open, session.close):
                fault = next((f for f in self.faults if f.start <= minute <= f.last), None)
                yield from self.one_minute(minute, fault, session)
            evening = self.at(session.close - 1).bars
            for later in range(1, 8):
                yield 60 * (session.close + later) + 1, Reading(shifted(evening, later))
                yield 60 * (session.close + later) + 30, None
            yield 60 * session.close + 3600, "enter split" if session is self.sessions[0] else None

    def one_minute(self, minute, fault, session):
        due, kind, bars = 60 * minute + 61, fault and fault.kind, self.at(minute).bars
        if kind == "long kill":  # the sender keeps what it could not deliver
            if minute == fault.start:
                yield due - 5, Crash(60 * (fault.last + 1))
            due = 60 * (fault.last + 1) + 1
        elif kind in ("kill", "error") or (
            kind == "kill in silence" and minute == fault.start + self.kill_at(fault)
        ):
            yield due - 5, Crash(due - 4) if kind != "error" else StoreError("The disk is full.")
        if kind in ("kill", "sent again"):
            sent = self.arrived & (self.minutes.minute >= max(minute - 40, session.open - 1500))
            yield due - 2, Reading(self.minutes[sent])
        if kind == "wrong year":
            yield due, Reading(shifted(bars, 7 * 365 * 1440))
        elif kind == "garbage":
            yield due, Reading(BarBatch.empty(), [Rejected("message is not a bar", "stdin", minute, "?")] * 5)
        elif kind in ("one ticker in 2031", "one ticker's clock ahead"):
            ahead = 7 * 365 * 1440 if "2031" in kind else 60
            yield from ((due, Reading(shifted(bars[:1], ahead + n))) for n in range(6))
        if not (fault and fault.loses(minute)):
            self.arrived |= self.minutes.minute == minute
            yield due, Reading(bars)
        if kind != "long kill" or minute == fault.last:
            yield from ((due + second, None) for second in (0, 12, 31, 50))

    def kill_at(self, fault):
        return (fault.start * 7) % (fault.last - fault.start + 1)

    def at(self, minute):
        return Reading(self.minutes[slice(*self.minutes.minute.searchsorted([minute, minute + 1]))])

    def inputs(self, watch):
        while self.steps:
            second, step = self.steps.popleft()
            self.clock.now = max(self.clock.now, second)
            if isinstance(step, BaseException):
                raise step
            if step == "enter split":
                self.actions.write_text(self.actions.read_text() + f"{self.split[0]},{self.split[1]},1:100\n")
                step = None
            yield step
            watch.look()

    def run(self, slack):
        """As `run -` does it, but on one thread. Messages wait in the queue."""
        with ExitStack() as stack:
            store, config = stack.enter_context(
                open_store(self.store, Configuration(Analysis(actions=self.actions)))
            )
            desk = Desk(ServeSettings(), config.calendar, self.store, {}, dashboard=False)
            alerts = Alerts(AlertSettings(slack=slack.url), config.calendar, self.store, {})

            def tell(notice):
                self.told.setdefault(notice.id, self.clock.now)
                alerts.announce(notice)

            watch, summary, kept = (
                Watch(desk.health, self.store, tell),
                Summary(config.calendar.zone),
                KeptBars(self.store, 90),
            )
            monitor = stack.enter_context(
                open_monitor(store, config, [desk, summary], journaled=True, live=True, kept=kept)
            )
            desk.set_ready("engine", None)
            try:
                drive(monitor, self.inputs(watch), summary, Event(), LiveClock())
            except StoreError as error:
                watch.failed(str(error))
            except Crash as crash:
                self.clock.now = crash.args[0]


def shifted(bars, minutes):
    return replace(bars, minute=bars.minute + minutes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("days", "seed"), [(2, 1), pytest.param(20, 2, marks=pytest.mark.long)])
def test_faults_and_kills(tmp_path, monkeypatch, days, seed):
    with Slack() as slack:
        with monkeypatch.context() as patched:
            soak = Soak(
                tmp_path, SimulatedClock(patched, pd.Timestamp(f"{START} 14:00", tz="UTC")), days, seed
            )
            while soak.steps:
                soak.run(slack)
        with delivering(soak.store, slack=slack.url) as alerts:
            wait_for(lambda: not alerts.waiting())
    assert {fault.kind for fault in soak.faults} == {*BLINDING, *HARMLESS}

    clean, live = (
        jumpwatch.replay(soak.bars[soak.arrived], actions=soak.actions),
        jumpwatch.read_store(soak.store),
    )
    assert len(clean.daily) == 5 * days and len(clean.jumps) >= days and not len(clean.rejected)
    assert_same_tables(live, clean, ALL_TABLES)
    assert_same_tables(jumpwatch.replay([], store=soak.store, rebuild=True), clean, ALL_TABLES)

    spells, closes = [fault for fault in soak.faults if fault.kind in BLINDING], soak.sessions[-1].close
    unended = spells[-1].last == closes - 1 and spells[-1].kind not in ("long kill", "error")
    assert [title[0] for title in slack.titles] == (["⚠", "✓"] * len(spells))[: 2 * len(spells) - unended]
    times = iter(soak.told.values())
    for spell, told, recovered in zip(spells, times, times, strict=False):
        latest = 60 * (spell.last + 1) + 15 if spell.kind == "long kill" else 60 * spell.start + 195
        assert 60 * spell.start < told <= latest, spell
        opens = min((s.open for s in soak.sessions if s.open > spell.last), default=0)
        resumed = opens if spell.last + 1 in {s.close for s in soak.sessions} else spell.last + 1
        assert 60 * (spell.last + 1) < recovered <= 60 * (max(resumed, spell.last) + 7), spell
