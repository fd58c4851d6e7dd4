"""The market and its sectors: who belongs where, sums over their tickers, and their events as rows."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import groupby, repeat

import numpy as np

from consumers.statistics.severity import severity
from stream.calendars.session import Session
from stream.events import SEVERITIES, Kind, Rows
from stream.support.arrays import Array, Bools, Floats, Ints, Strings
from stream.support.kernel import allocating

MARKET = "market"
SHARED_WEIGHT = 2.0  # in severity, a move that many tickers share counts as one ticker's of twice the size
LONE_MOVE = 3.0  # standard deviations from the crowd; a ticker further out is counted as if it were there


class Scopes:
    """Scope 0 is the market; the sectors follow in the order of their names."""

    def __init__(self, sectors: Mapping[str, str]) -> None:
        self.names = [MARKET, *sorted({name for name in sectors.values() if name and name != MARKET})]
        index = {name: scope for scope, name in enumerate(self.names)}
        self._scope_of = {symbol: index.get(name, 0) for symbol, name in sectors.items()}

    def sector_of(self, symbols: Strings) -> Ints:
        """Each ticker's scope besides the market, or 0 if it has none."""
        if len(self.names) == 1:
            return np.zeros(len(symbols), np.int64)
        return np.fromiter(map(self._scope_of.get, symbols, repeat(0)), np.int64, len(symbols))


@allocating
def winsorized_sums(values: Floats, use: Bools, sector: Ints, scopes: int, reach: float) -> Floats:
    """Count, sum and sum of squares as [3, scopes, intervals], added in the order of the rows.

    Values are first pulled to within `reach` of their scope's centre, a Huber mean, so that one ticker's
    jump weighs little and a move that all share keeps its full size.
    """
    centre, sums = np.zeros((scopes, values.shape[1])), np.zeros((3, scopes, values.shape[1]))
    moving = np.ones(values.shape[1], np.bool_)
    columns, pending = np.arange(values.shape[1]), values.shape[1]
    for attempt in range(50):
        for c in range(pending):
            sums[:, :, columns[c]] = 0.0
        for i in range(len(values)):
            for side in range(2 if sector[i] else 1):
                scope = sector[i] * side
                for c in range(pending):
                    k = columns[c]
                    if use[i, k]:
                        value = min(max(values[i, k], centre[scope, k] - reach), centre[scope, k] + reach)
                        sums[0, scope, k] += 1
                        sums[1, scope, k] += value
                        sums[2, scope, k] += value * value
        pending = 0
        for k in range(values.shape[1]):
            if moving[k]:
                moving[k] = False
                for scope in range(scopes):
                    mean = sums[1, scope, k] / max(sums[0, scope, k], 1.0)
                    if abs(mean - centre[scope, k]) > (0.2 if attempt else 0.8) and math.isfinite(reach):
                        centre[scope, k], moving[k] = mean, True
                if moving[k]:
                    columns[pending] = k
                    pending += 1
        if pending == 0:
            break
    return sums


@dataclass(frozen=True, slots=True)
class Cojump:
    interval: int  # or the trading minute, of an early one
    method: str
    scope: str
    direction: int
    statistic: float
    p_value: float
    symbols: list[str]
    ret: float
    n_tested: int
    minutes: int = 0  # the span of an early one
    early_id: str | None = None


def drivers(symbols: Strings, ret: Floats, among: Bools) -> tuple[list[str], float]:
    """The tickers marked in `among`, largest move first, and their mean return."""
    moves = ret[among]
    return symbols[among][np.argsort(-np.abs(moves), kind="stable")].tolist(), math.fsum(moves) / len(moves)


def leaders(scaled: Floats, members: Bools, mean: float) -> Bools:
    """The members that moved the way of their `mean`, and at least half as far."""
    return members & (scaled >= mean / 2 if mean >= 0 else scaled <= mean / 2)


def members_of(scope: int, sector: Ints, present: Bools) -> Bools:
    return present & (sector == scope) if scope else present


def as_rows(
    session: Session,
    found: list[Cojump],
    kind: Kind = "cojump",
    rank: Callable[[Floats, Floats], Strings] = severity,
) -> list[Rows]:
    """The co-jumps in the order of their ids. One that only echoes another has the lowest severity."""
    if not found:
        return []
    found = sorted(found, key=lambda c: (c.interval, c.method, c.direction, c.scope))
    columns: dict[str, Array] = {
        name: np.fromiter((getattr(c, name) for c in found), dtype, len(found))
        for name, dtype in _COLUMNS.items()
    }
    columns["severity"] = rank(columns["p_value"], columns["ret"] * SHARED_WEIGHT)
    columns["severity"][_echoes(found)] = SEVERITIES[0]
    when = np.array([c.interval for c in found])
    if kind == "cojump":
        columns["interval_end"] = session.ends[when].astype("datetime64[m]")
    else:
        columns["minute_end"] = (session.stamp(when) + 1).astype("datetime64[m]")
        columns["minutes"] = np.array([c.minutes for c in found])
    columns["date"] = np.full(len(found), session.date, "datetime64[D]")
    return [Rows(kind, columns)]


def _echoes(found: list[Cojump]) -> list[bool]:
    """Where the market reports a move, it is the source, unless one sector has most of the drivers."""
    echoes = []
    for _, group in groupby(found, lambda c: (c.interval, c.method, c.direction)):
        move = list(group)
        source = market = next((c for c in move if c.scope == MARKET), None)
        if market:
            most = len(market.symbols) / 2
            source = next((c for c in move if c is not market and len(c.symbols) > most), market)
        echoes += [source is not None and c is not source for c in move]
    return echoes


_COLUMNS: dict[str, type] = {
    "method": object, "scope": object, "direction": np.int64, "statistic": np.float64, "p_value": np.float64,
    "symbols": object, "ret": np.float64, "n_tested": np.int64, "early_id": object,
}  # fmt: skip
