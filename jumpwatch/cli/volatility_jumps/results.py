"""HAR-V-J's estimates for one period, with what is worked out across them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from model_store.daily.covariates import Covariates, read_covariates
from model_store.evaluation.jump_fits import JumpEstimate, JumpFactor, common_factor
from model_store.evaluation.jump_regressions import JumpRegression
from model_store.evaluation.results import Estimate
from stream.errors import InputError


@dataclass(frozen=True)
class JumpResults:
    """What cannot be worked out is an error in its place, since the rest is still worth showing."""

    estimates: list[JumpEstimate]
    covariates: Covariates | None
    forgetting: float

    @cached_property
    def regressions(self) -> list[tuple[JumpEstimate, JumpRegression | InputError]]:
        found: list[tuple[JumpEstimate, JumpRegression | InputError]] = []
        for estimate in self.estimates if self.covariates else ():
            try:
                found.append((estimate, estimate.on_covariates(self.covariates)))
            except InputError as error:
                found.append((estimate, error))
        return found

    @cached_property
    def factor(self) -> JumpFactor | InputError:
        try:
            return common_factor(self.estimates, self.covariates)
        except InputError as error:
            return error

    @cached_property
    def drifting(self) -> pd.DataFrame | None:
        if isinstance(self.factor, InputError) or self.covariates is None:
            return None
        return self.factor.time_varying(self.forgetting)


def by_period(estimates: Sequence[Estimate], flags: Any, forgetting: float) -> list[JumpResults]:
    """One, or one for each year that was fitted alone."""
    if not (jumps := [estimate for estimate in estimates if isinstance(estimate, JumpEstimate)]):
        return []
    covariates = flags.covariates and read_covariates(flags.covariates).select(flags.covariate_terms)
    years = dict.fromkeys(estimate.year for estimate in jumps)
    return [JumpResults([e for e in jumps if e.year == year], covariates, forgetting) for year in years]
