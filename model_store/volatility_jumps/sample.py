"""One ticker's days as HAR-V-J sees them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_store.daily.measures import is_measured
from model_store.har.days import Days
from model_store.har.model import MONTH, OUTSIDE
from model_store.har.terms import SPANS
from model_store.settings import ForecastSettings
from stream.support.arrays import Array, Floats

MEASURES = ("range_bipower", "bpv", "rv")  # in order of preference
SCALARS = ("lambda_1", "psi", "omega", "alpha", "beta")
LETTERS = {"mean": "phi", "size": "zeta", "intensity": "beta", "variance": "eta"}  # of covariates, by place


@dataclass(frozen=True)
class Form:
    """Which measure is modelled, and where covariates enter."""

    measures: tuple[str, ...]  # the first that a ticker has
    covariates: tuple[str, ...] = ()
    places: tuple[str, ...] = ()  # among `LETTERS`
    break_day: int | None = None  # days since 1970

    @staticmethod
    def of(settings: ForecastSettings, covariates: Sequence[str]) -> "Form":
        measures = MEASURES if settings.jump_measure == "auto" else (settings.jump_measure,)
        day = None if settings.break_date is None else int(np.datetime64(settings.break_date).astype(int))
        places = tuple(place for place in settings.covariates_in if place in LETTERS)
        return Form(measures, tuple(covariates) if places else (), places, day)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(["rv", "ret", *self.measures, *(OUTSIDE + c for c in self.covariates)]))

    @property
    def names(self) -> list[str]:
        """The parameters, in the order of their vector."""
        return [
            "mu", "phi_d", "phi_w", "phi_m", "gamma", *self.outside("mean"),
            "zeta_0", *self.outside("size"),
            "lambda_0", *self.outside("intensity"),
            "eta_0", *self.outside("variance"),
            *SCALARS,
        ]  # fmt: skip

    def outside(self, place: str) -> list[str]:
        """The covariates' parameters in one place."""
        letter = LETTERS[place]
        endings = ("",) if self.break_day is None else ("", "_after_break")
        return [f"{letter}[{c}]{end}" for end in endings for c in self.covariates if place in self.places]


@dataclass(frozen=True)
class Sample:
    """T days. Each block of regressors has a row more, for the day after, and the constant first."""

    measure: str
    dates: Array  # [T + 1], as days since 1970
    x: Floats  # the logarithm of the measure
    rv: Floats
    mean: Floats
    size: Floats
    push: Floats
    spread: Floats

    def __len__(self) -> int:
        return len(self.x)

    @property
    def blocks(self) -> tuple[Floats, Floats, Floats, Floats]:
        """For the mean, and for the jumps' size, intensity and variance."""
        return self.mean, self.size, self.push, self.spread


def build_sample(form: Form, columns: Mapping[str, Array], next_date: int, window: int) -> Sample | None:
    """From one ticker's row of the history. None if it has no day with a month behind it."""
    sound = columns["sound"]
    known = {name: sound & is_measured(columns[name]) for name in form.measures}
    measure = next((m for m in known if known[m].sum() >= 0.9 * sound.sum()), form.measures[-1])
    kept = {name: columns[name][known[measure]] for name in (*form.columns, "date")}
    length = len(kept["date"]) - MONTH + 1
    if length < 2:
        return None
    x = np.log(kept[measure].astype(float))
    days = Days({"x": x[None]}, length, np.empty(0))
    dates = np.append(kept["date"][MONTH:], next_date)
    # Returns are in percent, as in the paper.
    falls = 100 * np.minimum(np.nan_to_num(kept["ret"][-length:]), 0)
    outside = [kept[OUTSIDE + name][-length:] for name in form.covariates]
    if form.break_day is not None:
        outside += [values * (dates >= form.break_day) for values in outside]
    rows = np.flatnonzero(np.isfinite(sum(outside, np.zeros(length)))[:-1])[-window:]
    if not len(rows):
        return None
    with_next = np.append(rows, length - 1)

    def block(place: str, *own: Floats) -> Floats:
        return np.column_stack([np.ones(length), *own, *(outside if place in form.places else ())])[with_next]

    mean = block("mean", *(days.mean("x", span)[0] for span in SPANS.values()), falls)
    rv = kept["rv"][MONTH:][rows]
    jumps = block("size"), block("intensity"), block("variance")
    return Sample(measure, dates[with_next], x[MONTH:][rows], rv, mean, *jumps)
