"""Events as people hear of them: one move is one message and one entry on a tape."""

from consumers.outlets.moves.events import (
    ALERT_KINDS,
    LIVE_METHODS,
    MARKET,
    METHODS,
    alerts_in,
    change,
    direction_of,
    end_of,
    minute_of,
    scope_of,
    severity_rank,
    size_bp,
)
from consumers.outlets.moves.folding import moves_of
from consumers.outlets.moves.move import Move

__all__ = [
    "ALERT_KINDS",
    "LIVE_METHODS",
    "MARKET",
    "METHODS",
    "Move",
    "alerts_in",
    "change",
    "direction_of",
    "end_of",
    "minute_of",
    "moves_of",
    "scope_of",
    "severity_rank",
    "size_bp",
]
