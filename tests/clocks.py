"""A clock that a test moves."""

import time


class SimulatedClock:
    def __init__(self, monkeypatch, start, *, monotonic=True):
        """Leave `monotonic` alone where a server runs, whose timers need it."""
        self.now = start.timestamp()
        monkeypatch.setattr(time, "time", lambda: self.now)
        if monotonic:
            monkeypatch.setattr(time, "monotonic", lambda: self.now - 1e9)
