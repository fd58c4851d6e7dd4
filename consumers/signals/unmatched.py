"""Names the tickers of the side files that no bar has."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from consumers.signals.detector import MarketDetector
from consumers.signals.inputs import MarketClose
from consumers.signals.state import State, Value

_SHOWN = 6


class UnmatchedTickers(MarketDetector):
    """It speaks at the first close, and again when a file or a new ticker brings another mismatch."""

    name = "unmatched_tickers"
    fields = {"seen": Value(list[str], list), "told": Value(dict[str, list[str]], dict)}

    def on_close(self, state: State, day: MarketClose) -> Iterator[str]:
        context = self.context
        files = {
            "--actions": context.actions.value.symbols,
            "--schedule": context.schedule.value.symbols,
            "--sectors": context.sectors.keys(),
        }
        if day.late or not any(files.values()):
            return
        today = set(np.asarray(day.symbols).tolist())
        seen = {symbol for listed in files.values() for symbol in today & listed} | set(state.seen)
        state.seen = sorted(seen)
        for flag, listed in files.items():
            told, missing = set(state.told.get(flag, ())), sorted(listed - seen)
            twins = _twins(missing, today - listed)
            # A file of sectors is meant to list more than is watched.
            news = {f"{a} {b}" for a, b in twins.items()} | set(missing if flag != "--sectors" else ())
            if news - told:
                yield _warning(flag, missing, len(listed), twins)
            state.told[flag] = sorted(news)


def _twins(missing: Collection[str], unlisted: Collection[str]) -> dict[str, str]:
    """Listed tickers that may be a ticker of the bars in another spelling."""
    if not (missing and unlisted):
        return {}
    bars = {_plain(symbol): symbol for symbol in sorted(unlisted)}
    return {symbol: bars[key] for symbol in missing if (key := _plain(symbol)) in bars}


def _plain(symbol: str) -> str:
    """
    >>> {_plain(symbol) for symbol in ("BRK.B", "brk-b", "NYSE:BRK/B", "BRK.B.US", "BRK/B US Equity")}
    {'BRKB'}
    """
    bare = re.sub(r"^\w+:|( [A-Z]{2})?( EQUITY)?$", "", symbol.upper())
    return re.sub(r"\W|_", "", re.sub(r"\.([A-Z]{2,4}|[LNOKT])$", "", bare))


def _warning(flag: str, missing: list[str], listed: int, twins: dict[str, str]) -> str:
    names = sorted(missing, key=lambda symbol: symbol not in twins)[:_SHOWN]
    shown = ", ".join(f"{name} (the bars have {twins[name]})" if name in twins else name for name in names)
    more = f" and {len(missing) - _SHOWN:,} more" if len(missing) > _SHOWN else ""
    count = (
        "No ticker matches a"
        if len(missing) == listed
        else f"{len(missing):,} of {listed:,} tickers match no"
    )
    return f"{flag}: {count} bar so far, so the rows of {shown}{more} are not used."
