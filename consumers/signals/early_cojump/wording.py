"""The words for an early co-jump."""

from consumers.signals.cojump.wording import describe_over
from consumers.signals.early.alerts import EARLY
from consumers.signals.words import Words
from stream.events import Event


def describe(cojump: Event) -> Words:
    return describe_over(cojump, cojump.get("minutes") or 1, EARLY)
