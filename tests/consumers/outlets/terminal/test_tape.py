"""What the terminal shows: in a pipe, on a real terminal, and in the summary."""

import logging
import subprocess
import sys
from zoneinfo import ZoneInfo

import numpy as np
from rich.console import Console

from consumers.outlets.terminal.summary import Summary
from consumers.outlets.terminal.tape import Tape
from tests.consumers.outlets.made_up import early, gap, jump, move, update, withdrawal
from tests.consumers.outlets.support import one_row, until
from tests.support import ROOT, program

ZONE = ZoneInfo("America/New_York")
QUIET = {"news": False, "notify": False}
GAP, EARLY, BAD = gap("G"), early("A", "15:01"), early("BAD", "15:02", -1.0226, suspect=True)
UNDONE, TESTED = withdrawal("BAD", "15:03", of="15:02"), jump("A", "15:05")
DAY = [
    [GAP, move("G", "14:31", -0.08, kind="gap", scheduled="earnings", new=[GAP])],
    [EARLY, move("A", "15:01", 0.004, major=False, severity="low", new=[EARLY], **QUIET)],
    [BAD, move("BAD", "15:02", -1.0226, suspect=True, new=[BAD])],
    [UNDONE, move("BAD", "15:03", -1.0226, of="15:02", status="withdrawn", new=[UNDONE])],
    [TESTED, move("A", "15:05", 0.005, of="15:01", major=False, severity="low", new=[TESTED], **QUIET)],
    [move("market", "15:11", 0.01)],
]


def play(warn_after=None):
    logging.basicConfig()
    tape = Tape(ZONE)
    for step, rows in enumerate(DAY):
        tape.publish(update(*rows))
        if step == warn_after:
            logging.warning("a warning")


def squeezed(text):
    return [" ".join(line.removeprefix("2025-02-03 ").split()) for line in text.strip().splitlines()]


def on_a_terminal(tmp_path, warn_after=None):
    """The screen of tmux, narrow enough that lines wrap."""
    tmux = [program("tmux"), "-S", tmp_path / "socket", "-f", "/dev/null"]
    script = f"from tests.consumers.outlets.terminal.test_tape import play; play({warn_after}); input('end')"
    start = ["new-session", "-d", "-x", "60", "-y", "30", "-c", ROOT, sys.executable, "-c", script]
    subprocess.run([*tmux, *start], check=True)

    def screen():
        text = subprocess.run([*tmux, "capture-pane", "-p", "-J"], capture_output=True, text=True).stdout
        return squeezed(text)[:-1] if text.strip().endswith("end") else None

    try:
        return until(screen)
    finally:
        subprocess.run([*tmux, "kill-server"])


def test_a_pipe_gets_a_line_for_each_move_and_each_withdrawal(capsys):
    play()
    assert squeezed(capsys.readouterr().out) == [
        "09:31 HIGH ▼ G opens down 7.7% (earnings)",
        "10:01 low ▲ A up 0.40% in 1 minute",
        "10:02 HIGH ▼ BAD down 64.0% in 1 minute: bad print?",
        "10:03 HIGH Withdrawn: BAD down 64.0% since 10:01",
        "10:11 HIGH ▲ Market up 1.0% in 1 minute",
    ]


def test_a_terminal_has_its_lines_rewritten(tmp_path):
    assert on_a_terminal(tmp_path, warn_after=0)[1:] == [
        "WARNING:root:a warning",
        "10:05 low ▲ A up 0.50% in 5 minutes",
        "10:03 HIGH Withdrawn: BAD down 64.0% since 10:01",
        "10:11 HIGH ▲ Market up 1.0% in 1 minute",
    ]


def test_events_without_a_move_come_at_the_close_and_a_backfill_never(capsys):
    tape, minute = Tape(ZONE), int(np.datetime64("2025-02-03T15:01", "m").astype(int))
    tape.quiet_until(minute - 1)
    tape.publish(update(early("OLD", "15:00"), early("A", "15:01"), early("\x1b[2J", "15:01")))
    assert not capsys.readouterr().out
    tape.publish(update(one_row("daily", {"date": "2025-02-03"})))
    assert [line.split()[3] for line in squeezed(capsys.readouterr().out)] == ["?[2J", "A"]


def test_the_summary_covers_every_kind_in_the_words_of_the_tape(capsys):
    summary = Summary(ZONE)
    for rows in DAY:
        summary.publish(update(*rows))
    summary.show(Console(width=200, markup=False), None)
    lines = squeezed(capsys.readouterr().out)
    assert "2 early jumps, 1 withdrawal, 1 overnight jump" in lines
    assert "Moves 4, 3 of them major; 4 messages under the default rules" in lines
    start = lines.index("Biggest moves") + 3
    assert [line.split(maxsplit=2)[2][:21] for line in lines[start : start + 3]] == [
        "▼ G opens down 7.7%",
        "▲ Market up 1.0% in 1",
        "▲ A up 0.50% in 5 min",
    ]
