"""Fits and backtests on a store, a file of daily measures or a DataFrame."""

import datetime as dt
import logging
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from consumers.statistics.time_of_day import day_share
from jumpwatch.library.replay import Tables
from jumpwatch.library.study import Sectors, Study, declarations_in, open_study, several
from model_store.daily.columns import PAIR
from model_store.daily.covariates import read_covariates
from model_store.daily.measures import Daily, Source
from model_store.evaluation.comparison import Backtest, compare, with_actuals
from model_store.evaluation.diagnostics import summarized
from model_store.evaluation.jump_fits import FEWEST_DAYS, JumpEstimate, JumpFactor, common_factor, fit_jumps
from model_store.evaluation.periods import Period, periods_of, read_day
from model_store.evaluation.regressions import fit_regressions
from model_store.evaluation.results import Estimate
from model_store.evaluation.walk_forward import walk
from model_store.forecasting.forecaster import Forecaster
from model_store.forecasting.history import day_number
from model_store.forecasting.warm_start import warm_start
from model_store.har.design import Task
from model_store.har.family import HAR_V_J, MODELS
from model_store.har.model import MONTH
from model_store.risk.value_at_risk import COLUMNS as RISK_COLUMNS
from model_store.settings import ForecastSettings
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.errors import InputError
from stream.events import to_table

log = logging.getLogger(__name__)

BENCHMARK = "har"
_PLAIN = "plain-har"  # its name beside a `har` that is served, or that options have changed
_FEWEST_SCORED = 20
_JUMP_COLUMNS = ("volatility_jumps", "jump_measure", "exceed_vol")


class NeedsPanelError(InputError):
    """No ticker has days enough for a fit of its own, but together they may."""


def fit(
    source: "Source | Tables",
    model: str | Sequence[str] = "har",
    *,
    symbols: str | Sequence[str] = (),
    window: int | None = None,
    lags: int | None = None,
    sectors: Sectors = None,
    start: dt.date | str | int | None = None,
    end: dt.date | str | int | None = None,
    by_year: bool = False,
    **settings: Any,
) -> list[Estimate]:
    """Fit models: an estimate for each ticker or panel, and horizon, and with `by_year` for each year.

    A model is a name, or a formula such as "log(rv) ~ log(rv[1, 5, 22]) + jump_day". The days explained are
    those from `start` to `end`, or the last `window` of them. `lags` are those of the Newey-West errors.
    `settings` are the flags of `jumpwatch fit`, such as `horizon=5`, `panel="market"`,
    `measure="realized_kernel"` or `covariates="vix.csv"`.
    """
    if lags is not None and lags < 0:
        raise InputError(f"--lags cannot be negative, as {lags} is.")
    chosen = settings | {"model": model, "window": sys.maxsize if window is None else window}
    study = open_study(source, symbols, sectors, chosen, remembered=False)
    wanted = study.settings
    if wanted.panel == "sector" and not study.sectors:
        raise InputError("--panel sector needs each ticker's sector: give --sectors FILE.")
    periods = periods_of(study.daily, start, end, by_year=by_year)
    estimates: list[Estimate] = []
    for name in wanted.models:
        for horizon in (1,) if name == HAR_V_J else wanted.horizons:
            with np.errstate(all="ignore"):
                found = [_fit_period(study, name, horizon, period, lags) for period in periods]
            _check(study, name, dict(zip(periods, found, strict=True)))
            estimates += chain(*found)
    return estimates


def _fit_period(study: Study, name: str, horizon: int, period: Period, lags: int | None) -> list[Estimate]:
    settings, target = study.settings, "rv"
    covariates = study.covariates and study.covariates.select(settings.covariate_terms)
    ahead = day_number([date for date, _ in study.sessions if date > period.last][horizon - 1])
    found: Sequence[Estimate]
    if name == HAR_V_J:
        found = fit_jumps(
            period.days_of(study.daily, MONTH), settings, covariates, ahead, study.days_per_year
        )
    else:
        average = settings.target == "average"
        model = settings.model(name, covariates.names if covariates else ()).at_horizon(horizon, average)
        study.daily.require(model.required, name)
        daily, target = period.days_of(study.daily, model.depth + horizon - 1), model.target
        task = Task(model, horizon, average, day_number(period.first))
        found = fit_regressions(daily, task, settings, study.sectors, covariates, ahead, lags)
    target = settings.replacements.get(target, target)
    return [replace(estimate, target=target, year=period.year) for estimate in found]


def jump_factor(
    estimates: Iterable[Estimate], covariates: "Source | None" = None, covariate: str | Sequence[str] = ()
) -> JumpFactor:
    """The common factor in the volatility jumps of `fit(..., "har-v-j")`, regressed on any covariates."""
    outside = None if covariates is None else read_covariates(covariates).select(several(covariate))
    return common_factor([estimate for estimate in estimates if isinstance(estimate, JumpEstimate)], outside)


def backtest(
    source: "Source | Tables",
    model: str | Sequence[str] = (),
    *,
    window: int | Sequence[int] = (),
    start: dt.date | str | None = None,
    symbols: str | Sequence[str] = (),
    sectors: Sectors = None,
    history: Path | str | None = None,
    schedule: "Source | Sequence[Source]" = (),
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Backtest:
    """Walk forward through the live forecaster, and score each model and window against plain HAR.

    What is not given is as in the store, or else as in a live run; `model="all"` is every model that the
    columns allow. Scoring begins at `start`, or when the longest window is full. `settings` are the flags
    of `jumpwatch backtest`, such as `refit_every=1`. `progress` gets the days done and their total.
    """
    everything = "all" in several(model)
    named = [name for name in several(model) if name != "all"]
    if everything:
        named += declarations_in(settings)
    chosen = settings | ({"model": named} if named else {})
    study = open_study(source, symbols, sectors, chosen, remembered=True)
    shown = study.settings.models
    if everything:
        own = [name for name in shown if name not in MODELS and (name != HAR_V_J or named)]
        shown = (*possible_models(study.daily), *own)
    windows = sorted(set(several(window))) or [study.settings.window]
    runs = _runs(study, shown, windows)
    first = _first_scored(study.daily, windows[-1], max(study.settings.horizons), start)
    benchmark = _PLAIN if _has_own_har(study, shown) else BENCHMARK
    agenda, n_days = study.agenda(several(schedule)), len(np.unique(study.daily.dates))
    parts, fitted = [], []
    for index, (run, is_benchmark) in enumerate(runs):
        known = replace(agenda, schedule=Schedule()) if is_benchmark else agenda
        outside = None if is_benchmark else study.covariates
        forecaster = Forecaster(run, study.sectors, study.days_per_year, outside, benchmark=is_benchmark)
        forecaster.require_columns(study.daily)
        if history is not None:
            calendar = study.calendar or Calendar()
            warm_start(forecaster, Path(history), calendar, day_share, schedule=known.schedule)
        rows = []
        for done, step in enumerate(walk(study.daily, forecaster, study.sessions, known), index * n_days + 1):
            rows += step.rows
            fitted += [
                (version.date, version.model, version.horizon, version.window, term, value)
                for version in step.versions
                if version.model in shown and not (is_benchmark and benchmark == _PLAIN)
                for term, value in version.coefficients.items()
            ]
            if progress:
                progress(done, n_days * len(runs))
        part = to_table("forecast", rows)
        if is_benchmark:
            names = pa.repeat(benchmark, len(part))
            part = part.set_column(part.column_names.index("model"), "model", names)
        parts.append(part.append_column("window", pa.repeat(run.window, len(part))))
    found = pa.concat_tables(parts, promote_options="default").to_pandas()
    targets = {name: study.settings.model(name).target for name in shown if name != HAR_V_J}
    found["target"] = found["model"].map(lambda name: targets.get(name, "rv"))
    forecasts = with_actuals(found, study.daily, study.settings.target == "average")
    if study.calendar is None and study.daily.lacks(["ret_cc"]):
        forecasts[list(RISK_COLUMNS)] = np.nan  # they would rest on the prior alone
    scored = forecasts[forecasts["actual"].notna() & (forecasts["date"] >= first)]
    kept = (
        forecasts[forecasts["model"].isin(shown)].drop(columns=["previous", "target"]).reset_index(drop=True)
    )
    if "clipped" in kept:
        kept["clipped"] = kept["clipped"].infer_objects()  # the benchmark's nulls have gone
    begins, ends = (scored["date"].min(), scored["date"].max()) if len(scored) else (None, None)
    table = compare(scored, (benchmark, windows[-1]))
    if len(table):
        table["target"] = table["target"].replace(study.settings.replacements)
    columns = ["date", "model", "horizon", "window", "term", "value"]
    return Backtest(
        kept, table, pd.DataFrame(fitted, columns=columns), begins, ends, f"{benchmark} on {windows[-1]} days"
    )


def _runs(study: Study, shown: Sequence[str], windows: list[int]) -> list[tuple[ForecastSettings, bool]]:
    """The settings of each walk, and whether it is of the benchmark: `har` by the papers' rules."""
    served = tuple(name for name in shown if name != BENCHMARK or _has_own_har(study, shown))
    plain_is_shown = BENCHMARK in shown and BENCHMARK not in served
    plain = _plain(study.settings)
    if plain_is_shown:  # its rows carry the probabilities of HAR-V-J, if those were asked for
        plain = replace(plain, **{name: getattr(study.settings, name) for name in _JUMP_COLUMNS})
    plain_windows = windows if plain_is_shown else windows[-1:]
    return [
        *((replace(study.settings, window=size, models=served), False) for size in windows if served),
        *((replace(plain, window=size), True) for size in plain_windows),
    ]


def _plain(settings: ForecastSettings) -> ForecastSettings:
    """The benchmark takes only what is forecast and when it is refitted, so no option can move it."""
    return ForecastSettings(
        (BENCHMARK,), settings.window, settings.refit_every, settings.horizons, settings.target,
        measures=settings.measures,
    )  # fmt: skip


def _has_own_har(study: Study, shown: Sequence[str]) -> bool:
    """Whether `har` also runs apart from the benchmark: as a store serves it, or with other options."""
    settings = study.settings
    differs = bool(study.covariates and study.covariates.names) or (settings.panel, settings.weighting) != (
        "none",
        "ols",
    )
    return BENCHMARK in shown and (differs or BENCHMARK in study.stored_models)


def possible_models(daily: Daily) -> list[str]:
    """The regressions whose columns are there. HAR-V-J is slow, and runs only when it is named."""
    return [name for name, model in MODELS.items() if not daily.lacks(model.required)]


def _check(study: Study, name: str, found: Mapping[Period, Sequence[Estimate]]) -> None:
    """Refuse a model that nothing could be fitted with, and warn of what was left out or is doubtful."""
    estimates, periods = [*chain(*found.values())], [*found]
    daily = Period(periods[0].first, periods[-1].last).days_of(study.daily, 0)
    if not estimates:
        raise _too_few_days(study, name, daily)
    fitted = {symbol for estimate in estimates for symbol in estimate.forecasts.index}
    fitted.add(estimates[0].target.removeprefix(PAIR))  # which is no pair with itself
    if left := [symbol for symbol in daily.symbols if symbol not in fitted]:
        log.warning("Too few days to fit %s for %d of the tickers, such as %s.", name, len(left), left[0])
    if years := [str(period.year) for period in periods if not found[period]]:
        log.warning("Too few days to fit %s in %s.", name, ", ".join(years))
    for sentence in summarized((e.label, doubt) for e in estimates for doubt in e.doubts):
        log.warning("%s: %s", name, sentence)


def _too_few_days(study: Study, name: str, daily: Daily) -> InputError:
    model = None if name == HAR_V_J else study.settings.model(name)
    known = daily.sound
    for column in model.required if model else ():
        known &= np.isfinite(daily.columns[column])
    most = np.bincount(daily.codes[known], minlength=1).max()
    free = model if model and model.anchor is None else None
    lead = free.depth if free else MONTH
    need = f"about {lead + 10} days" if model else f"{lead + FEWEST_DAYS} days"
    where = daily.origin if daily is study.daily else "the chosen days"
    if free and most > lead + max(study.settings.horizons) + 2 * len(free.terms) + 10:
        return InputError(
            f"Cannot fit {name}: on nearly every day of {where}, one of its terms is no number."
        )
    fault = f"Too few days to fit {name}: it needs {need}, and no ticker in {where} has over {most}."
    could_pool = free and study.settings.panel == "none" and len(daily.symbols) > 1
    if could_pool and (most > lead + 1 or daily is not study.daily):
        return NeedsPanelError(f"{fault} --panel market fits the tickers together.")
    return InputError(fault)


def _first_scored(daily: Daily, window: int, horizon: int, start: dt.date | str | None) -> dt.date:
    dates = np.unique(daily.dates).tolist()
    if start is None:
        full = window + MONTH + 2 * (horizon - 1)
        return dates[full if len(dates) >= full + _FEWEST_SCORED else 0]
    first = read_day("--start", start)
    if first > dates[-1]:
        raise InputError(f"--start {first} is after the last day of {daily.origin}, {dates[-1]}.")
    return first
