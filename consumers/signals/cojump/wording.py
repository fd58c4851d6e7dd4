"""The words for a co-jump. Its return is that of the tickers that drove it, and not its scope's."""

from consumers.signals.jump.wording import confirmation
from consumers.signals.words import Words, arrow, count, moved, on_schedule, scope_name, some, words
from stream.events import Event

LIVE_METHODS = ("live", "coexceedance")
WELL_COVERED = 0.95


def found_at_close(cojump: Event) -> bool:
    return cojump["method"] not in LIVE_METHODS


def describe(cojump: Event) -> Words:
    remark = "Found by the test at the close." if found_at_close(cojump) else confirmation(cojump)
    return describe_over(cojump, cojump["interval"], remark)


def describe_over(cojump: Event, minutes: int, remark: str | None) -> Words:
    symbols, tested, coverage = cojump.get("symbols") or [], cojump.get("n_tested"), cojump.get("coverage")
    who = f"{len(symbols):,} of {count(tested, 'ticker')}" if symbols and tested else "tickers"
    size = "" if cojump.get("ret") is None else f", {moved(cojump['ret'])} in {count(minutes, 'minute')}"
    title = f"{arrow(cojump['direction'])} {scope_name(cojump['scope'])}: {who} jumped together{size}"
    return words(
        title + on_schedule(cojump),
        f"Led by {some(symbols)}." if symbols else None,
        remark,
        f"Seen on {coverage:.0%} of the market." if coverage and coverage < WELL_COVERED else None,
    )
