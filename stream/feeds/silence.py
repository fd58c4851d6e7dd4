"""Tells a quiet ticker from a mute socket: chooses whose history to look at, and counts what it shows."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

_MEMORY = 0.95  # of the share of minutes with a bar: about the last twenty count


class Silence:
    def __init__(self, symbols: Iterable[str]) -> None:
        self._busy = dict.fromkeys(symbols, 1.0)
        self._expected = dict.fromkeys(self._busy, 0.0)  # bars, since the ticker was last heard or looked at
        self._missed: Counter[str] = Counter()

    def suspects(self, silent: Collection[str], most: int) -> list[str]:
        """Call once a trading minute. Gives those whose silence is the least likely to be their own."""
        for symbol, busy in self._busy.items():
            quiet = symbol in silent
            self._expected[symbol] = self._expected[symbol] + busy if quiet else 0.0
            self._busy[symbol] = _MEMORY * busy + (1 - _MEMORY) * (not quiet)
        chosen = sorted(silent, key=lambda symbol: (-self._expected[symbol], symbol))[:most]
        self._expected |= dict.fromkeys(chosen, 0.0)
        return chosen

    def heard(self, symbols: Iterable[str]) -> None:
        if self._missed:
            for symbol in symbols:
                self._missed.pop(symbol, None)

    def mute(self, missed: Sequence[str]) -> list[str]:
        """History has a bar of these tickers that the socket did not send. Gives those worth a reconnection.

        One such bar may only be late. If reconnecting does not help, it is tried ever more rarely.
        """
        self._missed.update(missed)
        return [s for s in missed if self._missed[s] > 1 and self._missed[s].bit_count() == 1]
