"""Prints each move as it happens, a line each."""

import logging
from collections.abc import Mapping
from zoneinfo import ZoneInfo

from consumers.engine.update import Update
from consumers.outlets.moves import Move, moves_of
from consumers.outlets.terminal.words import basis_points, count, direction, drivers, local_time
from stream.events import alerts_in

log = logging.getLogger(__name__)


class Tape:
    def __init__(self, zone: ZoneInfo, sectors: Mapping[str, str], *, since_minute: int = 0) -> None:
        self._zone, self._sectors, self._since_minute = zone, sectors, since_minute
        self._minute = 0

    def publish(self, update: Update) -> None:
        self._minute = update.minute or self._minute
        if self._minute < self._since_minute:
            return
        for warning in update.warnings:
            log.warning("%s", warning)
        moves = moves_of(alerts_in(update.rows), self._sectors)
        lines = [f"{local_time(move.lead, self._zone)}  {_words(move)}" for move in moves]
        if lines:
            print(*lines, sep="\n", flush=True)


def _words(move: Move) -> str:
    e = move.lead
    if e["type"] == "jump":
        note = "suspected bad print" if e["suspect"] else e["severity"]
        return f"jump     {e['symbol']:<7} {basis_points(e['ret']):>9}  z {e['z']:+.1f}  {note}"
    methods = ", ".join(dict.fromkeys(cojump["method"] for cojump in move.cojumps))
    jumps = f"  with {count(len(move.jumps), 'jump')}" if move.jumps else ""
    return f"CO-JUMP  {e['scope']} {direction(e)} {basis_points(e['ret'])}  ({methods})  {drivers(e)}{jumps}"
