"""What the terminal shows: in a pipe, on a real terminal, and in the summary."""

import logging
import subprocess
import sys
from zoneinfo import ZoneInfo

import numpy as np
from rich.console import Console

from consumers.outlets.terminal.summary import Summary
from consumers.outlets.terminal.tape import Tape
from tests.consumers.outlets.made_up import (
    cojump,
    early,
    early_cojump,
    early_cojump_id,
    early_id,
    gap,
    jump,
    update,
    withdrawal,
)
from tests.consumers.outlets.support import until
from tests.support import ROOT, program

ZONE = ZoneInfo("America/New_York")
DAY = [
    [gap("G", scheduled="earnings"), gap("S", ret=-1.3863, suspect=True, note="possible split 4:1")],
    [early("A", "15:01")],
    [early("BAD", "15:02", -1.0226, suspect=True)],
    [withdrawal("BAD", "15:03", of="15:02")],
    [jump("A", "15:05", early_id=early_id("A", "15:01"))],
    *([early(name, "15:11")] for name in "WXYZ"),
    [early_cojump("15:11", 0.01)],
    [cojump("15:15", 0.009, early_id=early_cojump_id("15:11")), jump("V", "15:15")],
    [cojump("15:15", 0.02, method="blt")],
]


def play(warn_after=None):
    logging.basicConfig()
    tape = Tape(ZONE, {})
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
        "09:31 gap G -7.69% z -7.5 high [earnings]",
        "09:31 gap S -75.00% z -7.5 possible split 4:1",
        "10:01 jump A +2.02% z +7.5 high, early",
        "10:02 jump BAD -64.03% z -7.5 doubtful, early",
        "10:02 jump BAD -64.03% z -7.5 WITHDRAWN: the next bar undid it",
        "10:11 jump W +2.02% z +7.5 high, early",
        "10:11 CO-JUMP market up +1.01% AAPL MSFT (early) with 4 jumps",
    ]


def test_a_terminal_has_its_lines_rewritten(tmp_path):
    assert on_a_terminal(tmp_path, warn_after=0)[2:] == [
        "WARNING:root:a warning",
        "10:01 jump A +2.02% z +7.5 high, confirmed",
        "10:02 jump BAD -64.03% z -7.5 WITHDRAWN: the next bar undid it",
        "10:11 CO-JUMP market up +1.01% AAPL MSFT (early, live, blt) with 5 jumps",
    ]


def test_held_lines_come_when_the_stream_moves_on_and_a_backfill_never(capsys):
    tape, minute = Tape(ZONE, {}), int(np.datetime64("2025-02-03T15:01", "m").astype(int))
    tape.quiet_until(minute - 1)
    tape.publish(
        update(early("OLD", "15:00"), early("A", "15:01"), early("\x1b[2J", "15:01"), minute=minute - 1)
    )
    assert not capsys.readouterr().out
    tape.publish(update(minute=minute + 1))
    assert [line.split()[2] for line in squeezed(capsys.readouterr().out)] == ["?[2J", "A"]


def test_the_summary_covers_every_kind_with_the_sizes_of_the_tape(capsys):
    summary = Summary(ZONE)
    for rows in DAY:
        summary.publish(update(*rows))
    summary.show(Console(width=200, markup=False), None)
    lines = squeezed(capsys.readouterr().out)
    assert "Early 6 early jumps, 1 withdrawn; 1 early co-jump. 1 of the 2 jumps had an early alert" in lines
    assert "Gaps 2 overnight jumps, 1 of them suspect" in lines
    assert "10:11 market early, live, blt up +1.01% AAPL MSFT" in lines
    assert "09:31 S -75.00% -7.5 possible split 4:1" in lines
