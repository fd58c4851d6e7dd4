"""Turns a span that stands out into a finding: a new move, more of one, or the withdrawal of an alert."""

import math

import numpy as np

from stream.support.arrays import Record
from stream.support.kernel import inlined

MOVE_MINUTES = 15  # for this long from its start, more of the same belongs to a move
MUCH_WORSE = 2.0  # times the size at which the move last alerted
REVERTS = 0.25  # what may be left of a move that the next bar undid
RECALLED_BARS = 1000  # for so long, a move of the size of one that was withdrawn is doubtful

QUIET, STANDS_OUT, UNDOES = range(3)  # a bar's verdict
# A move is continued by a bar that stands out again, but does not make it much worse. `first_alert` is the
# minute of the move's first alert, or of the alert that is withdrawn.
ALERT, CONTINUED, WITHDRAWN = range(3)
FINDING = np.dtype(
    [(name, np.int64) for name in ("what", "bar", "row", "minute", "minutes", "first_alert", "repeats")]
    + [(name, np.float64) for name in ("ret", "z", "last_ret", "volume_ratio")]
)


@inlined
def describe(t: Record, j: int, finding: Record) -> None:
    """For the bar in lane `j` of a block, whose verdict is not QUIET."""
    minute, alerted, z = t.minute[j], t.alerted[j], t.span_move[j] / math.sqrt(t.span_variance[j])
    finding.bar, finding.minute = t.bar[j], minute
    finding.last_ret, finding.volume_ratio = t.ret[j], t.volume[j] / t.mean_volume[j]
    if t.verdict[j] == UNDOES:
        finding.what, finding.first_alert, finding.ret = WITHDRAWN, t.last_alert[j], alerted
        t.alerted[j], t.undone[j] = t.alerted_before[j], abs(t.ret[j])
        t.undone_until[j] = t.seen[j] + RECALLED_BARS
        return
    finding.what, finding.z = ALERT, z
    if alerted * z > 0 and minute - t.move_start[j] <= MOVE_MINUTES:
        if (t.log_price[j] - t.move_origin[j]) / alerted < MUCH_WORSE:
            finding.what = CONTINUED
    else:
        t.move_start[j], t.move_origin[j] = t.span_start[j], t.span_origin[j]
        t.first_alert[j], alerted = minute, 0.0
    ret, undone = t.log_price[j] - t.move_origin[j], t.undone[j]
    finding.first_alert, finding.minutes, finding.ret = t.first_alert[j], minute - t.move_start[j], ret
    finding.repeats = t.seen[j] < t.undone_until[j] and abs(abs(ret) - undone) <= REVERTS * undone
    if finding.what == ALERT:
        t.alerted_before[j], t.alerted[j] = alerted, ret
        t.last_alert[j], t.undo_price[j] = minute, t.span_origin[j]
