"""What the declarations of all early alerts share."""

from consumers.signals.signal import Metric
from stream.events import Column, Event
from stream.events.columns import WHOLE

EARLY = "Early alert, from one-minute bars."
MINUTES = Column("minutes", WHOLE, "How long the move has lasted.", "minutes")


def is_first(event: Event) -> bool:
    return not event["early_id"]


ESCALATIONS = Metric(
    "early_escalations",
    "Further early alerts for a move that grew much worse.",
    when=lambda e: not is_first(e),
)
