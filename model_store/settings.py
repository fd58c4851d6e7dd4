"""The settings that decide the forecasts. A store remembers them."""

import datetime as dt
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from model_store.daily.columns import CORRELATION, PAIR, column_name, is_correlation, stands_in_for
from stream.errors import InputError
from stream.support.flags import Settings, setting

if TYPE_CHECKING:
    from model_store.har.model import Model

log = logging.getLogger(__name__)

PLACES = ("mean", "size", "intensity")
SHORTEST_WINDOW = 30
LONGEST_HORIZON = 252

_REPLACEABLE = ("rv", "bpv", "rs_pos", "rs_neg", "rq", CORRELATION)


@dataclass(frozen=True)
class ForecastSettings(Settings):
    section = "Forecasts"

    models: tuple[str, ...] = setting(
        ("auto",),
        "A model, such as auto, har or log-har.",
        flag="model",
        common=("fit", "backtest"),
    )
    window: int = setting(500, "Days in each fit.", within=(SHORTEST_WINDOW, math.inf))
    refit_every: int = setting(5, "Days between fits.", within=(1, math.inf), common=("backtest",))
    horizons: tuple[int, ...] = setting(
        (1,),
        "Days ahead, such as 1, 5, 22 or 66.",
        flag="horizon",
        within=(1, LONGEST_HORIZON),
        common=("fit", "backtest"),
    )
    target: Literal["day", "average"] = setting(
        "day", "Forecast the day at the horizon, or the average up to it."
    )
    panel: Literal["none", "market", "sector"] = setting(
        "none", "Share slopes over the market or each sector, with fixed effects.", common=("fit", "backtest")
    )
    weighting: Literal["ols", "wls", "equal-days"] = setting(
        "ols", "wls weighs by the inverse fitted value; equal-days gives each day of a panel one weight."
    )
    covariates: Path | None = setting(
        None,
        "A file of outside daily series: a date column and numbers.",
        frames=True,
        essential=True,
        common=("fit",),
    )
    covariate_terms: tuple[str, ...] = setting(
        (), "A series of that file, as NAME, log:NAME or change:NAME. Default: all.", flag="covariate"
    )
    volatility_jumps: bool = setting(False, "Fit HAR-V-J too, and add its probabilities to the forecasts.")
    jump_measure: str = setting("auto", "The measure for HAR-V-J. auto: range_bipower, else bpv, else rv.")
    covariates_in: tuple[str, ...] = setting(
        PLACES, "Where covariates enter HAR-V-J: the mean, the jumps' size, intensity or variance, or none."
    )
    break_date: str | None = setting(None, "From this day, YYYY-MM-DD, they have other coefficients there.")
    exceed_vol: float | None = setting(
        None, "Annualized volatility for exceed_probability, such as 0.4. Default: 1.5 times the month's."
    )
    measures: tuple[str, ...] = setting(
        (),
        "The measure to forecast, such as realized_kernel or correlation:SPY; or one behind the terms, "
        "as in bpv=average_bipower.",
        flag="measure",
        pairs=True,
    )
    declarations: tuple[str, ...] = setting(
        (),
        "A model of your own for --model, such as 'mine = log(rv) ~ log(rv[1, 5, 22])'.",
        flag="declare",
        pairs=True,
    )
    implied: Path | None = setting(
        None,
        "A file of implied volatility, for auto: symbol, date, iv, and perhaps expiry.",
        frames=True,
        common=("backtest",),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        # One spelling of each, so that a store can tell whether they have changed.
        self._choose_models()
        self._choose_measures()
        object.__setattr__(self, "horizons", tuple(sorted(set(self.horizons or (1,)))))
        self._check_volatility_jumps()

    def model(self, name: str, covariates: Sequence[str] = (), *, benchmark: bool = False) -> "Model":
        """A built-in or a declared regression, with a term for each covariate."""
        from model_store.har.family import find_model

        return find_model(
            name, self.declarations, covariates, benchmark=benchmark, implied=self.implied is not None
        )

    @property
    def replacements(self) -> dict[str, str]:
        """For each column of the models that `--measure` replaces, the measure that takes its place."""
        chosen = dict(text.split("=", 1) for text in self.measures)
        if chosen.get("rv") == "subsampled_rv" and not chosen.keys() & {"rs_pos", "rs_neg"}:
            chosen |= {side: f"subsampled_{side}" for side in ("rs_pos", "rs_neg")}  # which add up to it
        return chosen

    @property
    def columns(self) -> list[str]:
        """The daily columns that the chosen models and measures need."""
        regressions = [name for name in self.models if name not in ("auto", "har-v-j")]
        wanted = [column for name in regressions for column in self.model(name).required]
        if self.uses_volatility_jumps:
            wanted.append("range_bipower" if self.jump_measure == "auto" else self.jump_measure)
        replacements = self.replacements
        return [*dict.fromkeys([*(replacements.get(c, c) for c in wanted), *replacements.values()])]

    @property
    def uses_volatility_jumps(self) -> bool:
        return self.volatility_jumps or "har-v-j" in self.models

    def _choose_models(self) -> None:
        from model_store.har.names import chosen_models

        models, declarations = chosen_models(self.models or ["auto"], self.declarations)
        if self.declarations and not declarations:
            log.warning("No declared model is used. Choose one with --model NAME.")
        object.__setattr__(self, "models", models)
        object.__setattr__(self, "declarations", declarations)

    def _choose_measures(self) -> None:
        chosen: dict[str, str] = {}
        for text in self.measures:
            name, *rest = map(column_name, text.split("=", 1))
            if not rest or name.startswith(PAIR):  # a ticker may hold a =
                name, rest = CORRELATION if is_correlation(name) else "rv", [column_name(text)]
            (measure,) = rest
            if name not in _REPLACEABLE or not measure:
                raise InputError(
                    f"--measure takes NAME or COLUMN=NAME, not {text!r}. "
                    f"COLUMN is one of: {', '.join(_REPLACEABLE)}."
                )
            if not stands_in_for(measure, name):
                raise InputError(f"--measure: {measure} is another kind of measure than {name}.")
            if chosen.setdefault(name, measure) != measure:
                raise InputError(f"--measure gives both {chosen[name]} and {measure} for {name}. Keep one.")
        kept = (f"{name}={chosen[name]}" for name in sorted(chosen) if chosen[name] != name or "rs_" in name)
        object.__setattr__(self, "measures", tuple(kept))

    def _check_volatility_jumps(self) -> None:
        known, given = (*PLACES, "variance", "none"), set(self.covariates_in or PLACES)
        if unknown := given - set(known):
            raise InputError(
                f"--covariates-in takes mean, size, intensity, variance or none, not {min(unknown)!r}."
            )
        if "none" in given and len(given) > 1:
            raise InputError("--covariates-in none cannot go with another place.")
        object.__setattr__(self, "covariates_in", tuple(place for place in known if place in given))
        object.__setattr__(self, "jump_measure", self.jump_measure.strip().lower())
        if self.break_date is not None:
            try:
                object.__setattr__(self, "break_date", str(dt.date.fromisoformat(str(self.break_date))))
            except ValueError as error:
                raise InputError(f"--break-date takes a day as YYYY-MM-DD: {error}.") from error
        if self.uses_volatility_jumps and 1 not in self.horizons:
            raise InputError("HAR-V-J looks one day ahead: add --horizon 1.")
        if self.exceed_vol is not None and not 0 < self.exceed_vol < float("inf"):
            raise InputError(f"--exceed-vol must be positive, such as 0.4 for 40%, not {self.exceed_vol}.")
