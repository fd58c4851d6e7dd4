"""Checks the splits and dividends of `--actions` against the gap that the bars show."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from consumers.signals.overnight_jump.gap_test import JUMP_Z
from consumers.statistics.splits import SMALLEST_GAP, describe_split, real_density, weigh_split
from stream.calendars.actions import Action

_SMALLEST_NEAR = 0.1  # a smaller split is taken only on its own date
_ORDINARY_Z = 2.5
_OTHER_RATIO = 200.0  # a list that has a split tonight makes any other this much likelier


class Reading(NamedTuple):
    """One way to read what is listed."""

    prior: float
    ratio: float  # by which the last close is divided
    date: dt.date | None = None  # of the listed split that this uses up
    note: str = ""  # what was found, if it is not what was listed


class Checked(NamedTuple):
    close: float  # the last one, on the footing of today's prices
    used: dt.date | None
    warning: str | None


def check_listed(
    actions: Sequence[Action], since: dt.date, today: dt.date, close: float, price: float, sd: float
) -> Checked:
    """`actions` are one ticker's, from NEAR before `since` to NEAR after today, less splits used up."""
    due = [action for action in actions if since < action.date <= today]
    readings = list(_readings(actions, due))
    paid = sum(action.dividend for action in due)

    def gap(reading: Reading, dividend: float) -> float:
        before = close / reading.ratio - dividend
        return math.log(price / before) if before > 0 else math.inf

    def weight(reading: Reading) -> float:
        return reading.prior * max(real_density(gap(reading, dividend), sd) for dividend in (paid, 0))

    chosen, notes = readings[0], []
    if abs(gap(chosen, paid)) > JUMP_Z * sd or len({action.split for action in due} - {1}) > 1:
        chosen = max(readings, key=weight)
    raw = math.log(price / close)
    if readings[0].date and abs(raw) > SMALLEST_GAP and abs(gap(chosen, 0)) > JUMP_Z * sd:
        other = weigh_split(raw, sd, prior=_OTHER_RATIO)
        if other.chance * real_density(raw, sd) > 10 * (1 - other.chance) * weight(chosen):
            chosen = Reading(0, other.ratio, readings[0].date, _instead(other.ratio, _listed(due)))
    notes += [chosen.note] if chosen.note else []
    with_it, without = abs(gap(chosen, paid)), abs(gap(chosen, 0))
    if paid and (
        with_it == math.inf or (with_it > JUMP_Z * sd and without < max(_ORDINARY_Z * sd, with_it / 4))
    ):
        notes.append(f"the bars do not show the listed dividend of {paid:g}, so it was not applied")
        paid = 0
    warning = f"{' and '.join(notes)} (the price went from {close:g} to {price:g})" if notes else None
    return Checked(close / chosen.ratio - paid, chosen.date, warning)


def _readings(actions: Sequence[Action], due: Sequence[Action]) -> Iterator[Reading]:
    """The first takes the list at its word."""
    splits = [action for action in due if action.split != 1]
    if not splits:
        yield Reading(1, 1)
    else:
        yield Reading(
            0.9 if len({a.date for a in splits}) == len(splits) else 0.3,
            math.prod(a.split for a in splits),
            splits[-1].date,
        )
        note = f"the bars do not show the listed split of {_listed(due)}, so it was not applied"
        yield Reading(0.07, 1, None, f"{note}: they may be adjusted already, or its date may be wrong")
    for action in (action for action in actions if action.split != 1):
        ratio, date, listed = action.split, action.date, describe_split(action.split)
        if action not in splits:
            if abs(math.log(ratio)) > _SMALLEST_NEAR:
                note = (
                    f"the bars show the split of {listed} on this day, not on {date}, and it was applied here"
                )
                yield Reading(0.03, ratio, date, note)
            continue
        if len(splits) > 1:
            yield Reading(
                0.3, ratio, date, f"of the listed splits, {_listed(due)}, the bars show only {listed}"
            )
        # Old shares for new; or a dividend in shares, as a fraction or in percent.
        for prior, meant in (
            (0.02, 1 / ratio),
            (0.01 * (ratio < 1), 1 + ratio),
            (0.005 * (ratio > 1), 1 + ratio / 100),
        ):
            yield Reading(prior, meant, date, _instead(meant, listed))


def _instead(ratio: float, listed: str) -> str:
    return f"the bars show a split of {describe_split(ratio)}, not {listed}, and that was applied"


def _listed(due: Sequence[Action]) -> str:
    return " and ".join(describe_split(action.split) for action in due if action.split != 1)
