"""The settings that decide the forecasts. A store remembers them."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from stream.errors import InputError
from stream.support.flags import setting

PLACES = ("mean", "size", "intensity")
SHORTEST_WINDOW = 30
LONGEST_HORIZON = 252


@dataclass(frozen=True)
class ForecastSettings:
    models: tuple[str, ...] = setting(("auto",), "A model, such as auto, har or log-har.", flag="model")
    window: int = setting(500, "Days in each fit.")
    refit_every: int = setting(5, "Days between fits.")
    horizons: tuple[int, ...] = setting((1,), "Days ahead, such as 1, 5, 22 or 66.", flag="horizon")
    target: Literal["day", "average"] = setting(
        "day", "Forecast the day at the horizon, or the average up to it."
    )
    panel: Literal["none", "market", "sector"] = setting(
        "none", "Share slopes over the market or each sector, with fixed effects."
    )
    weighting: Literal["ols", "wls", "equal-days"] = setting(
        "ols", "wls weighs by the inverse fitted value; equal-days gives each day of a panel one weight."
    )
    covariates: Path | None = setting(None, "A file of outside daily series: a date column and numbers.")
    covariate_terms: tuple[str, ...] = setting(
        (), "A series of that file, as NAME, log:NAME or change:NAME. Default: all.", flag="covariate"
    )
    volatility_jumps: bool = setting(False, "Fit HAR-V-J too, and add its probabilities to the forecasts.")
    jump_measure: str = setting("auto", "The measure for HAR-V-J. auto: range_bipower, else bpv, else rv.")
    covariates_in: tuple[str, ...] = setting(
        PLACES, "Where covariates enter HAR-V-J: mean, size or intensity."
    )
    break_date: str | None = setting(None, "From this day, YYYY-MM-DD, they have other coefficients there.")
    exceed_vol: float | None = setting(
        None, "Annualized volatility for exceed_probability, such as 0.4. Default: 1.5 times the month's."
    )

    def __post_init__(self) -> None:
        from model_store.har.names import canonical_model

        # Settings also come from notebooks and from a store's JSON, as lists and under other names.
        models = (self.models,) if isinstance(self.models, str) else self.models
        object.__setattr__(self, "models", tuple(dict.fromkeys(map(canonical_model, models or ("auto",)))))
        object.__setattr__(self, "horizons", tuple(sorted(set(self.horizons or (1,)))))
        object.__setattr__(self, "covariate_terms", tuple(self.covariate_terms))
        if self.window < SHORTEST_WINDOW:
            raise InputError(f"--window must be at least {SHORTEST_WINDOW} days, not {self.window}.")
        if self.refit_every < 1:
            raise InputError(f"--refit-every must be at least 1 day, not {self.refit_every}.")
        for horizon in self.horizons:
            if not 1 <= horizon <= LONGEST_HORIZON:
                raise InputError(f"--horizon must be 1 to {LONGEST_HORIZON} days, not {horizon}.")
        for flag in ("target", "panel", "weighting"):
            choices = get_args(ForecastSettings.__annotations__[flag])
            if (given := getattr(self, flag)) not in choices:
                raise InputError(f"--{flag} must be one of {', '.join(choices)}, not {given!r}.")
        self._check_volatility_jumps()

    @property
    def extras(self) -> tuple[str, ...]:
        """The further daily columns, as `--extra` names them, that the chosen models read."""
        wanted = ["realized_correlation"] if any("correlation" in name for name in self.models) else []
        if self.uses_volatility_jumps and self.jump_measure in ("auto", "range_bipower"):
            wanted.append("range_bipower")
        return tuple(wanted)

    @property
    def uses_volatility_jumps(self) -> bool:
        return self.volatility_jumps or "har-v-j" in self.models

    def _check_volatility_jumps(self) -> None:
        if unknown := set(self.covariates_in) - set(PLACES):
            raise InputError(f"--covariates-in takes mean, size or intensity, not {min(unknown)!r}.")
        object.__setattr__(
            self, "covariates_in", tuple(p for p in PLACES if p in (self.covariates_in or PLACES))
        )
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
