"""Learns correlations day by day, and forecasts tomorrow's.

The fading mean of daily realized correlation matrices is kept as its leading principal components, updated
as in Brand (2006), "Fast low-rank modifications of the thin singular value decomposition". What they leave
is shrunk to zero, except within sectors and between close relatives. The market's strength changes faster
than the rest, and is forecast apart.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from model_store.covariance.matrix import Covariance, Grouping
from model_store.covariance.relatives import closest, families
from model_store.covariance.sampling import Observations
from model_store.daily.alignment import find, moved
from stream.support.arrays import Bools, Floats, Ints, Strings
from stream.support.codec import State

FACTORS = 32
_FILLING_FACTORS = 4  # as many as one day can show
_FEWEST_FOR_MARKET = 3
_KEPT_CLOSES = 66  # after a ticker's last bar
_LEAST_OWN = 0.001  # share of a ticker's variance
_MOST_RESTORED = 0.9  # the correlation with the market up to which thin trading is made good
_USUAL_RANGE = 2.0  # times its usual variance, relative to the market's; the excess is the ticker's own news
_LEVEL_STEP = 0.1


@dataclass(frozen=True)
class Tuning:
    """`python -m tools.forecasts.books` gives these.

    The last two raise the log of the market's variance over the residuals'.
    """

    step: float = 0.04  # the weight of the newest day
    recent: float = 0.9  # for each unit by which that log has stood above its mean in the last few days
    fall: float = 0.1  # for each standard deviation that the mean ticker fell today


# What a new ticker starts with.
_BY_TICKER: dict[str, Any] = {
    "factors": np.zeros(FACTORS),
    "days": np.array(0),
    "idle": np.array(0),
    "timely": np.array(1.0),
    "with_sector": np.array(0.0),  # its residual's mean covariance with the others of its sector
    "partner": np.array(-1),
    "with_partner": np.zeros(3),  # the residuals' covariance, and their two variances
    "level": np.array(np.nan),  # its usual log variance
    "sd": np.array(np.nan),  # as last forecast
}


class Correlations:
    def __init__(self, sectors: Mapping[str, str], tuning: Tuning | None = None) -> None:
        self._sectors, self._tuning = sectors, tuning or Tuning()
        self._symbols: Strings = np.empty(0, object)
        self._each = {name: np.empty((0, *start.shape), start.dtype) for name, start in _BY_TICKER.items()}
        self._sector: Ints = np.empty(0, np.int64)  # 0 is none
        self._days = 0
        self._recent = self._usual = self._fall = 0.0  # the first two are logits of the mean correlation

    def observe(self, symbols: Strings, today: Observations, returns: Floats) -> None:
        """A closed day of these tickers, with their log returns from close to close or NaN."""
        moving = today.values.any(axis=1)
        if not moving.any():
            return
        rows, each = self._admit(symbols[moving]), self._each
        present = np.zeros(len(self._symbols), bool)
        present[rows] = True
        each["idle"] = np.where(present, 0, each["idle"] + 1)
        # A day on which most of the market is missing would wear away what is known of the rest.
        if 4 * len(rows) < np.count_nonzero(each["idle"] <= 1):
            return
        values = np.zeros((len(present), today.values.shape[1]))
        values[rows] = today.values[moving]
        self._days += 1
        step = max(1 / self._days, self._tuning.step)
        self._observe_market(values[rows], returns[moving] / each["sd"][rows], step)
        self._fill_in(values, present)
        each["days"][rows] += 1
        own_step = np.maximum(1 / each["days"][rows], step)
        each["timely"][rows] += own_step * (today.timely[moving] - each["timely"][rows])

        stacked = np.hstack([each["factors"] * (1 - step) ** 0.5, values * step**0.5])
        leading = np.linalg.eigh(stacked.T @ stacked)[1][:, : -FACTORS - 1 : -1]
        each["factors"] = stacked @ leading
        if len(present) > FACTORS:
            stacked -= each["factors"] @ leading.T
            self._observe_residuals(stacked, present, step)

    def forecast(self, date: dt.date, symbols: Strings, variance: Floats) -> Covariance:
        """Once after each day, with the variances from close to close. It leaves out tickers never seen."""
        each, rows = self._each, find(symbols, self._symbols)
        known = (rows >= 0) & (variance > 0)
        known[known] = each["days"][rows[known]] > 0
        order = np.argsort(rows[known])
        rows, variance = rows[known][order], variance[known][order]
        each["sd"] = np.full(len(self._symbols), np.nan)
        each["sd"][rows] = np.sqrt(variance)
        if not len(rows):
            return Covariance(date, self._symbols[rows], variance, np.zeros((0, 1)), [])

        rise = np.nan_to_num(np.log(variance) - each["level"][rows])
        each["level"][rows] = np.log(variance) - (1 - _LEVEL_STEP) * rise
        common_rise, shared, tilt = float(np.median(rise)), np.ones(len(rows)), 0.0
        if len(rows) >= _FEWEST_FOR_MARKET:
            tuning, shared = self._tuning, np.minimum(_USUAL_RANGE * np.exp(common_rise - rise), 1)
            tilt = tuning.recent * (self._recent - self._usual) + tuning.fall * self._fall
        market, others, rescale = self._market_and_others(rows, tilt)
        shared *= 1 - _LEAST_OWN
        loadings = np.column_stack([market, others * rescale[:, None]]) * np.sqrt(shared)[:, None]
        groupings = self._groupings(rows, self._residual()[rows] * rescale**2 * shared)
        return Covariance(date, self._symbols[rows], np.sqrt(variance), loadings, groupings)

    def _market_and_others(self, rows: Ints, tilt: float) -> tuple[Floats, Floats, Floats]:
        """Tomorrow's market loadings, the other factors, and the scale of all but the market."""
        factors = self._each["factors"][rows]
        direction = factors.sum(axis=0)
        length = max(float(np.linalg.norm(direction)), 1e-12)
        direction /= length
        seen = factors @ direction
        # A ticker is never late for its own part in the market.
        missed = (seen - (factors**2).sum(axis=1) / length) * (1 / self._each["timely"][rows] - 1)
        share = np.minimum(seen**2, 1 - 1e-9)
        restored = np.minimum((seen + missed) ** 2, np.maximum(share, _MOST_RESTORED**2))
        odds = restored / (1 - restored) * np.exp(tilt)
        rescale = np.sqrt(1 / (1 + odds) / (1 - share))
        return np.sign(seen) * np.sqrt(odds / (1 + odds)), factors - np.outer(seen, direction), rescale

    def _groupings(self, rows: Ints, residual: Floats) -> list[Grouping]:
        each, sector = self._each, self._sector
        within = np.bincount(sector, each["with_sector"]) / (np.bincount(sector, self._residual()) + 1e-9)
        within = np.where(sector > 0, np.clip(within, 0, 0.95)[sector], 0)[rows]
        family, strength = families(each["partner"], self._partner_correlation())
        return [
            Grouping(sector[rows], np.sqrt(residual * within)),
            Grouping(family[rows], np.sqrt(residual * np.maximum(strength[rows] - within, 0))),
        ]

    def _residual(self) -> Floats:
        return np.maximum(1 - (self._each["factors"] ** 2).sum(axis=1), 0)

    def _partner_correlation(self) -> Floats:
        both, own, other = self._each["with_partner"].T
        return np.minimum(both / np.sqrt(own * other + 1e-18), 1)

    def _observe_market(self, values: Floats, standardized: Floats, step: float) -> None:
        if len(values) >= _FEWEST_FOR_MARKET:
            mean = float(np.clip((values.mean(axis=0) ** 2).sum(), 0.02, 0.98))
            logit, first = float(np.log(mean / (1 - mean))), self._recent == self._usual == 0
            self._recent += (1 if first else 0.5) * (logit - self._recent)
            self._usual += (1 if first else step) * (logit - self._usual)
        known = np.clip(standardized[np.isfinite(standardized)], -4, 4)
        self._fall = float(np.clip(-known.mean(), -2, 2)) if len(known) else 0.0

    def _fill_in(self, values: Floats, present: Bools) -> None:
        """Days that two tickers do not share would count as uncorrelated, so the leading factors stand in.

        They give an absent ticker its day, and a new one its past.
        """
        factors, old = self._each["factors"][:, :_FILLING_FACTORS], self._each["days"] > 0
        both, absent, new = present & old, ~present, present & ~old
        if not both.any() or both.all():
            return
        returns = _ridge(factors[both], values[both], 0.1)
        strength = (returns**2).sum(axis=1).mean()
        values[absent] = _at_most_unit(factors[absent] @ returns)
        factors[new] = _at_most_unit(_ridge(returns.T, values[new].T, 0.05 * strength + 1e-12).T)

    def _observe_residuals(self, residuals: Floats, present: Bools, step: float) -> None:
        """`residuals` are what the update has just dropped from the factors, at today's weight."""
        each, sector = self._each, self._sector
        squares = np.einsum("ij,ij->i", residuals, residuals)
        each["with_sector"] *= 1 - step
        for number in range(1, sector.max() + 1):
            if len(part := residuals[inside := sector == number]) > 1:
                each["with_sector"][inside] += (part @ part.sum(axis=0) - squares[inside]) / (len(part) - 1)

        partner, moments = each["partner"], each["with_partner"]
        rows: Ints = np.flatnonzero((partner >= 0) & present & present[partner])
        products = np.einsum("ij,ij->i", residuals[rows], residuals[partner[rows]])
        today = np.column_stack([products, squares[rows], squares[partner[rows]]])
        moments[rows] = moments[rows] * (1 - step) + today
        # The best of thousands is partly luck, so a new partner is measured from the next day on.
        rows, found, correlation = closest(residuals * present[:, None], self._days)
        better = (found != partner[rows]) & (correlation > self._partner_correlation()[rows] + 0.15)
        partner[rows[better]], moments[rows[better]] = found[better], 0

    def _admit(self, symbols: Strings) -> Ints:
        """The rows of these tickers, after making room for new ones and dropping those long gone."""
        rows, gone = find(symbols, self._symbols), self._each["idle"] >= _KEPT_CLOSES
        if rows.min() >= 0 and not gone.any():
            return rows
        before = self._symbols
        self._name(np.array(sorted({*before[~gone].tolist(), *symbols.tolist()}), object))
        former = find(self._symbols, before)
        self._each["partner"] = np.append(find(before, self._symbols), -1)[self._each["partner"]]
        self._each = {name: moved(self._each[name], former, start) for name, start in _BY_TICKER.items()}
        return find(symbols, self._symbols)

    def _name(self, symbols: Strings) -> None:
        numbers = {name: number for number, name in enumerate(sorted(set(self._sectors.values())), 1)}
        self._symbols = symbols
        self._sector = np.array(
            [numbers.get(self._sectors.get(s, ""), 0) for s in symbols.tolist()], np.int64
        )

    def state(self) -> State:
        market = {"days": self._days, "recent": self._recent, "usual": self._usual, "fall": self._fall}
        return {"symbols": self._symbols, "each": self._each, "market": market}

    def restore(self, state: State) -> None:
        self._name(np.array(state["symbols"], object))
        self._each, market = {name: values.copy() for name, values in state["each"].items()}, state["market"]
        self._days, self._fall = market["days"], market["fall"]
        self._recent, self._usual = market["recent"], market["usual"]


def _ridge(design: Floats, targets: Floats, penalty: float) -> Floats:
    products = design.T @ design + penalty * np.eye(design.shape[1])
    return np.asarray(np.linalg.solve(products, design.T @ targets), float)


def _at_most_unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1)
