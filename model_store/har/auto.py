"""The two models that are free of scale: `auto`, and the log-HAR that serves young tickers of the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model_store.daily.covariates import IMPLIED_SERIES
from model_store.har.day_kinds import KINDS, kinds_of
from model_store.har.days import Days, Series
from model_store.har.model import LOG, MARKET, MONTH, OUTSIDE, Model, Term
from model_store.priors import PRIORS
from stream.support.arrays import Array, Floats

_QUARTER, _YEAR = 66, 250
_LOOSE_LEVEL, _LOOSE_COVARIATE = 0.3, 0.5  # chosen on the S&P 500 with Cboe's indices, 2007 to 2014
_BITS = (1 << np.arange(len(KINDS), dtype=np.uint16))[:, None, None]


def _within(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    return values.clip(low, high)


def _raw_log(days: Days) -> Floats:
    return np.log(days.whole("rv"))


def _log_rv(days: Days) -> Floats:
    """Held near the month's level, so that a stuck or a broken price cannot rule the weeks after it."""
    raw = days.whole(_raw_log)
    month = days.trailing(_raw_log, MONTH)
    return _within(raw, month - 3, month + 4)


def _capped_rv(days: Days) -> Floats:
    return np.exp(days.whole(_log_rv))


def _level(days: Days) -> Floats:
    return days.mean(_log_rv, MONTH)


def _mean_log(name: str, span: int, prior: float, fade: float = 0.5) -> Term:
    return Term(
        name, lambda days: days.mean(_log_rv, span) - _level(days), prior=prior, prior_sd=0.08, fade=fade
    )


def _log_mean(name: str, span: int, prior: float) -> Term:
    return Term(name, lambda days: np.log(days.mean(_capped_rv, span)) - _level(days), prior=prior)


def _log_share(column: str, power: int, low: float, high: float) -> Series:
    """log(column / RV^power), within bounds."""

    def series(days: Days) -> Floats:
        return _within(np.log(days.whole(column)) - power * days.whole(_raw_log), low, high)

    return series


def _unusual(name: str, column: str, share: Series, prior: float) -> Term:
    """The day's share less the month's, which takes out whatever depends on the measure's convention."""
    return Term(name, lambda days: days.mean(share) - days.mean(share, MONTH), (column,), prior, 0.05)


def _return(name: str, span: int, prior: float = 0.0, *, falls_only: bool = False) -> Term:
    """The return over the span, in standard deviations of the last month."""

    def values(days: Days) -> Floats:
        z = days.mean("ret", span) * np.sqrt(span / days.mean(_capped_rv, MONTH))
        return _within(z, -4.0, 0.0 if falls_only else 4.0)

    return Term(name, values, ("ret",), prior, 0.05)


def _kinds_ahead(days: Days) -> Array:
    return kinds_of(days.target_dates) & _BITS > 0


def _calendar(kind: str, prior_sd: float) -> Term:
    """Nothing is assumed about any market's calendar: these start from 0."""
    index = KINDS.index(kind)
    return Term(kind, lambda days: days.cached(_kinds_ahead)[index], prior_sd=prior_sd, common=True)


def _holiday_behind(days: Days) -> Array:
    return kinds_of(days.dates) & 1 << KINDS.index("holiday") > 0


def _sd(days: Days) -> Floats:
    return np.sqrt(days.mean(_capped_rv, MONTH))


def _over_rv(column: str, power: float) -> Series:
    """log(column / RV^power)."""
    return lambda days: days.whole(LOG + column) - power * days.whole(_raw_log)


def _departure(series: str | Series, span: int = 1) -> Series:
    """The mean over the span, less the month's."""
    return lambda days: _within(days.mean(series, span) - days.mean(series, MONTH), -2.5, 2.5)


def _range(days: Days) -> Floats:
    return np.minimum(np.exp(days.mean(LOG + "day_range")) / _sd(days), 6.0)


def _overnight(days: Days) -> Floats:
    return _within(days.mean("overnight_ret") / _sd(days), -4.0, 4.0)


def _whole_return(days: Days) -> Floats:
    return days.whole("ret") + days.whole("overnight_ret")


def _week_move(days: Days) -> Floats:
    return np.minimum(np.abs(days.mean(_whole_return, 5)) * 5**0.5 / _sd(days), 4.0)


def _market(name: str, series: Series) -> Term:
    return Term(
        f"market_{name}", lambda days: days.mean(MARKET + name), (MARKET + name,), market_mean_of=series
    )


def _with_prior(term: Term) -> Term:
    fitted = PRIORS["terms"].get(term.name, {"prior": 0.0, "expected": {}})
    return replace(term, prior=fitted["prior"], prior_sd=0.05, expected=tuple(fitted["expected"].items()))


_ABSOLUTE, _CLOSING = _over_rv("absolute_vol", 0.5), _over_rv("closing_range", 0.5)

# From the minute bars, the night and the other tickers. Their priors are in priors.json.
FURTHER_TERMS = (
    Term("absolute_d", _departure(_ABSOLUTE), (LOG + "absolute_vol",)),
    Term("absolute_w", _departure(_ABSOLUTE, 5), (LOG + "absolute_vol",)),
    Term("range_d", _range, (LOG + "day_range",)),
    Term("closing_range", _departure(_CLOSING), (LOG + "closing_range",)),
    Term("late_turnover", _departure(LOG + "late_turnover"), (LOG + "late_turnover",)),
    Term("overnight_d", _overnight, ("overnight_ret",)),
    Term("move_w", _week_move, ("ret", "overnight_ret")),
    _market("rv_d", lambda days: days.mean(_log_rv) - _level(days)),
    _market("closing_range", _departure(_CLOSING)),
)

_BIPOWER = _log_share("bpv", 1, -2.0, 0.5)

# Thoma's Table 6.1, scaled so that the three slopes add up to 1.
STARTER = Model(
    "starter",
    "log",
    (_log_mean("rv_d", 1, 0.385), _log_mean("rv_w", 5, 0.371), _log_mean("rv_m", MONTH, 0.244)),
    anchor=_level,
    prior_const=0.05,
    depth=2 * MONTH,
)

AUTO = Model(
    "auto",
    "log",
    (
        _mean_log("rv_d", 1, 0.25),
        _mean_log("rv_2d", 2, 0.1),
        _mean_log("rv_w", 5, 0.1),
        _mean_log("rv_2w", 10, 0.25, fade=0.1),
        _log_mean("rv_m", MONTH, 0.1),
        _mean_log("rv_q", _QUARTER, 0.1, fade=-0.3),
        Term("bpv_share", lambda days: days.mean(_BIPOWER), ("bpv",), 0.15, 0.15),
        _unusual("rq_share", "rq", _log_share("rq", 2, -12.0, 12.0), -0.1),
        _unusual("late_share", "late_rv", _log_share("late_rv", 1, -4.5, 0.0), 0.1),
        _return("ret_d", 1),
        _return("ret_neg_d", 1, -0.08, falls_only=True),
        _return("ret_2d", 2),
        _return("ret_w", 5),
        _return("ret_neg_m", MONTH, falls_only=True),
        *map(_with_prior, FURTHER_TERMS),
        *(_calendar(kind, 0.1) for kind in KINDS[:5]),
        *(_calendar(kind, 0.4) for kind in ("saturday", "sunday", "holiday")),
        _calendar("year_end", 0.3),
        *(
            _calendar(kind, 0.2)
            for kind in ("after_holiday", "month_start", "first_friday", "quarter_wednesday")
        ),
        Term("holiday_behind", _holiday_behind, prior_sd=0.2, common=True),
        Term("level", _level, prior=-0.03, prior_sd=0.03, fade=-0.55, own_only=True),
    ),
    anchor=_level,
    prior_const=0.1,
    depth=_QUARTER + MONTH,
)


def _implied(name: str, series: str | Series, span: int, prior: float, prior_sd: float) -> Term:
    """Its departure from its own mean, which takes out the premium and the night. Unknown, it is 0."""

    def values(days: Days) -> Floats:
        return _within(days.mean(series) - days.mean(series, span), -1.5, 1.5)

    return Term(name, values, (_WEEK_AHEAD, _MONTH_AHEAD), prior, prior_sd, fade=0.1)


def _implied_gap(days: Days) -> Floats:
    return days.whole(_MONTH_AHEAD) - days.trailing(_log_rv, MONTH)


def _implied_slope(days: Days) -> Floats:
    return days.whole(_WEEK_AHEAD) - days.whole(_MONTH_AHEAD)


_WEEK_AHEAD, _MONTH_AHEAD = (OUTSIDE + name for name in IMPLIED_SERIES)
# Their priors were chosen on the S&P 500 with VIX and VIX9D, 2007 to 2014.
_IMPLIED_TERMS = (
    _implied("implied", _implied_gap, _YEAR, 0.4, 0.3),
    _implied("implied_slope", _implied_slope, _YEAR, 0.4, 0.3),
    _implied("implied_change", _WEEK_AHEAD, 5, 0.0, 0.2),
)


def with_outside(covariates: Sequence[Term], implied: bool) -> Model:
    """`auto` with outside series. One such as VIX can replace the past, so the priors give way to it."""
    *shared, level = AUTO.terms
    if covariates:
        level = replace(level, prior_sd=_LOOSE_LEVEL)
    own = (replace(term, prior_sd=_LOOSE_COVARIATE) for term in covariates)
    depth = _YEAR + MONTH if implied else AUTO.depth
    return replace(AUTO, terms=(*shared, *_IMPLIED_TERMS * implied, level, *own), depth=depth)
