"""The words for a ticker's jump."""

from consumers.signals.words import Words, arrow, count, moved, on_schedule, price_line, times_usual, words
from stream.events import Event


def describe(jump: Event) -> Words:
    return describe_over(jump, jump["interval"], confirmation(jump))


def describe_over(jump: Event, minutes: int, remark: str | None) -> Words:
    title = f"{arrow(jump['ret'])} {jump['symbol']} {moved(jump['ret'])} in {count(minutes, 'minute')}"
    return words(
        title + on_schedule(jump) + (": bad print?" if jump.get("suspect") else ""),
        price_line(jump),
        times_usual(jump.get("z")),
        "The price may be wrong: check it before acting." if jump.get("suspect") else None,
        remark,
    )


def confirmation(event: Event) -> str | None:
    return f"Confirmed by the {event['interval']}-minute test." if event.get("early_id") else None
