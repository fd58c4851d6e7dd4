"""The flags of `fit` for HAR-V-J, and the files that they write."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jumpwatch.cli.tables import frame_writer
from stream.errors import InputError
from stream.support.flags import Settings, setting

if TYPE_CHECKING:
    import pandas as pd

    from jumpwatch.cli.volatility_jumps.results import JumpResults
    from model_store.evaluation.jump_fits import JumpEstimate
    from model_store.evaluation.results import Estimate


@dataclass(frozen=True)
class VolatilityJumpOptions(Settings):
    section = "Volatility jumps (HAR-V-J)"

    diagnostics: bool = setting(False, "Print likelihood-ratio and Ljung-Box tests. They take further fits.")
    forgetting: float = setting(0.99, "The share of its weight that a day keeps each day, in --factor-out.")
    days_out: Path | None = setting(None, "Write HAR-V-J's probabilities and moments for every day.")
    diagnostics_out: Path | None = setting(None, "Write the diagnostics.")
    regressions_out: Path | None = setting(
        None, "Write the regression of each ticker's expected jump on the covariates."
    )
    factor_out: Path | None = setting(
        None, "Write the jump factor, and its time-varying regression on the covariates."
    )

    @property
    def files(self) -> dict[str, Path]:
        """By flag."""
        names = "days", "diagnostics", "regressions", "factor"
        return {f"--{name}-out": path for name in names if (path := getattr(self, f"{name}_out"))}


@contextmanager
def jump_reporter(
    options: VolatilityJumpOptions, flags: Any, out: Path | None, inputs: Sequence[Path | None]
) -> Iterator[Callable[[Sequence["Estimate"]], Callable[[], None]]]:
    """Checks the flags and opens the files before the work.

    What it gives writes all estimates, and returns what prints them. Printing waits until the files are
    closed, so that a reader who leaves early, as `head` does, costs no file.
    """
    import pandas as pd

    from jumpwatch.cli.volatility_jumps.printing import show_periods
    from jumpwatch.cli.volatility_jumps.results import by_period

    _check(options, flags, out)
    with ExitStack() as stack:
        writers = {flag: stack.enter_context(frame_writer(p, inputs)) for flag, p in options.files.items()}

        def write_all(estimates: Sequence["Estimate"]) -> Callable[[], None]:
            found = by_period(estimates, flags, options.forgetting)
            for flag, write in writers.items():
                parts = [part for period in found for part in _tables(flag, period)]
                if not (tables := [part for part in parts if not isinstance(part, InputError)]):
                    raise InputError(f"There is nothing to write to {flag}. {parts[0]}")
                write(pd.concat(tables))
            diagnose = options.diagnostics or options.diagnostics_out is not None
            return lambda: show_periods(found, flags.exceed_vol, diagnose)

        yield write_all


def _check(options: VolatilityJumpOptions, flags: Any, out: Path | None) -> None:
    from model_store.evaluation.jump_regressions import check_forgetting
    from model_store.har.family import HAR_V_J
    from model_store.settings import ForecastSettings

    files = options.files | ({"--out": out} if out else {})
    if "-" in map(str, files.values()) or len({path.resolve() for path in files.values()}) < len(files):
        raise InputError(f"Each of these needs a file of its own: {', '.join(files)}.")
    asked = [*options.files, *["--diagnostics"] * options.diagnostics]
    if asked and HAR_V_J not in ForecastSettings(models=flags.models).models:
        raise InputError(f"{asked[0]} is for HAR-V-J: add --model har-v-j.")
    if options.regressions_out and not flags.covariates:
        raise InputError("--regressions-out needs the series that explain the jumps: give --covariates FILE.")
    check_forgetting(options.forgetting)


def _tables(flag: str, period: "JumpResults") -> list["pd.DataFrame | InputError"]:
    if flag == "--days-out":
        return [_labelled(e, e.days).drop(columns=["first", "last"]) for e in period.estimates]
    if flag == "--diagnostics-out":
        return [_labelled(e, e.diagnostics) for e in period.estimates]
    if flag == "--regressions-out":
        return [
            r if isinstance(r, InputError) else _labelled(e, r.coefficients.assign(r_squared=r.r_squared))
            for e, r in period.regressions
        ]
    if isinstance(period.factor, InputError):
        return [period.factor]
    table = period.factor.factor.reset_index()
    return [table if period.drifting is None else table.merge(period.drifting.reset_index(), how="left")]


def _labelled(estimate: "JumpEstimate", table: "pd.DataFrame") -> "pd.DataFrame":
    head = {"symbol": estimate.name, "first": estimate.first, "last": estimate.last}
    table = table.reset_index()
    return table.assign(**head)[[*head, *table]]
