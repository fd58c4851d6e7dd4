"""What a model is: a target, a form and a list of terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from model_store.har.days import Days, Series
from stream.support.arrays import Array, Floats
from stream.support.kernel import kernel

Form = Literal["level", "sqrt", "log"]

MONTH = 22
_OVERLAP = 0.5
_CONST_GROWTH = 0.05  # errors widen with the horizon, and with them the gap from a mean logarithm to a mean
OUTSIDE = "covariate "  # begins the name of a covariate's column, so that it cannot hide a measure
LOG = "log "  # begins the name of a column that is kept as its logarithm
MARKET = "market "  # and of one that holds the day's mean over tickers


@dataclass(frozen=True)
class Term:
    """One regressor. The fields from `prior` on matter only in a model that is fitted with shrinkage."""

    name: str
    values: Callable[[Days], Array]
    columns: tuple[str, ...] = ()  # those it reads, besides the model's target
    prior: float = 0.0
    prior_sd: float = 0.1  # how far the data may be expected to move it
    fade: float = 0.5  # at horizon h the prior is h^−fade times as large
    common: bool = False  # the same for all tickers on a day, so more tickers are not more evidence
    own_only: bool = False  # has no meaning across tickers, nor a neutral value; such terms come last
    # What the earlier terms, by name, lead one to expect of it. It enters as its departure from that,
    # so that where it is unknown 0 is the best guess, and their coefficients mean what they did.
    expected: tuple[tuple[str, float], ...] = ()
    market_mean_of: Series | None = None  # what its column is the market's mean of


@dataclass(frozen=True)
class Model:
    """form(target ahead) = anchor + const + Σ coefficient × term.

    Without an anchor it is fitted by least squares. With one it is free of scale, so tickers can share
    coefficients, and it is fitted with shrinkage; a shared term that cannot be computed is 0.
    """

    name: str
    form: Form
    terms: tuple[Term, ...]
    target: str = "rv"
    anchor: Callable[[Days], Floats] | None = None
    prior_const: float = 0.0
    prior_const_sd: float = 0.15
    depth: int = MONTH  # days that its longest mean spans
    benchmark: bool = False  # a forecast beyond the window's range becomes the mean, not the nearest end

    @property
    def term_names(self) -> list[str]:
        return ["const", *(term.name for term in self.terms)]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([self.target, *(name for term in self.terms for name in term.columns)]))

    @property
    def required(self) -> list[str]:
        """The measures that it cannot do without."""
        needed = self.columns if self.anchor is None else [self.target]
        return [name for name in needed if not name.startswith(OUTSIDE)]

    @property
    def market_means(self) -> dict[str, Series]:
        return {term.columns[0]: term.market_mean_of for term in self.terms if term.market_mean_of}

    @cached_property
    def shared(self) -> "Model":
        """With only the terms that tickers can share."""
        return replace(self, terms=tuple(term for term in self.terms if not term.own_only))

    @property
    def is_variance(self) -> bool:
        return self.target != "realized_correlation"

    @property
    def is_clipped(self) -> bool:
        """Whether its forecasts are held to the range of their window."""
        return self.form != "log" and not self.benchmark

    def of(self, target: str) -> "Model":
        """The same model of another variance, which takes the place of `rv` in every term."""
        if target == self.target:
            return self

        def moved(values: Callable[[Days], Array]) -> Callable[[Days], Array]:
            return lambda days: values(days.with_rv_from(target))

        terms = tuple(replace(term, values=moved(term.values)) for term in self.terms)
        return replace(self, target=target, terms=terms, anchor=self.anchor and moved(self.anchor))

    def at_horizon(self, horizon: int, average: bool) -> "Model":
        """With the priors for this far ahead. They bind harder, because the errors of near days overlap;
        but not on calendar terms, which change from day to day."""
        if horizon == 1 or self.anchor is None:
            return self
        ahead, tighter = (horizon + 1) / 2 if average else horizon, (1 + _OVERLAP * (horizon - 1)) ** -0.5
        terms = [
            term
            if term.common
            else replace(term, prior=term.prior * ahead**-term.fade, prior_sd=term.prior_sd * tighter)
            for term in self.terms
        ]
        const = self.prior_const + _CONST_GROWTH * math.log(ahead)
        return replace(
            self, terms=tuple(terms), prior_const=const, prior_const_sd=self.prior_const_sd * tighter
        )

    def regressors(self, days: Days) -> Floats:
        """[tickers, 1 + terms, origins], the constant first."""
        x: Floats = np.empty((len(days.whole(self.target)), 1 + len(self.terms), days.length), days.dtype)
        x[:, 0] = 1
        for index, term in enumerate(self.terms, 1):
            x[:, index] = term.values(days)
        if self.anchor is not None:
            rows, weights = self._expectations
            _zero_unknown(x, 0, weights.shape[1])
            x[:, rows] -= weights.astype(x.dtype) @ x[:, : weights.shape[1]]
            _zero_unknown(x, weights.shape[1], 1 + len(self.shared.terms))
        return x

    @cached_property
    def _expectations(self) -> tuple[slice, Floats]:
        """The rows of the terms that have `expected`, which stand together, and their weights."""
        names, chosen = self.term_names, [term for term in self.terms if term.expected]
        width = max((names.index(name) + 1 for term in chosen for name, _ in term.expected), default=0)
        weights = [[dict(term.expected).get(name, 0.0) for name in names[:width]] for term in chosen]
        first = names.index(chosen[0].name) if chosen else 0
        return slice(first, first + len(chosen)), np.reshape(weights, (len(chosen), width))


@kernel
def _zero_unknown(x: Floats, first: int, stop: int) -> None:
    for row in range(len(x)):
        for term in range(first, stop):
            values = x[row, term]
            for origin in range(len(values)):
                values[origin] = values[origin] if abs(values[origin]) < np.inf else 0


def to_form(form: Form, variance: Floats) -> Floats:
    return np.log(variance) if form == "log" else np.sqrt(variance) if form == "sqrt" else variance


def from_form(form: Form, fitted: Floats, residual_variance: Floats | float) -> Floats:
    """The mean of a variance whose form has this mean and variance: exp(m + s²/2), m² + s², or m."""
    if form == "log":
        return np.exp(fitted + residual_variance / 2)
    return np.where(fitted <= 0, 0, fitted**2 + residual_variance) if form == "sqrt" else fitted
