"""The words for a gap at the open."""

from consumers.signals.words import Words, arrow, moved, on_schedule, percent, price_line, times_usual, words
from stream.events import Event


def describe(gap: Event) -> Words:
    market = gap.get("market_ret")
    return words(
        gap_title(gap["symbol"] or "Market", gap),
        price_line(gap),
        None if market is None else f"The median ticker opened {percent(market)}.",
        doubt(gap) or times_usual(gap.get("z"), "its usual overnight move"),
    )


def gap_title(name: str, gap: Event) -> str:
    title = f"{arrow(gap['ret'])} {name} opens {moved(gap['ret'])}{on_schedule(gap)}"
    if not gap.get("suspect"):
        return f"{title} {gap['note']}" if gap.get("note") else title
    note = (gap.get("note") or "bad print").removesuffix("?")
    return f"{title}: {note}{'' if gap.get('severity') == 'low' else '?'}"  # a low one is surely a split


def doubt(gap: Event) -> str | None:
    if gap.get("suspect") and gap.get("note") and gap.get("severity") == "low":
        return "It was taken for a split, and is left out of the risk."
    return "This may be no real move: check before acting." if gap.get("suspect") else None
