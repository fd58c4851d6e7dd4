"""The words for an early alert, and for its withdrawal."""

from consumers.signals.early.alerts import EARLY
from consumers.signals.jump.wording import describe_over
from consumers.signals.words import Words, price_line, words
from stream.events import Event


def describe(jump: Event) -> Words:
    return describe_over(jump, jump.get("minutes") or 1, EARLY)


def describe_withdrawal(event: Event) -> Words:
    reason = event.get("reason") or "the next bar undid it"
    return words(
        f"Withdrawn: the last move of {event['symbol']}", f"Disregard it: {reason}.", price_line(event)
    )
